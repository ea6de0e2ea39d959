import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import j0

import raptorsim as rs
from raptorsim.link.channels import channel_from_settings, load_channel

KEYS = np.arange(12_000, dtype=np.uint64)
SYMBOL = 0.5e-3 / 14


def grids(channel, rows, keys=KEYS):
    """Shape (frames, OFDM symbols, subcarriers)."""
    return channel.draw_powers(keys, rows * channel.subcarriers, 1).reshape(len(keys), rows, -1)


def assert_mean(samples, expected):
    """Of independent rows."""
    assert (abs(samples.mean(axis=0) - expected) <= 4.5 * stats.sem(samples) + 1e-9).all()


@pytest.mark.parametrize(
    ("name", "sizes"), [("tdl-a", [0.8396, 0.6845]), ("tdl-b", [0.8276, 0.5241]), ("tdl-c", [0.8975, 0.7119])]
)
def test_the_correlation_over_frequency(name, sizes):
    """Two Rayleigh powers differ by 2 (1 - |correlation|^2) in the mean square."""
    powers = grids(load_channel(name, delay_spread=300, subcarriers=37), 1)[:, 0]
    assert_mean((powers[:, [12, 36]] - powers[:, :1]) ** 2 / 2, 1 - np.square(sizes))


@pytest.mark.parametrize(("doppler", "spacing", "rows"), [(40, 30, 8), (400, 30, 100), (1500, 15, 60)])
def test_the_correlation_over_time(doppler, spacing, rows):
    channel = load_channel("tdl-c", delay_spread=0, doppler=doppler, spacing=spacing, subcarriers=2)
    powers, seconds = grids(channel, rows)[..., 0], np.arange(rows) * SYMBOL * 30 / spacing
    assert_mean((powers - powers[:, :1]) ** 2 / 2, 1 - j0(2 * np.pi * doppler * seconds) ** 2)


def test_the_direct_path_turns_at_seven_tenths_of_the_doppler_shift():
    channel, direct = load_channel("tdl-d", delay_spread=0, doppler=1000, subcarriers=1), 0.8878
    powers, phases = grids(channel, 40)[..., 0], 2 * np.pi * 1000 * SYMBOL * np.arange(40)
    scattered = (1 - direct) * j0(phases)
    covariance = scattered**2 + 2 * direct * scattered * np.cos(0.7 * phases)
    assert_mean((powers - 1) * (powers[:, :1] - 1), covariance)


def test_a_lasting_channel_is_clarkes_after_a_million_slots_too():
    channel = load_channel("tdl-a", delay_spread=0, doppler=200, subcarriers=3)
    powers = np.array([channel.powers_at(key, 14 * (1e6 + np.arange(400)))[:, 0] for key in KEYS[:40]])
    assert_mean(powers.mean(axis=1), 1)
    assert_mean((powers < 0.1).mean(axis=1), 1 - np.exp(-0.1))
    for lag in (1, 2, 4, 6, 30):
        halves = (powers[:, lag:] - powers[:, :-lag]) ** 2 / 2
        assert_mean(halves.mean(axis=1), 1 - j0(2 * np.pi * 200 * 0.5e-3 * lag) ** 2)


@pytest.mark.parametrize("doppler", [0, 70])
def test_a_lasting_channel_does_not_depend_on_the_stretch(doppler):
    channel = load_channel("tdl-e", doppler=doppler, subcarriers=20, antennas=2)
    whole = channel.powers_at(KEYS[5], np.arange(300))
    assert whole.shape == (300, 20) and (np.ptp(whole, axis=0).min() > 0) == bool(doppler)
    assert channel.powers_at(KEYS[5], [299, 7]) == pytest.approx(whole[[299, 7]], rel=1e-13)
    assert not np.allclose(channel.powers_at(KEYS[6], [7]), whole[7])


@pytest.mark.parametrize(("name", "factor"), [("tdl-b", 0), ("tdl-d", 7.915), ("tdl-e", 8.454)])
@pytest.mark.parametrize("antennas", [1, 4])
def test_powers_and_their_quadrature_follow_the_law_of_combined_antennas(name, factor, antennas):
    channel = load_channel(name, doppler=900, subcarriers=5, antennas=antennas)
    law = stats.ncx2(2 * antennas, 2 * antennas * factor, scale=1 / (2 * factor + 2))
    assert stats.kstest(grids(channel, 3, KEYS[:2000])[:, 2, 4], law.cdf).pvalue > 1e-3
    gains, weights = channel.power_gains(0.5)
    assert [weights @ gains, weights @ gains**2] == pytest.approx([law.mean(), law.moment(2)], rel=1e-3)


def test_symbols_fill_the_subcarriers_first_and_both_axes_share_a_gain():
    channel = load_channel("tdl-c", delay_spread=1000, subcarriers=10)
    powers = channel.draw_powers(KEYS[:3], 2 * 25, 2)
    assert np.array_equal(powers[:, ::2], powers[:, 1::2]) and np.array_equal(powers[:, :30], powers[:, 20:])
    assert len(np.unique(powers[0])) == 10


@pytest.mark.parametrize("letter", "ABCDE")
def test_the_profiles_are_the_standards(letter, public_codes):
    table, channel = json.loads((public_codes / f"sionna_TDL-{letter}.json").read_text()), load_channel(f"tdl-{letter}")
    direct = [(0.0, channel.direct_db)] * table["los"]
    taps = zip(map(float, channel.delays.split()), map(float, channel.powers_db.split()), strict=True)
    assert [*direct, *taps] == list(zip(table["delays"], table["powers"], strict=True))


@pytest.mark.parametrize("letter", "abcde")
def test_the_taps_have_the_delay_spread_that_was_asked_for(letter):
    delays, powers, _ = load_channel(f"tdl-{letter}", delay_spread=300)._profile()
    assert np.sqrt(powers @ delays**2 - (powers @ delays) ** 2) == pytest.approx(300e-9, rel=0.01)


def test_settings_give_the_channel_again():
    channel = load_channel("TDL-B", doppler=5, antennas=np.int64(2))
    assert channel_from_settings(json.loads(json.dumps(channel.settings))) == channel != load_channel("tdl-b")
    assert load_channel("tdl-a") != load_channel("tdl-b")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay_spread": 300e-9}, "is in ns"),
        ({"spacing": 30e3}, "in kHz"),
        ({"doppler": 3001}, "doppler, in Hz, must be a number from 0 to 3000"),
        ({"antennas": 0}, "antennas"),
        ({"subcarriers": 2.5}, "subcarriers"),
        ({"rice_factor": 1}, "does not apply"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(rs.InputError, match=message):
        load_channel("tdl-a", **options)


def test_the_error_rate_on_two_antennas_has_its_closed_form(cli):
    """A bit sent three times on one subcarrier of a still channel: Proakis's formula for two branches."""
    Path("thrice.txt").write_text("1 1 0\n0 1 1\n")
    (point,) = cli("ber --matrix thrice.txt --channel tdl-b --subcarriers 1 --antennas 2 --snr -5 --errors 2000 --json")
    wrong = (1 - (1 + 10**0.5 / 3) ** -0.5) / 2
    assert stats.binomtest(point["frame_errors"], point["frames"], wrong**2 * (3 - 2 * wrong)).pvalue > 1e-3


def test_capacities_are_means_over_the_fading_and_nothing_else_is_claimed(cli):
    command = "simulate --dist table1_6db -k 100 --channel tdl-a --antennas 2 --snr 4 --step 0.1 --frames 32"
    (point,) = cli(f"{command} --json")

    def mean(rate):
        return integrate.quad(lambda power: rate(power * 10**0.4) * stats.gamma.pdf(power, 2), 1e-4, 40, epsabs=1e-4)[0]

    assert point["shannon_capacity"] == pytest.approx(mean(lambda snr: np.log2(1 + snr)), rel=1e-4)
    assert point["capacity"] == pytest.approx(mean(lambda snr: rs.Modulation().capacity(10 * np.log10(snr))), rel=1e-4)
    assert point["efficiency_de"] is None and "outage" not in point
    assert "the mean over all fades" in cli(f"{command} --no-plot")
    with pytest.raises(rs.InputError, match="no density evolution"):
        rs.analyze("table1_6db", channel="tdl-a")

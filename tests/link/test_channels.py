"""Each channel against closed forms."""

import numpy as np
import pytest
from scipy import stats

import raptorsim as rs
from raptorsim.link.capacity import capacity
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation

KEYS = np.arange(4000, dtype=np.uint64)


def test_binary_capacities():
    assert capacity(Link(Modulation("bpsk"), load_channel("bec"), 0.3)) == pytest.approx(0.7)
    assert capacity(Link(Modulation("16qam"), load_channel("bsc"), 0.11)) == pytest.approx(
        1 - stats.entropy([0.11, 0.89], base=2)
    )


@pytest.mark.parametrize("probability", [0, 1e-3, 0.3])
def test_binary_channels_harm_bits_at_their_probability(probability):
    bits = np.random.default_rng(1).integers(0, 2, (len(KEYS), 50), dtype=np.uint8)
    erased, flipped = (
        Link(Modulation("bpsk"), load_channel(name), probability).llrs(bits, KEYS) for name in ("bec", "bsc")
    )
    assert np.array_equal((erased < 0)[erased != 0], bits[erased != 0])
    for harmed in (erased == 0, (flipped < 0) != bits):
        assert stats.binomtest(int(harmed.sum()), bits.size, probability).pvalue > 1e-3
    if probability:
        assert np.unique(np.abs(flipped)) == pytest.approx(np.log(1 / probability - 1))


@pytest.mark.parametrize("factor", [0, 3, 1000])
def test_rician_gains_follow_the_rice_distribution(factor):
    channel = load_channel("rician", rice_factor=factor)
    law = stats.rice(np.sqrt(2 * factor), scale=np.sqrt(0.5 / (factor + 1)))
    assert stats.kstest(np.sqrt(channel.draw_powers(KEYS[:10], 1200, 1)).ravel(), law.cdf).pvalue > 1e-3
    gains, weights = channel.power_gains(0.5)
    assert [weights @ gains, weights @ gains**2] == pytest.approx([1, 2 - (factor / (factor + 1)) ** 2], rel=1e-4)


def test_rician_fading_lies_between_rayleigh_and_none():
    qam = rs.Modulation("16qam")
    assert qam.capacity(8, "rician", rice_factor=0) == pytest.approx(qam.capacity(8, "rayleigh"))
    assert qam.capacity(8, "rician", rice_factor=1e4) == pytest.approx(qam.capacity(8), abs=2e-4)


def test_a_perfect_code_on_block_fading_against_sampled_gains():
    channel, lowest, qam = load_channel("block"), 0.5, rs.Modulation("qpsk")
    powers = channel.draw_powers(KEYS, 600, 2)
    assert (powers == powers[:, :1]).all() and stats.kstest(powers[:, 0], "expon").pvalue > 1e-3
    snrs = np.linspace(-40, 20, 121)
    gains_db = 10 * np.log10(stats.expon.ppf((np.arange(10**5) + 0.5) / 10**5))
    rates = np.interp(3 + gains_db, snrs, [qam.capacity(db) for db in snrs])
    expected = np.mean(rates > lowest) / np.mean(1 / np.maximum(rates, lowest)), np.mean(rates <= lowest)
    assert channel.ideal_rate(Link(Modulation("qpsk"), channel, 3), lowest) == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("modulation", ["16qam", "64qam", "4096qam"])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_likelihoods_hold_the_same_draws_as_llrs(modulation, channel):
    link = Link(Modulation(modulation), load_channel(channel), 5)
    bits = np.random.default_rng(1).integers(0, 2, (3, 300 * link.bits_per_symbol), dtype=np.uint8)
    joint, llrs = link.likelihoods(bits, KEYS[:3]).astype(float), link.llrs(bits, KEYS[:3])
    for level, members in enumerate(link.groups(bits.shape[1]).T):
        ones = (np.arange(len(joint)) >> (link.levels - 1 - level)) & 1 == 1
        assert np.log(joint[~ones].sum(0) / joint[ones].sum(0)) == pytest.approx(llrs[:, members], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [("rician", {}, "needs --rice-factor"), ("awgn", {"rice_factor": 2}, "does not apply"), ("foo", {}, "one of")],
)
def test_options_must_fit_the_channel(name, options, cause):
    with pytest.raises(rs.InputError, match=cause):
        load_channel(name, **options)

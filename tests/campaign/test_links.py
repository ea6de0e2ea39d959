"""Rounds, the CRC, and the codes and channels beside Raptor on AWGN."""

import numpy as np
import pytest
from scipy import stats

import raptorsim as rs

MATRIX = rs.RaptorCode(252, "table1_6db", precode=(3, 6)).precode_matrix()
CODES = {"raptor": {"dist": "table1_6db", "k": 252}, "nr": {"code": "nr", "k": 252}, "matrix": {"matrix": MATRIX}}
# A repetition code of length 3, whose error rates have closed forms.
REPEATED = [[1, 1, 0], [0, 1, 1]]


def simulate(**options):
    return rs.simulate(**{"frames": 64, "density_evolution": False, **options})[0]


@pytest.mark.parametrize("kind", CODES)
def test_rounds_account_for_every_symbol(kind):
    rounds = np.array([440, 504, 600, 1008])
    point = simulate(**CODES[kind], snr=6, modulation="16qam", rounds="440,504,600,1008", crc=16, frames=200)
    reached = np.array([1, *point.round_fer[:-1]])
    symbols = reached @ np.diff(rounds, prepend=0) / 4
    assert point.undetected == 0 and 0 < point.round_fer[1] < point.round_fer[0]
    assert point.mean_rounds == pytest.approx(reached.sum())
    assert point.throughput == pytest.approx(236 * (1 - point.round_fer[-1]) / symbols)
    assert point.efficiency == pytest.approx(point.throughput / rs.Modulation().capacity(6))
    assert {"throughput", "mean_rounds", "round_fer"} <= point.to_json().keys()


def test_the_first_round_is_a_fixed_rate_frame():
    options = {"code": "nr", "k": 252, "snr": 6.5, "crc": 16, "frames": 300, "iterations": 30}
    (fixed,) = rs.ber(**options, rate=0.5, errors=0)
    errors = np.array(
        [fixed.frame_errors, round(300 * simulate(**options, first_rate=0.5, rounds=[504, 1000]).round_fer[0])]
    )
    assert stats.fisher_exact([errors, 300 - errors]).pvalue > 1e-3
    assert fixed.fer > 0.05 and fixed.ebn0_db == pytest.approx(6.5 - 10 * np.log10(4 * 236 / 504))


def test_a_crc_keeps_back_the_wrong_words_of_a_weak_precode():
    options = {"dist": "opt_6db_k9500", "k": 1024, "frames": 600, "step": 0.02}
    without, guarded = simulate(**options), simulate(**options, crc=24)
    assert without.undetected > 0 and guarded.undetected == guarded.failures == 0


@pytest.mark.parametrize(
    ("channel", "place", "expected"),
    [
        ("bec", {"probability": 0.5}, 0.5**3),
        ("bsc", {"probability": 0.2}, 0.2**3 + 3 * 0.2**2 * 0.8),
        ("block", {"snr": 0}, (1 - np.sqrt(3 / 4)) / 2),
    ],
)
def test_a_repetition_code_has_its_textbook_error_rate(channel, place, expected):
    (point,) = rs.ber(matrix=REPEATED, channel=channel, **place, frames=20_000, errors=0, iterations=4)
    assert stats.binomtest(point.frame_errors, point.frames, expected).pvalue > 1e-3
    assert (point.esn0_db is None) == (point.ebn0_db is None) == ("probability" in point.to_json())


def test_on_block_fading_a_frame_fails_a_little_more_often_than_a_perfect_code():
    point = simulate(code="nr", k=200, snr=0, channel="block", crc=16, max_bits=2400, step=0.03, frames=600)
    assert rs.Modulation().capacity(10 * np.log10(-np.log(1 - point.outage))) == pytest.approx(4 * 184 / 2400)
    low, high = stats.binomtest(point.failures, 600).proportion_ci(0.999)
    assert point.outage < high and low < 1.5 * point.outage and 0.5 < point.efficiency < 1


@pytest.mark.parametrize("interleaver", ["none", "rows", "random"])
@pytest.mark.parametrize("demapping", ["once", "iterative"])
def test_a_matrix_that_does_not_fill_its_last_symbol_decodes_in_any_order(interleaver, demapping):
    options = {"matrix": MATRIX, "modulation": "1024qam", "interleaver": interleaver, "demapping": demapping}
    clean, noisy = rs.ber(**options, snr=[26, 14], frames=32, errors=0, iterations=20)
    assert (clean.frame_errors, noisy.frame_errors, clean.rate) == (0, 32, 252 / 510)


def test_min_sum_says_that_it_is_not_for_raptor_codes(caplog):
    rs.ber("table1_6db", k=100, rate=0.5, rule="min-sum", frames=16)
    assert "min-sum is for LDPC codes" in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"code": "nr", "k": 100, "snr": 5, "first_rate": 0.6, "crc": 16, "demapping": "iterative"},
        {"matrix": MATRIX, "channel": "bsc", "probability": 0.05, "rule": "min-sum", "scale": 0.8},
        {"dist": "table1_6db", "k": 100, "channel": "rician", "rice_factor": 2, "rounds": [240, 400]},
        {"code": "nr", "k": 100, "snr": 5, "step": 0.1, "channel": "tdl-d", "doppler": 500, "subcarriers": 12},
    ],
)
def test_every_kind_resumes_merges_replays_and_plots(options, tmp_path):
    out, other = tmp_path / "a.h5", tmp_path / "b.h5"
    simulate(**options, frames=10, out=out)
    resumed, unbroken = simulate(**options, frames=40, out=out), simulate(**options, frames=40)
    assert resumed == unbroken and rs.load_results(out) == [unbroken]
    assert np.mean([rs.replay(out, frame).bits for frame in range(40)]) == unbroken.mean_bits
    simulate(**options, frames=10, seed=2, out=other)
    (merged,) = rs.merge([out], other)
    rs.plot(merged, tmp_path / "figure.svg")
    assert merged.frames == 50 and f"k = {merged.k}" in (tmp_path / "figure.svg").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"code": "nr", "k": 8449}, "one code block"),
        ({"code": "nr-bg2", "k": 4000}, "at most 3840"),
        ({"code": "nr", "k": 4000, "first_rate": 0.2}, "--code nr-bg1"),
        ({"code": "nr", "dist": "table1_6db"}, "give either"),
        ({"code": "nr", "precode": "3,60"}, "precode applies to a Raptor code"),
        ({"code": "nr", "codes": 2}, "one graph"),
        ({"dist": "table1_6db", "first_rate": 0.5}, "applies to the 5G code"),
        ({"code": "nr", "rounds": "400,400"}, "must rise"),
        ({"code": "nr", "rounds": "400,1e"}, "whole number"),
        ({"code": "nr", "rounds": [402]}, "whole symbol"),
        ({"code": "nr", "rounds": [400], "max_bits": 400}, "with rounds"),
        ({"code": "nr", "channel": "bec"}, "has no SNR"),
        ({"code": "nr", "probability": 0.1}, "takes an SNR"),
        ({"code": "nr", "channel": "bsc", "snr": None, "probability": 0.5}, "nothing gets through"),
        ({"code": "nr", "channel": "bec", "snr": None, "probability": 0.5, "modulation": "16qam"}, "no modulation"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.simulate(**{"snr": 6, **options})

import json

import numpy as np
import pytest
from scipy import stats

import raptorsim as rs
from raptorsim.results import tally

REPETITION = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
SHORT = {"dist": "table1_6db", "k": 100, "rate": 0.4}


def counts(point):
    return {name: value for name, value in point.to_json().items() if name != "decode_seconds"}


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_a_repetition_code_has_the_ber_of_uncoded_bpsk(modulation):
    chain = np.eye(3, 4, dtype=int) + np.eye(3, 4, 1, dtype=int)
    (point,) = rs.ber(matrix=chain, ebn0=2, errors=0, frames=50_000, modulation=modulation)
    # Every decision is a codeword; only a tie is not accepted.
    assert point.k == 1 and 0.99 * point.frame_errors < point.undetected <= point.frame_errors
    assert stats.binomtest(point.bit_errors, point.frames, stats.norm.sf(np.sqrt(2 * 10**0.2))).pvalue > 1e-3


def test_punctured_columns_are_not_sent_and_cost_no_energy():
    chain = rs.ParityCheckMatrix.from_rows(4, [[0, 1], [1, 2], [2, 3]], punctured=[0, 2])
    (point,) = rs.ber(matrix=chain, snr=-2, errors=0, frames=50_000)
    assert point.rate == 0.5 and point.ebn0_db == pytest.approx(1.0103, abs=1e-4)
    assert stats.binomtest(point.bit_errors, point.frames, stats.norm.sf(np.sqrt(4 * 10**-0.2))).pvalue > 1e-3


def test_eb_n0_of_1000_bits_in_500_symbols():
    (point,) = rs.ber("table1_10db", 10, k=1000, rate=0.5, frames=1)
    assert point.ebn0_db == pytest.approx(6.9897, abs=1e-4)
    assert rs.ber("table1_10db", ebn0=6.9897, k=1000, rate=0.5, frames=1)[0].esn0_db == pytest.approx(10, abs=1e-4)


def test_each_stop_rule_is_named_and_exact():
    by_errors = [rs.ber(**SHORT, errors=25, workers=count)[0] for count in (1, 2)]
    assert counts(by_errors[0]) == counts(by_errors[1])
    point = by_errors[0]
    assert (point.stopped, point.frame_errors, point.failed_frames[-1]) == ("errors", 25, point.frames - 1)
    (by_frames,) = rs.ber(**SHORT, errors=0, frames=point.frames)
    assert counts(by_frames) == counts(point) | {"stopped": "frames"}
    (by_time,) = rs.ber(**SHORT, errors=0, frames=10**12, max_time=0.2)
    assert by_time.stopped == "time" and by_time.frames > 0


def test_codes_spread_the_frames_and_widen_the_interval():
    (point,) = rs.ber(**SHORT, codes=4, errors=0, frames=4000)
    assert np.ptp(point.fer_ci) > np.ptp(stats.binomtest(point.frame_errors, 4000).proportion_ci())
    singles = [rs.ber(**SHORT, code_seed=seed, errors=0, frames=1000)[0].frame_errors for seed in range(1, 5)]
    by_code = np.bincount(point.failed_frames % 4)
    assert all(stats.binomtest(int(a), int(a + b)).pvalue > 1e-3 for a, b in zip(by_code, singles, strict=True))


def test_the_file_stays_small_however_many_frames_fail(tmp_path):
    sizes = []
    for frames in (100_000, 1_000_000):
        (point,) = rs.ber(matrix=REPETITION, snr=-10, errors=0, frames=frames, out=tmp_path / "a.h5")
        sizes.append((tmp_path / "a.h5").stat().st_size)
    assert point.frame_errors > 10 * len(point.failed_frames) == 10 * tally.LISTED_FAILURES
    assert sizes[1] < 1.2 * sizes[0]


@pytest.mark.parametrize("index", range(4))
def test_the_reference_curves(public_codes, index):
    curve = json.loads((public_codes / "curves.json").read_text())[index]
    for theirs in [point for point in curve["points"] if point["frame_errors"] >= 1e-3 * point["frames"]]:
        options = {"ebn0": theirs["ebn0_db"], "schedule": curve["schedule"], "iterations": curve["iterations"]}
        (ours,) = rs.ber(matrix=public_codes / curve["matrix"], **options)
        table = [[theirs["frame_errors"], theirs["frames"] - theirs["frame_errors"]], [100, ours.frames - 100]]
        assert ours.k == curve["k"] and stats.fisher_exact(table).pvalue > 1e-3
        assert ours.bit_errors / 100 == pytest.approx(theirs["bit_errors"] / theirs["frame_errors"], rel=0.25)

"""The SNR for a target FER, on curves whose crossing is known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import raptorsim as rs
from raptorsim.campaign.search import Search
from raptorsim.results.targets import required_snrs
from raptorsim.results.threshold import Counts, crossing

# One message bit, sent three times on BPSK.
REPETITION = {"matrix": np.array([[1, 1, 0], [0, 1, 1]]), "workers": 1}


def searched(curve, search, random):
    """The counts that a search ends with, and why, where `curve` gives the FER."""
    held = {}
    while True:
        counts = Counts(*np.array([(snr, *held[snr]) for snr in sorted(held)], float).reshape(-1, 3).T)
        if isinstance(step := search.next_step(counts), str):
            return counts, step
        (frames, errors), fer = held.get(step.snr, (0, 0)), min(1, curve(step.snr))
        added, room = step.frames - frames, step.errors - errors
        if (new := random.binomial(added, fer)) >= room:  # it stops at that error
            added, new = max(room, math.ceil(added * random.beta(room, new - room + 1))), room
        held[step.snr] = frames + added, errors + new


def waterfall(snr):
    """As steep as 5G's at k = 8448."""
    return special.ndtr(-8.7 * (snr - 1))


def thrice(snr):
    return special.ndtr(-math.sqrt(6 * 10 ** (snr / 10)))


@pytest.mark.parametrize(
    ("curve", "fer", "precision", "slope", "runs", "most_frames"),
    [
        (waterfall, 0.01, 0.03, 18, 30, 10_000),  # one ordinary point of 100 errors
        (lambda snr: special.ndtr(-3 * snr) + 5e-4 * math.exp(1 - snr), 1e-3, 0.1, 18, 10, 300_000),
        # A straight line through its points misses most times.
        (thrice, 0.45, 2, 0.2, 5, 200_000),
    ],
    ids=["waterfall", "above a floor", "near guessing"],
)
def test_the_interval_covers_and_takes_few_frames(curve, fer, precision, slope, runs, most_frames):
    random, truth = np.random.default_rng(1), optimize.brentq(lambda snr: curve(snr) - fer, -40, 9)
    ends = [searched(curve, Search(fer, precision, random.uniform(-1, 3), slope), random)[0] for _ in range(runs)]
    lines = [crossing(counts, fer) for counts in ends]
    assert all(line.high - line.low <= 2 * precision for line in lines)
    assert sum(line.low <= truth <= line.high for line in lines) >= stats.binom.ppf(1e-3, runs, 0.95)
    assert max(counts.frames.sum() for counts in ends) < most_frames


def test_it_does_not_stop_on_a_handful_of_errors():
    counts = Counts(np.array([9.6, 9.7, 9.8]), np.array([16.0, 48, 64]), np.array([9.0, 3, 0]))
    line = crossing(counts, 0.1)
    assert line.high - line.low < 0.2 and Search(0.1, 0.1, 9.6, 6).next_step(counts) != "precision"


def test_many_errors_on_a_bent_curve_give_a_narrow_interval_that_holds():
    snrs, frames = np.array([-16, -13.0, -11]), np.full(3, 1e6)
    line = crossing(Counts(snrs, frames, frames * np.array([thrice(snr) for snr in snrs])), 0.3)
    assert line.low < -13.388 < line.high < line.low + 0.1


@settings(max_examples=6)
@given(st.floats(1.5, 30), st.floats(-20, 40), st.integers(0, 99))
def test_a_floor_over_the_target_is_found(height, start, seed):
    search, random = Search(1e-3, 0.03, start, 18), np.random.default_rng(seed)
    counts, why = searched(lambda snr: waterfall(snr) + 2e-3 * height, search, random)
    assert why == "floor" and crossing(counts, 1e-3) is None


def test_far_points_give_an_interval_that_allows_for_the_bend():
    snrs, frames = np.array([1.1, 1.45]), np.array([1e7, 1e9])
    line = crossing(Counts(snrs, frames, frames * waterfall(snrs)), 0.01)
    assert line.low < 1 - special.ndtri(0.01) / 8.7 < line.high


def test_it_finds_the_closed_form_saves_and_resumes(tmp_path):
    options, out = {"target_fer": "0.1,0.01", **REPETITION}, tmp_path / "target.h5"
    coarse = rs.ber(precision=0.5, out=out, **options)
    points = rs.ber(precision=0.1, out=out, **options)
    for point, before in zip(points, coarse, strict=True):
        low, high = point.required_esn0_db_ci
        truth = 10 * math.log10(special.ndtri(point.target_fer) ** 2 / 6)
        assert abs(point.required_esn0_db - truth) < high - low <= 0.2001
        assert point.stopped == "precision" and point.frames > before.frames
    saved = rs.load_results(out)
    assert rs.ber(precision=0.1, out=out, **options) == points and rs.load_results(out) == saved
    assert [point.to_json() | {"stopped": "precision"} for point in required_snrs(saved)] == [
        p.to_json() for p in points
    ]


def test_the_work_is_that_of_a_point_at_the_required_snr():
    options = {"code": "nr", "k": 256, "mcs": 12, "iterations": 20, "workers": 1}
    (target,) = rs.ber(target_fer=0.1, precision=0.05, **options)
    (point,) = rs.ber(snr=target.required_esn0_db, errors=400, seed=2, **options)
    assert point.fer == pytest.approx(0.1, rel=0.35) and target.mcs == 12
    assert target.edge_updates_per_bit == pytest.approx(point.edge_updates_per_bit, rel=0.06)


@pytest.mark.parametrize(
    ("options", "stopped", "note"),
    [
        ({"rate": 1, "target_fer": 0.1}, "floor", "floor keeps"),
        ({"rate": 0.5, "target_fer": 1e-5}, "frames", "--frames"),
    ],
)
def test_it_says_why_a_target_is_out_of_reach(options, stopped, note, caplog):
    (point,) = rs.ber(code="nr", k=352, frames=1000, iterations=20, workers=1, **options)
    assert (point.required_esn0_db, point.required_esn0_db_ci[1], point.stopped) == (None, None, stopped)
    assert note in caplog.text and point.frames <= 1000


@pytest.mark.parametrize(
    "options",
    [{"target_fer": bad} for bad in (0, 1, "0.1,x", [], math.nan, True)]
    + [{"target_fer": 0.1, **more} for more in ({"snr": 3}, {"errors": 5}, {"channel": "bec"}, {"precision": 0})]
    + [{"snr": 3, "precision": 0.1}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(rs.InputError, match=r"(?i)target.fer|precision"):
        rs.ber(**REPETITION, **options)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import raptorsim as rs
from raptorsim.results.intervals import error_rate_interval, ratio_interval

TRIALS = 1000


def assert_covers(intervals, truth, at_most=0.985):
    """No less than 95%, within sampling error. Exact intervals of counts cover somewhat more."""
    share, error = np.mean([low <= truth <= high for low, high in intervals]), np.sqrt(0.95 * 0.05 / len(intervals))
    assert 0.95 - 3 * error < share < at_most + 2 * error


def test_no_errors_in_1000_frames():
    assert error_rate_interval([0], 0, [1000]) == pytest.approx((0, 0.003682), abs=1e-6)


@given(st.integers(1, 10**7), st.floats(0, 1))
def test_the_fer_interval_is_clopper_pearson(frames, share):
    errors = int(share * frames)
    expected = stats.binomtest(errors, frames).proportion_ci()
    assert error_rate_interval([errors], errors, [frames]) == pytest.approx(tuple(expected), rel=1e-5, abs=1e-11)


@pytest.mark.parametrize("fer", [0.005, 0.05, 0.9])
def test_the_ber_interval_covers_with_errors_in_bursts(fer):
    random = np.random.default_rng(1)
    shares = (random.random((TRIALS, 2000)) < fer) * random.integers(1, 200, (TRIALS, 2000)) / 1000
    assert_covers([error_rate_interval([row.sum()], row @ row, [2000]) for row in shares], fer * 0.1)


def test_intervals_cover_the_average_of_unequal_codes():
    random = np.random.default_rng(1)
    errors = random.binomial(500, random.uniform(0.02, 0.18, (TRIALS, 10)))
    assert_covers([error_rate_interval(row, row.sum(), [500] * 10) for row in errors], 0.1)
    codes = np.arange(200) % 10
    bits = 100 + random.normal(0, 3, (TRIALS, 10))[:, codes] + random.normal(0, 5, (TRIALS, 200))
    assert_covers([ratio_interval(np.ones(200), row, codes) for row in bits], 0.01, at_most=0.95)


def test_intervals_of_real_runs_cover():
    options = {"dist": "table1_6db", "k": 40, "density_evolution": False, "workers": 1}
    truth = rs.simulate(**options, frames=30_000, seed=0)[0].efficiency
    assert_covers(
        [rs.simulate(**options, frames=48, seed=seed)[0].efficiency_ci for seed in range(1, 301)], truth, 0.96
    )
    exact = stats.norm.sf(np.sqrt(4 * 10**-0.3))
    points = [rs.ber(matrix=[[1, 1]], snr=-3, errors=40, seed=seed, workers=1)[0] for seed in range(300)]
    assert_covers([point.fer_ci for point in points], exact)

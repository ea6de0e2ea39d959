import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import raptorsim as rs
from raptorsim.arguments.limits import MAX_FRAMES
from raptorsim.results.efficiency import _depths
from raptorsim.results.intervals import binomial_interval, error_rate_interval, ratio_interval

TRIALS = 1000


def assert_covers(intervals, truth, at_most=0.985):
    """No less than 95%, within sampling error. Exact intervals of counts cover somewhat more."""
    share, error = np.mean([low <= truth <= high for low, high in intervals]), np.sqrt(0.95 * 0.05 / len(intervals))
    assert 0.95 - 3 * error < share < at_most + 2 * error


def test_no_errors_in_1000_frames():
    assert error_rate_interval([0], 0, [1000]) == pytest.approx((0, 0.003682), abs=1e-6)


def at_most(events, trials, p):
    """The binomial distribution function, summed term by term. Where that is too long, Edgeworth's series."""
    if not 0 < p < 1:
        return float(p <= 0)
    deviation = math.sqrt(trials * p * (1 - p))
    if deviation > 3000:
        z = (events + 0.5 - trials * p) / deviation
        return stats.norm.cdf(z) - stats.norm.pdf(z) * (1 - 2 * p) / deviation * (z * z - 1) / 6
    reach = int(10 * deviation) + 50
    counts = np.arange(max(0, int(trials * p) - reach), min(trials, int(trials * p) + reach) + 1)
    logs = np.append(0, np.cumsum(np.log((trials - counts[:-1]) / counts[1:] * (p / (1 - p)))))
    terms = np.exp(logs - logs.max())
    return terms[counts <= events].sum() / terms.sum()


def assert_solves_its_equation(events, trials):
    """At each end, a count this far out has the probability 0.025: to 1e-7, or to the rounding of that end."""
    low, high = error_rate_interval([events], events, [trials])
    assert 0 <= low <= events / trials <= high <= 1 and (low == 0, events < trials or high == 1) == (events == 0, True)
    for end, count, wanted in ((low, events - 1, 0.975), (high, events, 0.025)):
        if 0 <= count < trials:
            above, below = (at_most(count, trials, end + ulps * math.ulp(end)) for ulps in (-4, 4))
            assert below - 1e-7 < wanted < above + 1e-7, (events, trials)


@pytest.mark.parametrize("trials", [1, 2, 30, 10**4, 10**6, 2 * 10**6, 3 * 10**6, 10**7, 10**9, 10**12, MAX_FRAMES])
def test_the_fer_interval_solves_its_equation(trials):
    for events in {0, 1, 2, 17, 100, 999, 1000, 1001, 4999, 5000, 10**5, 10**8, trials // 100, trials // 2}:
        if events <= trials:
            assert_solves_its_equation(events, trials)
            assert_solves_its_equation(trials - events, trials)


def test_the_fer_interval_solves_its_equation_at_random_counts():
    for size, share in np.random.default_rng(1).random((300, 2)):
        assert_solves_its_equation(int(MAX_FRAMES ** (size * share)), int(MAX_FRAMES**size))


def test_1000_errors_in_a_billion_frames():
    assert error_rate_interval([1000], 1000, [10**9]) == pytest.approx((9.38973e-7, 1.063952e-6), rel=1e-6)


def test_a_wrong_answer_from_scipy_is_caught(monkeypatch):
    monkeypatch.setattr("scipy.special.betaincinv", lambda *_: 0.5)
    assert_solves_its_equation(17, 1000)


@pytest.mark.parametrize("events", [0.3, 7.5, 999.5, 20000.25])
@pytest.mark.parametrize("trials", [1e5 + 0.5, 1e9, 1e20])
def test_effective_counts_need_not_be_whole(events, trials):
    """The beta density of each end, integrated over log x."""
    low, high = binomial_interval(events, trials)
    for a, b, end, wanted in ((events, trials - events + 1, low, 0.025), (events + 1, trials - events, high, 0.975)):
        mean, width = a / (a + b), 1 / math.sqrt(a)

        def density(u, a=a, b=b, mean=mean):
            return math.exp(a * u + (b - 1) * (math.log1p(-mean * math.exp(u)) - math.log1p(-mean)))

        cut = math.log(end / mean)
        below = integrate.quad(density, -9 * width - 40 / a, cut)[0]
        above = integrate.quad(density, cut, math.log1p(9 * width + 40 / a))[0]
        assert below / (below + above) == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize("frames", [2, 3, 30, 1000, 10**6])
def test_the_interval_of_a_mean_is_students(frames):
    values = 100 + np.random.default_rng(1).normal(size=frames)
    high = ratio_interval(values, np.ones(frames), np.zeros(frames, int))[1]
    t, freedom = (high - values.mean()) / stats.sem(values), frames - 1

    def density(x):
        return math.exp(-(freedom + 1) / 2 * math.log1p(x * x / freedom))

    assert integrate.quad(density, 0, t)[0] / integrate.quad(density, 0, np.inf)[0] == pytest.approx(0.95, abs=1e-6)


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
        [rs.simulate(**options, frames=48, seed=seed)[0].efficiency_ci for seed in range(1, 151)], truth, 0.96
    )
    exact = stats.norm.sf(np.sqrt(4 * 10**-0.3))
    points = [rs.ber(matrix=[[1, 1]], snr=-3, errors=40, seed=seed, workers=1)[0] for seed in range(150)]
    assert_covers([point.fer_ci for point in points], exact)


def test_frames_that_all_end_in_one_round_leave_room_for_those_not_seen():
    (point,) = rs.simulate(code="nr", k=100, snr=12, rounds=[40, 400, 800], frames=50)
    seen = 0.025 ** (1 / 50)
    assert point.round_fer == (1, 0, 0)
    bounds = seen / (seen + 2 * (1 - seen)), 1 / (seen + 0.1 * (1 - seen))
    assert point.efficiency_ci == pytest.approx([point.efficiency * bound for bound in bounds])


def test_frames_that_all_end_at_one_attempt_leave_room_for_its_neighbours():
    (point,) = rs.simulate(code="nr", k=100, crc=16, snr=14, step=0.5, frames=50, density_evolution=False)
    attempts, seen = point.runs[0].experiment.attempts, 0.025 ** (1 / 50)
    assert point.mean_bits == attempts[1]
    bounds = [attempts[1] / (seen * attempts[1] + (1 - seen) * other) for other in attempts[[2, 0]]]
    assert point.efficiency_ci == pytest.approx([point.efficiency * bound for bound in bounds])


@pytest.mark.parametrize(("snr", "seed", "efficiency", "truth"), [(30, 87, 0.9111, 0.895), (10, 59, 1.0649, 0.815)])
def test_a_sample_without_deep_fades_allows_for_them(snr, seed, efficiency, truth):
    (point,) = rs.simulate(code="nr", k=256, crc=16, channel="block", snr=snr, step=0.02, seed=seed)
    assert point.efficiency == pytest.approx(efficiency, abs=0.005)
    assert 0.6 < point.efficiency_ci[0] < truth < point.efficiency <= point.efficiency_ci[1]


def test_the_fades_that_an_interval_draws_again_are_those_of_the_frames():
    options = {"channel": "block", "snr": 6, "step": 0.1, "codes": 3, "frames": 100, "iterations": 10}
    (point,) = rs.simulate("table1_6db", k=200, crc=16, **options)
    assert stats.spearmanr(_depths(point.runs), point.runs[0].tally.records["bits"]).statistic < -0.9

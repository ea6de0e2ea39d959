import numpy as np
import pytest
from analysis.support import ber_by_iteration, load_scheme

import raptorsim as rs
from raptorsim.link.link import Link

# Efficiencies at k = 9500 from a separate implementation, good to about 0.002.
EFFICIENCIES = {"table1_4db": 0.903, "table1_6db": 0.933, "table1_8db": 0.955, "table1_10db": 0.945}


def simulate(*arguments, **options):
    return rs.simulate(*arguments, **{"density_evolution": False, **options})[0]


def meets_reference(name, design):
    """The efficiency, and the BER at the capacity limit against that of density evolution there."""
    limit = 4 * 9500 / rs.Modulation("16qam").capacity(rs.load_distribution(name).design_esn0_db)
    point = simulate(design, frames=32, max_bits=round(1.25 * limit))
    margin = 0.005 + 3 * 0.013 / np.sqrt(point.frames)  # a frame's efficiency has a deviation of up to 0.013
    at_limit = np.abs(point.curves.overhead).argmin()
    rate_lt = point.n / (point.k * 4 / point.capacity)
    expected = ber_by_iteration(load_scheme(name), point.esn0_db, rate_lt, 100)[-1]
    low, high = point.curves.ber_ci[at_limit]
    return abs(point.efficiency - EFFICIENCIES[name]) < margin, abs(
        point.curves.ber[at_limit] - expected
    ) < 0.02 + high - low


@pytest.mark.parametrize("name", EFFICIENCIES)
def test_presets_keep_their_efficiency_and_ber(name):
    assert meets_reference(name, name) == (True, True)


@pytest.mark.parametrize("name", EFFICIENCIES)
@pytest.mark.parametrize("fault", ["swapped levels", "twice the noise", "half the noise", "demapper's noise doubled"])
def test_that_check_catches_faults(name, fault, monkeypatch):
    design, transmit = rs.load_distribution(name), Link.llrs

    def faulty(link, *frames):
        if fault == "demapper's noise doubled":
            return transmit(link, *frames) / 2
        shift = 3.0103 if fault == "half the noise" else -3.0103
        return transmit(Link(link.modulation, link.channel, link.esn0_db + shift), *frames)

    if fault == "swapped levels":
        design = rs.Distribution(design.levels[::-1], design_esn0_db=design.design_esn0_db)
    else:
        monkeypatch.setattr(Link, "llrs", faulty)
    assert meets_reference(name, design) != (True, True)


def test_the_main_job_and_its_shrinking_gap():
    main = simulate("table1_6db", density_evolution=True)
    assert (main.k, main.frames, main.failures, main.undetected) == (9500, 256, 0, 0)
    assert main.efficiency >= 0.930 and main.efficiency_de == pytest.approx(0.9512, abs=0.002)
    assert main.efficiency == pytest.approx(4 * 9500 / (main.mean_bits * 2.20363), rel=1e-5)
    short, long = simulate("table1_6db", k=950, frames=64), simulate("table1_6db", k=95_000, frames=16)
    assert short.efficiency_ci[1] < main.efficiency_ci[0] < main.efficiency_ci[1] < long.efficiency_ci[0]
    assert long.efficiency < main.efficiency_de


@pytest.mark.parametrize(
    "options",
    [
        {"dist": "table1_6db", "snr": 6},
        {"dist": "table1_6db", "snr": 9, "channel": "rayleigh", "inputs": "uniform", "precode": (3, 30)},
        {"dist": "shokrollahi", "snr": 12, "modulation": "64qam", "decoding": "tandem"},
    ],
)
def test_flooding_on_a_long_code_follows_density_evolution(options):
    scheme = load_scheme(**{name: value for name, value in options.items() if name != "snr"})
    for iterations in (1, 2, 5, 10, 15):
        (point,) = rs.ber(**options, k=60_000, rate=0.4, schedule="flooding", iterations=iterations, frames=16)
        expected = ber_by_iteration(scheme, point.esn0_db, point.rate * point.n / point.k, iterations)[-1]
        # One graph is itself a sample, about as variable as one frame on it.
        assert point.ber == pytest.approx(expected, abs=np.sqrt(point.frames) * np.ptp(point.ber_ci) / 1.5 + 1e-3)


@pytest.mark.parametrize("options", [{}, {"codes": 3}, {"decoding": "tandem", "channel": "rayleigh"}])
def test_frames_do_not_depend_on_the_workers_or_on_how_many_follow(options):
    one, three = (simulate("table1_6db", k=100, frames=200, workers=count, **options) for count in (1, 3))
    assert one.to_json() == three.to_json() and np.array_equal(one.curves.ber, three.curves.ber)
    assert np.array_equal(simulate("table1_6db", k=100, frames=67, **options).overheads, one.overheads[:67])
    assert not np.array_equal(simulate("table1_6db", k=100, frames=200, seed=2, **options).overheads, one.overheads)


@pytest.mark.parametrize(("k", "snr"), [(32, 6), (100, -5), (950, 6)])
def test_the_first_attempt_is_too_early_to_succeed(k, snr):
    assert simulate("table1_6db", snr, k=k, frames=128).curves.fer[0] > 0.99


def test_frames_at_the_cap_count_against_the_efficiency():
    point = simulate("table1_6db", k=300, frames=100, max_bits=624)
    assert 20 < point.failures < 80 and point.overhead_quantiles["95"] is None
    delivered = point.frames - point.failures - point.undetected
    assert point.efficiency == pytest.approx(4 * 300 * delivered / (point.frames * point.mean_bits * point.capacity))
    assert point.curves.fer[-1] == pytest.approx(1 - delivered / 100)


def test_wrong_words_that_are_accepted_count_as_undetected():
    point = simulate("table1_6db", k=60, frames=3000)
    assert point.undetected == np.isinf(point.overheads).sum() - point.failures > 0 and point.curves.ber[-1] > 0


@pytest.mark.parametrize(("dist", "snr"), [("table1_6db", -40), ("0.5x^2 + 0.5x^3", 6)])
def test_hopeless_links_fail_promptly_and_say_why(dist, snr, caplog):
    point = simulate(dist, snr, k=200, frames=32)
    assert (point.failures, point.efficiency) == (32, 0) and point.mean_iterations < 5 * len(point.curves.ber)
    assert point.efficiency_ci == pytest.approx((0, 1 - 0.025 ** (1 / 32)))
    assert point.curves.ber[-1] == pytest.approx(0.5, abs=0.06)
    assert "--max-bits" in caplog.text or "no degree-1" in caplog.text


def test_a_run_that_cannot_fit_says_so_first(monkeypatch):
    monkeypatch.setattr("raptorsim.system.memory.available_memory", lambda: 2e8)
    with pytest.raises(rs.InputError, match="GB of memory"):
        rs.simulate("table1_6db", k=10**6)


def test_the_bands_of_several_codes_allow_for_how_they_differ():
    options = {"k": 100, "snr": 30, "dist": "table1_6db"}
    mixed, single = simulate(**options, codes=4, frames=400).curves, simulate(**options, frames=400).curves
    for name in ("fer_ci", "ber_ci"):
        assert np.ptp(getattr(mixed, name), axis=1).max() > 3 * np.ptp(getattr(single, name), axis=1).max()


def test_dependent_rows_of_a_precode_do_not_lower_its_rate():
    matrix = rs.RaptorCode(190, "table1_6db", precode=(4, 20)).precode_matrix()
    (point,) = rs.analyze("table1_6db", precode=matrix, iterations=30)
    assert matrix.k > matrix.n - matrix.m and point.rate == pytest.approx(point.rate_lt * matrix.k / matrix.n)
    assert point.efficiency == pytest.approx(4 * point.rate / point.capacity)

"""Figures from a separate implementation and from the literature."""

import pytest
from analysis.ensembles import MULTI_EDGE, regular

from raptorsim.analysis.engine.densities import bhattacharyya
from raptorsim.api.analyze import analyze
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation


@pytest.mark.parametrize(
    ("snr", "capacities", "constants", "published", "computed", "rate_lt"),
    [
        (4, (1.75173, 0.58427, 0.26253), (0.5025, 0.8038), 0.9345, 0.9250, 0.4264),
        (6, (2.20363, 0.68700, 0.40192), (0.3885, 0.6867), 0.9519, 0.9512, 0.5516),
        (8, (2.68374, 0.77827, 0.56085), (0.2820, 0.5376), 0.9759, 0.9730, 0.6872),
        (10, (3.16394, 0.86052, 0.72127), (0.1864, 0.3689), 0.9646, 0.9621, 0.8011),
    ],
)
def test_table_one(snr, capacities, constants, published, computed, rate_lt):
    (point,) = analyze(f"table1_{snr}db")
    assert (point.capacity, *point.level_capacities) == pytest.approx(capacities, abs=1e-5)
    assert bhattacharyya(Link(Modulation("16qam"), load_channel("awgn"), snr)) == pytest.approx(constants, abs=1e-4)
    assert point.efficiency == pytest.approx(computed, abs=5e-4)
    assert point.rate_lt == pytest.approx(rate_lt, abs=5e-4)
    assert point.efficiency == pytest.approx(4 * point.rate / point.capacity)
    assert point.efficiency_cap == pytest.approx(2 * sum(capacities[1:]) / capacities[0], abs=1e-4)
    assert point.published_efficiency == published


@pytest.mark.parametrize(("snr", "expected"), [(4, 0.9133), (6, 0.8977), (8, 0.7848), (10, 0.8086)])
def test_uniform_inputs(snr, expected):
    assert analyze(f"table1_{snr}db", inputs="uniform")[0].efficiency == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("snr", "expected"),
    [
        (4, [0.867, 0.902, 0.917]),
        (6, [0.895, 0.930, 0.943]),
        (8, [0.913, 0.951, 0.966]),
        (10, [0.910, 0.943, 0.956]),
    ],
)
def test_iteration_limits(snr, expected):
    found = [analyze(f"table1_{snr}db", iterations=limit)[0].efficiency for limit in (50, 100, 200)]
    assert found == pytest.approx(expected, abs=1e-3)


def test_away_from_the_design_point():
    expected = [0.842, 0.884, 0.923, 0.951, 0.931, 0.913, 0.892, 0.881]
    points = analyze("table1_6db", "0:2:14")
    assert [point.efficiency for point in points] == pytest.approx(expected, abs=2e-3)
    assert [point.esn0_db for point in points if point.published_efficiency] == [6]


@pytest.mark.parametrize(("name", "expected"), [("shokrollahi", 0.913), ("rfc5053", 0.891)])
def test_classic_distributions(name, expected):
    assert analyze(name, 6)[0].efficiency == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("ensemble", "sigma"),
    [(regular(3, 6), 0.8809), (regular(4, 8), 0.8376), (regular(3, 60), 0.4299), (MULTI_EDGE, 0.9659)],
)
def test_binary_thresholds(ensemble, sigma):
    assert analyze(ensemble=ensemble)[0].threshold_sigma == pytest.approx(sigma, abs=2e-4)


@pytest.mark.parametrize(
    ("options", "key", "expected", "digits"),
    [
        ({"ensemble": "3,6", "channel": "bec"}, "threshold_probability", 0.4294, 4),
        ({"ensemble": "3,6", "channel": "bsc"}, "threshold_probability", 0.084, 3),
        ({"ensemble": "2,4"}, "threshold_sigma", 0.6746, 4),
        (
            {"ensemble": "lambda(x) = .38354x + .04237x^2 + .57409x^3; rho(x) = .24123x^4 + .75877x^5"},
            "threshold_sigma",
            0.9116,
            4,
        ),
        ({"ensemble": "1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1", "puncture": 2}, "threshold_ebn0_db", 0.63, 2),
    ],
)
def test_published_thresholds(options, key, expected, digits):
    point = analyze(**options)[0].to_json()
    assert round(point[key], digits) == expected
    assert (point["threshold_probability"] is None) != (point["threshold_esn0_db"] is None)

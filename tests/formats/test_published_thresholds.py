"""Ensembles typed as papers print them give the thresholds that those papers state."""

import pytest

import raptorsim as rs

IRREGULAR = "lambda = .38354x + .04237x^2 + .57409x^3, rho = .24123x^4 + .75877x^5"
AR4JA = "1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1"


@pytest.mark.parametrize(
    ("ensemble", "options", "key", "value", "tolerance"),
    [
        ("3,6", {}, "threshold_sigma", 0.8809, 5e-4),
        ("3,6", {"channel": "bec"}, "threshold_probability", 0.4294, 2e-4),
        ("3,6", {"channel": "bsc"}, "threshold_probability", 0.084, 5e-4),
        ("2,4", {}, "threshold_sigma", 0.6746, 3e-4),
        (IRREGULAR, {}, "threshold_sigma", 0.9116, 5e-4),
        (AR4JA, {"puncture": "2"}, "threshold_ebn0_db", 0.63, 0.015),
    ],
    ids=["regular", "bec", "bsc", "cycle code", "irregular", "AR4JA"],
)
def test_thresholds(ensemble, options, key, value, tolerance):
    (point,) = rs.analyze(ensemble=ensemble, workers=1, **options)
    assert getattr(point, key) == pytest.approx(value, abs=tolerance)

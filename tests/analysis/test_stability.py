import numpy as np
import pytest
from scipy.optimize import brentq

from raptorsim.analysis.analyze import analyze
from raptorsim.analysis.channel import bhattacharyya
from raptorsim.analysis.evolution import Goal
from raptorsim.analysis.raptor import decode, raptor_stability
from raptorsim.analysis.scheme import load_scheme
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link

# Most edges meet the weak level, so the two means differ, and the tunnel is wide open.
LOPSIDED = {"levels": [{1: 0.6, 2: 0.4}, {2: 0.3, 4: 0.7}]}
IRREGULAR = {"variables": {2: 0.8, 3: 0.2}, "checks": {30: 0.5, 50: 0.5}}


def stability(scheme, snr, rate_lt, weighted):
    return raptor_stability(scheme, snr, rate_lt, Goal(2000, 1e-6), weighted)


def test_no_degree_two_bits_gives_zero():
    (point,) = analyze("table1_6db", iterations=50)
    assert point.stability == point.stability_weighted == 0


def test_closed_form_of_a_regular_precode():
    scheme = load_scheme(LOPSIDED, precode="2,40")
    constants, means = bhattacharyya(Link("16qam", load_channel("awgn"), 6)), [1.4, 3.4]
    rate_lt = np.mean(means) / 7
    for weighted, y in ((False, np.mean(constants)), (True, np.average(constants, weights=means))):
        assert stability(scheme, 6, rate_lt, weighted) == pytest.approx(39 * y**7, rel=2e-3)


@pytest.mark.parametrize(("precode", "inputs"), [("2,40", "balanced"), (IRREGULAR, "balanced"), ("2,40", "uniform")])
def test_weighted_form_marks_where_evolution_stops_reaching_zero(precode, inputs):
    scheme = load_scheme(LOPSIDED, precode=precode, inputs=inputs)

    def rate_where(value):
        return brentq(lambda rate: stability(scheme, 6, rate, weighted=True) - value, 0.05, 1)

    stable, unstable = (decode(scheme, 6, rate_where(value), Goal(5000, 1e-15)) for value in (0.97, 1.05))
    assert stable[-1] < 1e-15
    assert 1e-12 < unstable[-1] == pytest.approx(unstable[-2], rel=1e-4, abs=0)
    assert stability(scheme, 6, rate_where(1.05), weighted=False) < 0.8

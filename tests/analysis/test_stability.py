import numpy as np
import pytest
from analysis.ensembles import MULTI_EDGE
from analysis.support import load_scheme
from scipy.optimize import brentq

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.engine.densities import bhattacharyya
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.analysis.graphs.raptor import raptor_decoding, unweighted_stability
from raptorsim.api.analyze import analyze
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation
from raptorsim.model.matrix_ensemble import protograph_ensemble

# Most edges meet the weak level, so the two means differ, and the tunnel is wide open.
LOPSIDED = {"levels": [{1: 0.6, 2: 0.4}, {2: 0.3, 4: 0.7}]}
IRREGULAR = {"variables": {2: 0.8, 3: 0.2}, "checks": {30: 0.5, 50: 0.5}}


def stability(scheme, snr, rate_lt, weighted):
    decoding = raptor_decoding(scheme, snr, rate_lt, Goal())
    return decoding.stability if weighted else unweighted_stability(decoding)


def test_no_degree_two_bits_gives_zero():
    (point,) = analyze("table1_6db", iterations=50)
    assert point.stability == point.stability_weighted == 0


def test_closed_form_of_a_regular_precode():
    scheme = load_scheme(LOPSIDED, precode="2,40")
    constants, means = bhattacharyya(Link(Modulation("16qam"), load_channel("awgn"), 6)), [1.4, 3.4]
    rate_lt = np.mean(means) / 7
    for weighted, y in ((False, np.mean(constants)), (True, np.average(constants, weights=means))):
        assert stability(scheme, 6, rate_lt, weighted) == pytest.approx(39 * y**7, rel=2e-3)


@pytest.mark.parametrize(("precode", "inputs"), [("2,40", "balanced"), (IRREGULAR, "balanced"), ("2,40", "uniform")])
def test_weighted_form_marks_where_evolution_stops_reaching_zero(precode, inputs):
    scheme = load_scheme(LOPSIDED, precode=precode, inputs=inputs)

    def rate_where(value):
        return brentq(lambda rate: stability(scheme, 6, rate, weighted=True) - value, 0.05, 1)

    stable, unstable = (raptor_decoding(scheme, 6, rate_where(value), Goal(5000, 1e-15)).bers for value in (0.97, 1.05))
    assert stable[-1] < 1e-15
    assert 1e-12 < unstable[-1] == pytest.approx(unstable[-2], rel=1e-4, abs=0)
    assert stability(scheme, 6, rate_where(1.05), weighted=False) < 0.8


@pytest.mark.parametrize(
    ("channel", "key", "limit"),
    [
        ("awgn", "threshold_sigma", (2 * np.log(3)) ** -0.5),
        ("bec", "threshold_probability", 1 / 3),
        ("bsc", "threshold_probability", (1 - np.sqrt(8 / 9)) / 2),
    ],
)
def test_the_threshold_of_a_cycle_code_is_its_stability_limit(channel, key, limit):
    point = analyze(ensemble="2,4", channel=channel)[0].to_json()
    assert limit - 1e-4 < point[key] <= limit
    assert 0.999 < point["stability"] <= 1


# Bits of degree 2 pass errors on through a punctured type, and past checks that hold a bit of degree 1.
ACCUMULATED = protograph_ensemble(np.array([[1, 1, 0, 1, 0], [0, 2, 1, 1, 2], [0, 0, 1, 1, 1]]), [1])


@pytest.mark.parametrize(("ensemble", "snr", "edge"), [(MULTI_EDGE, -2.2, 0), (ACCUMULATED, -1.0, -1)])
def test_the_value_is_the_rate_at_which_errors_die_out(ensemble, snr, edge):
    decoding = FixedRate.of(ensemble, None, load_channel()).decoding(snr, Goal(1, 1e-15))
    evolution = decoding.evolution
    state, constants = evolution.start.copy(), []
    while len(constants) < 500 and (not constants or constants[-1] > 1e-5):
        evolution.advance(state, 1)
        constants.append(state[: ensemble.edge_types][edge, 0])
    assert 0.4 < decoding.stability < 1
    assert (constants[-1] / constants[-3]) ** 0.5 == pytest.approx(decoding.stability, rel=0.01)


@pytest.mark.parametrize("options", [{}, {"decoding": "tandem"}, {"demapping": "iterative"}])
def test_a_raptor_design_is_held_to_it(options):
    scheme = load_scheme(LOPSIDED, precode="2,40", **options)
    (point,) = analyze(LOPSIDED, 6, precode="2,40", target_ber=1e-3, iterations=100, **options)
    assert 0.999 < point.stability_weighted <= 1
    assert raptor_decoding(scheme, 6, 1.01 * point.rate_lt, Goal(100, 1e-3)).bers[-1] < 1e-3

"""Density evolution of a Raptor scheme, and the highest rate at which it succeeds.

An `operating_point` is the value of the channel's parameter: Es/N0 in dB, or a probability.
"""

from dataclasses import replace

from raptorsim.analysis.engine.decoding import Decoding, Goal
from raptorsim.analysis.engine.graph import Pairing
from raptorsim.analysis.engine.search import highest_efficiency
from raptorsim.analysis.engine.stability import stability
from raptorsim.analysis.graphs.multi_edge import raptor_nodes
from raptorsim.analysis.scheme import Scheme
from raptorsim.arguments.limits import MAX_DEGREE
from raptorsim.link.capacity import capacity
from raptorsim.model.degrees import mean_degree

# A tenth of the limit on degrees is left for the tail of Poisson inputs.
_MOST_INPUT_EDGES = 0.9 * MAX_DEGREE
# A base graph has up to thousands of edge types, and each further digit takes thousands of iterations.
_BASE_RESOLUTION = 5e-4


def rate_lt_at(scheme: Scheme, operating_point: float, efficiency: float) -> float:
    link = scheme.link(operating_point)
    return efficiency * capacity(link) / link.bits_per_symbol / scheme.precode.rate


def lowest_rate_lt(scheme: Scheme) -> float:
    """That at which the endless last stage gives an input bit the most edges that the analysis accepts."""
    return sum(map(mean_degree, scheme.levels)) / len(scheme.levels) / _MOST_INPUT_EDGES


def raptor_decoding(scheme: Scheme, operating_point: float, rate_lt: float, goal: Goal) -> Decoding:
    """Measured on the input bits."""
    graph, base = raptor_nodes(scheme, rate_lt), scheme.distribution.base
    # The edge types of the precode come first. A base graph has one for each entry.
    precode = range(1 if base is None else sum(len(set(row)) for row in base.checks))
    later = precode if scheme.decoding == "tandem" else ()
    # Only a precode's checks can leave a floor: a bit hears each LT check through a noisy channel anyway.
    return Decoding(graph, scheme.link(operating_point), scheme.demapping, goal, later, max(scheme.precode.checks))


def unweighted_stability(decoding: Decoding) -> float:
    """The sum over j of lambda[2, j] y^j rho'(1), where y is the plain mean of the levels' Bhattacharyya constants.

    That is Theorem 1 of the paper. But an LT edge meets a level in proportion to the level's mean degree, so the
    decoding's own `stability` is the one that governs.
    """
    graph, levels = decoding.graph, range(decoding.link.levels)
    rotated = [Pairing(share, own[i:] + own[:i]) for share, own in graph.pairings for i in levels]
    return stability(replace(graph, pairings=rotated), decoding.link, decoding.demapping)


def best_of_raptor(scheme: Scheme, operating_point: float, goal: Goal) -> tuple[float, Decoding]:
    """The highest efficiency that meets the goal and is stable, and the decoding there."""
    scheme.require_start()
    full_rate = rate_lt_at(scheme, operating_point, 1.0)
    goal = goal.coarser(_BASE_RESOLUTION) if scheme.distribution.base else goal
    return highest_efficiency(
        scheme.distribution.name,
        lambda efficiency: raptor_decoding(scheme, operating_point, full_rate * efficiency, goal),
        scheme.link(operating_point),
        goal,
        lowest=lowest_rate_lt(scheme) / full_rate,
        at_lowest=f"{_MOST_INPUT_EDGES:.0f} LT edges on an input bit",
    )

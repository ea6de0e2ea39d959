"""Density evolution of a Raptor scheme, and the highest rate at which it succeeds.

An `operating_point` is the value of the channel's parameter: Es/N0 in dB, or a probability.
"""

from collections.abc import Collection

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.evolution import Evolution, Goal
from raptorsim.analysis.engine.graph import Graph
from raptorsim.analysis.engine.grid import Grid
from raptorsim.analysis.engine.search import RESOLUTION, highest_success
from raptorsim.analysis.engine.stability import on_mean_level, stability, stability_from
from raptorsim.analysis.graphs.multi_edge import mean_output_degree, precode_edges, raptor_nodes
from raptorsim.analysis.scheme import Scheme
from raptorsim.arguments.limits import MAX_DEGREE
from raptorsim.arguments.values import check_number
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.link.link import Link
from raptorsim.model.options import first_stage

# A tenth of the limit on degrees is left for the tail of Poisson inputs.
MOST_INPUT_EDGES = 0.9 * MAX_DEGREE


def link_of(scheme: Scheme, operating_point: float) -> Link:
    return Link(scheme.modulation, scheme.channel, operating_point)


def rate_lt_at(scheme: Scheme, operating_point: float, efficiency: float) -> float:
    link = link_of(scheme, operating_point)
    return efficiency * capacity(link) / link.bits_per_symbol / scheme.precode.rate


def raptor_evolution(
    scheme: Scheme, operating_point: float, rate_lt: float, goal: Goal, frozen: Collection[int] = ()
) -> Evolution:
    """The update rule, measured on the input bits."""
    # Only a precode's checks can leave a floor: a bit hears each LT check through a noisy channel anyway.
    grid = Grid.resolving(goal.target_ber, max(scheme.precode.checks), goal.step)
    return Evolution(raptor_nodes(scheme, rate_lt), link_of(scheme, operating_point), grid, scheme.demapping, frozen)


def tandem_stages(scheme: Scheme, operating_point: float, rate_lt: float, goal: Goal) -> tuple[Evolution, Evolution]:
    """The LT code alone, and the precode alone."""
    lt = raptor_evolution(scheme, operating_point, rate_lt, goal, precode_edges(scheme))
    return lt, Evolution(lt.graph, lt.link, lt.grid, scheme.demapping, _lt_edges(scheme, lt.graph))


def tandem_lt_iterations(goal: Goal) -> int:
    """The most iterations that tandem decoding spends on the LT code; the precode gets the rest."""
    return first_stage("tandem", goal.iterations)


def decode(scheme: Scheme, operating_point: float, rate_lt: float, goal: Goal) -> Floats:
    """The BER of the input bits after each iteration, until the goal, a fixed point or the limit."""
    if scheme.decoding == "joint":
        return raptor_evolution(scheme, operating_point, rate_lt, goal).decode(goal)
    lt, precode = tandem_stages(scheme, operating_point, rate_lt, goal)
    state = lt.start.copy()
    first = lt.run(state, tandem_lt_iterations(goal), goal.target_ber)[:, 0]
    if first[-1] < goal.target_ber:
        return first
    return np.concatenate([first, precode.run(state, goal.iterations - len(first), goal.target_ber)[:, 0]])


def raptor_stability(
    scheme: Scheme, operating_point: float, rate_lt: float, goal: Goal, weighted: bool = True
) -> float:
    """The sum over j of lambda[2, j] y^j rho'(1), where y is the Bhattacharyya constant of an LT message.

    Theorem 1 of the paper takes the plain mean of the levels' constants. An LT edge meets a level in proportion to
    the level's mean degree, so the `weighted` mean is the one that governs. In tandem, y is that of the first stage.
    """
    if min(scheme.precode.variables) > 2:
        return 0.0
    graph, link = raptor_nodes(scheme, rate_lt), link_of(scheme, operating_point)
    if scheme.decoding == "joint" or not weighted:
        return stability(graph if weighted else on_mean_level(graph), link, scheme.demapping)
    lt = raptor_evolution(scheme, operating_point, rate_lt, goal, precode_edges(scheme))
    state = lt.start.copy()
    lt.run(state, tandem_lt_iterations(goal), -1.0)
    return stability_from(graph, link, scheme.demapping, lt.grid, state, _lt_edges(scheme, graph))


def ber_by_iteration(scheme: Scheme, operating_point: float, rate_lt: float, iterations: int) -> Floats:
    """The BER of the input bits after each of `iterations` flooding iterations, with ties counting one half.

    In the first, every check sends once from its channel LLR and all-zero bit messages. The last value is
    repeated once decoding is at a fixed point or below 1e-12.
    """
    rate_lt = check_number("rate_lt", rate_lt, 1e-9, 1e9)
    bers = decode(scheme, operating_point, rate_lt, Goal.checked(iterations, 1e-12))
    return np.pad(bers, (0, iterations - len(bers)), mode="edge")


def highest_efficiency(scheme: Scheme, operating_point: float, goal: Goal, resolution: float = RESOLUTION) -> float:
    """The highest efficiency that meets the goal and is stable."""
    scheme.require_start()
    link, full_rate = link_of(scheme, operating_point), rate_lt_at(scheme, operating_point, 1.0)

    def iterations_needed(efficiency: float) -> float | None:
        at = (scheme, operating_point, full_rate * efficiency, goal)
        return None if raptor_stability(*at) > 1 else goal.met_after(decode(*at))

    lowest = mean_output_degree(scheme) / MOST_INPUT_EDGES / full_rate
    highest = highest_success(iterations_needed, goal.iterations, link, lowest, resolution)
    if highest is None:
        raise InputError(
            f"{scheme.distribution.name} does not reach a BER of {goal.target_ber:g} in {goal.iterations} "
            f"iterations at {link.label} with up to {MOST_INPUT_EDGES:.0f} LT edges on an input bit"
        )
    return highest


def _lt_edges(scheme: Scheme, graph: Graph) -> set[int]:
    return set(range(graph.edge_types)) - set(precode_edges(scheme))

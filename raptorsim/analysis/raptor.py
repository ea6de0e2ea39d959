"""Density evolution of a Raptor scheme, and the highest rate at which it succeeds."""

import math
from collections.abc import Collection

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.channel import level_densities
from raptorsim.analysis.evolution import Evolution, Goal
from raptorsim.analysis.grid import Grid
from raptorsim.analysis.multi_edge import LT_EDGE, PRECODE_EDGE, mean_output_degree, raptor_nodes
from raptorsim.analysis.scheme import Scheme
from raptorsim.analysis.search import hardest_success
from raptorsim.arguments.limits import MAX_DEGREE
from raptorsim.arguments.values import check_number
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity, parallel_capacity
from raptorsim.link.link import Link
from raptorsim.model.options import first_stage

# Efficiencies are searched on a fixed lattice, this far apart in their logarithm.
RESOLUTION = 2e-5

# A tenth of the limit on degrees is left for the tail of Poisson inputs.
MOST_INPUT_EDGES = 0.9 * MAX_DEGREE
HIGHEST_EFFICIENCY = 1000.0


def link_of(scheme: Scheme, esn0_db: float) -> Link:
    return Link(scheme.modulation, scheme.channel, esn0_db)


def rate_lt_at(scheme: Scheme, esn0_db: float, efficiency: float) -> float:
    link = link_of(scheme, esn0_db)
    return efficiency * capacity(link) / link.bits_per_symbol / scheme.precode.rate


def raptor_evolution(
    scheme: Scheme, esn0_db: float, rate_lt: float, goal: Goal, frozen: Collection[int] = ()
) -> Evolution:
    """The update rule, measured on the input bits."""
    variables, checks = raptor_nodes(scheme, rate_lt)
    # Only a precode's checks can leave a floor: a bit hears each LT check through a noisy channel anyway.
    grid = Grid.resolving(goal.target_ber, max(scheme.precode.checks), goal.step)
    channels = level_densities(link_of(scheme, esn0_db), grid)
    inputs = [node for node in variables if node.channel == 0]
    return Evolution(variables, checks, channels, grid, inputs, frozen)


def tandem_lt_iterations(goal: Goal) -> int:
    """The most iterations that tandem decoding spends on the LT code; the precode gets the rest."""
    return first_stage("tandem", goal.iterations)


def decode(scheme: Scheme, esn0_db: float, rate_lt: float, goal: Goal) -> Floats:
    """The BER of the input bits after each iteration, until the goal, a fixed point or the limit."""
    if scheme.decoding == "joint":
        return raptor_evolution(scheme, esn0_db, rate_lt, goal).decode(goal)
    lt = raptor_evolution(scheme, esn0_db, rate_lt, goal, frozen=[PRECODE_EDGE])
    state = lt.start.copy()
    # The last LT iteration is the next stage's first, in which the precode has heard nothing yet.
    first = lt.run(state, tandem_lt_iterations(goal) - 1, goal.target_ber)[:, 0]
    if len(first) and first[-1] < goal.target_ber:
        return first
    precode = raptor_evolution(scheme, esn0_db, rate_lt, goal, frozen=[LT_EDGE])
    return np.concatenate([first, precode.run(state, goal.iterations - len(first), goal.target_ber)[:, 0]])


def ber_by_iteration(scheme: Scheme, esn0_db: float, rate_lt: float, iterations: int) -> Floats:
    """The BER of the input bits after each of `iterations` flooding iterations, with ties counting one half.

    In the first, every check sends once from its channel LLR and all-zero bit messages. The last value is
    repeated once decoding is at a fixed point or below 1e-12.
    """
    rate_lt = check_number("rate_lt", rate_lt, 1e-9, 1e9)
    bers = decode(scheme, esn0_db, rate_lt, Goal.checked(iterations, 1e-12))
    return np.pad(bers, (0, iterations - len(bers)), mode="edge")


def highest_efficiency(scheme: Scheme, esn0_db: float, goal: Goal) -> float:
    """The highest efficiency that meets the goal."""
    scheme.require_start()
    link = link_of(scheme, esn0_db)
    full_rate = rate_lt_at(scheme, esn0_db, 1.0)

    def iterations_needed(position: int) -> float | None:
        return goal.met_after(decode(scheme, esn0_db, full_rate * math.exp(position * RESOLUTION), goal))

    def position_of(efficiency: float) -> int:
        return math.ceil(math.log(efficiency) / RESOLUTION)

    position = hardest_success(
        iterations_needed,
        goal.iterations,
        position_of(0.88 * parallel_capacity(link) / capacity(link)),
        round(0.04 / RESOLUTION),
        position_of(mean_output_degree(scheme) / MOST_INPUT_EDGES / full_rate),
        position_of(HIGHEST_EFFICIENCY),
    )
    if position is None:
        raise InputError(
            f"{scheme.distribution.name} does not reach a BER of {goal.target_ber:g} in {goal.iterations} "
            f"iterations at {esn0_db:g} dB with up to {MOST_INPUT_EDGES:.0f} LT edges on an input bit"
        )
    return math.exp(position * RESOLUTION)

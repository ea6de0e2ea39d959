"""The threshold of a fixed-rate multi-edge ensemble."""

import math
from collections.abc import Sequence

from raptorsim.aliases import Floats
from raptorsim.analysis.channel import level_densities
from raptorsim.analysis.evolution import Evolution, Goal
from raptorsim.analysis.grid import Grid
from raptorsim.analysis.search import hardest_success
from raptorsim.arguments.limits import MIN_SNR_DB
from raptorsim.errors import InputError
from raptorsim.link.capacity import parallel_capacity
from raptorsim.link.channel import Channel
from raptorsim.link.link import Link
from raptorsim.model.ensemble import SOCKET_TOLERANCE, CheckType, Ensemble, VariableType
from raptorsim.model.options import BITS_PER_SYMBOL, level_count, modulation_name, modulation_with

RESOLUTION_DB = 0.001

HIGHEST_DB = 60.0


def channel_count(variables: Sequence[VariableType]) -> int:
    return max(node.channel for node in variables)


def ensemble_modulation(ensemble: Ensemble, modulation: str | None) -> str:
    """The checked modulation: by default BPSK, or the QAM with as many levels as there are channels."""
    channels = channel_count(ensemble.variables)
    if modulation is None:
        modulation = modulation_with(channels)
    modulation = modulation_name(modulation)
    if channels not in (1, level_count(modulation)):
        raise InputError(
            f"{ensemble.name} has {channels} channels but {modulation} has {level_count(modulation)} "
            "level(s): give one channel for each level, or one for all"
        )
    for level in range(1, channels + 1):
        share = math.fsum(node.fraction for node in ensemble.variables if node.channel == level)
        if abs(share - 1 / channels) > SOCKET_TOLERANCE:
            raise InputError(
                f"{ensemble.name} sends {share:.4g} of its bits on level {level}, "
                f"but each level of {modulation} carries 1/{channels}"
            )
    return modulation


def ensemble_evolution(
    variables: Sequence[VariableType], checks: Sequence[CheckType], link: Link, goal: Goal
) -> Evolution:
    """The update rule, measured on all variables. A single channel is spread over all levels (BICM)."""
    grid = Grid.resolving(goal.target_ber, max(sum(node.degrees) for node in checks), goal.step)
    channels = level_densities(link, grid)
    if channel_count(variables) == 1:
        channels = channels.mean(axis=0, keepdims=True)
    return Evolution(variables, checks, channels, grid)


def decode_ensemble(ensemble: Ensemble, link: Link, goal: Goal) -> Floats:
    """The BER after each iteration, until the goal, a fixed point or the limit."""
    return ensemble_evolution(ensemble.variables, ensemble.checks, link, goal).decode(goal)


def threshold_db(ensemble: Ensemble, modulation: str, channel: Channel, goal: Goal) -> float:
    """The lowest Es/N0 that meets the goal."""

    def iterations_needed(position: int) -> float | None:
        link = Link(modulation, channel, -position * RESOLUTION_DB)
        return goal.met_after(decode_ensemble(ensemble, link, goal))

    first = _limit_db(ensemble.rate, modulation, channel) + 1.5
    easiest, hardest = round(-HIGHEST_DB / RESOLUTION_DB), round(-MIN_SNR_DB / RESOLUTION_DB)
    position = hardest_success(iterations_needed, goal.iterations, round(-first / RESOLUTION_DB), 400, easiest, hardest)
    if position is None:
        raise InputError(
            f"{ensemble.name} does not reach a BER of {goal.target_ber:g} in {goal.iterations} iterations "
            f"at any Es/N0 up to {HIGHEST_DB:g} dB"
        )
    if position == hardest:
        raise InputError(f"the threshold of {ensemble.name} lies below {MIN_SNR_DB:g} dB")
    return round(-position * RESOLUTION_DB, 9) + 0.0


def _limit_db(rate: float, modulation: str, channel: Channel) -> float:
    """Roughly the Es/N0 at which the levels can carry this rate."""
    low, high = MIN_SNR_DB, HIGHEST_DB
    while high - low > 0.25:
        middle = (low + high) / 2
        enough = parallel_capacity(Link(modulation, channel, middle)) > rate * BITS_PER_SYMBOL[modulation]
        low, high = (low, middle) if enough else (middle, high)
    return high

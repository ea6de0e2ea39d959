"""The degrees that a search may use."""

from collections.abc import Iterator
from dataclasses import replace

from raptorsim.arguments.limits import MAX_DEGREE, MAX_NODE_TYPES
from raptorsim.errors import InputError
from raptorsim.model.degrees import Degrees
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType

_LADDER_RATIO = 1.16


def ladder(lowest: int, highest: int) -> list[int]:
    """Neighbouring high degrees act alike, so a ladder loses next to nothing and keeps the search short."""
    degrees = [lowest]
    while degrees[-1] < highest:
        degrees.append(min(highest, max(degrees[-1] + 1, round(degrees[-1] * _LADDER_RATIO))))
    return degrees


def soliton(max_degree: int) -> Degrees:
    """A start that knows nothing of the channel: the ideal soliton distribution, on the ladder."""
    degrees = ladder(1, max_degree)
    tails = [0.95 / degree for degree in degrees[:-1]] + [0.0]
    return {1: 0.05} | {degree: tails[i] - tails[i + 1] for i, degree in enumerate(degrees[1:])}


def widened(ensemble: Ensemble, max_degree: int) -> Ensemble:
    """With further node types of fraction 0, whose bits have degrees from 2 to `max_degree`.

    One edge type gets a ladder of degrees. With several, each type gets those with one socket more or fewer.
    """
    if ensemble.edge_types == 1:
        own = [node.degrees[0] for node in ensemble.checks]
        channels = {node.channel for node in ensemble.variables}
        bits = {(channel, (degree,)) for channel in channels for degree in ladder(2, max_degree)}
        rows = {(degree,) for degree in ladder(max(min(own) - 1, 2), min(2 * max(own), MAX_DEGREE))}
    else:
        bits = {(node.channel, near) for node in ensemble.variables for near in _near(node.degrees, max_degree)}  # type: ignore[misc]
        rows = {near for node in ensemble.checks for near in _near(node.degrees, MAX_DEGREE)}  # type: ignore[misc]
    bits -= {(node.channel, node.degrees) for node in ensemble.variables}
    rows -= {node.degrees for node in ensemble.checks}
    variables = (*ensemble.variables, *(VariableType(0.0, *bit) for bit in sorted(bits)))
    checks = (*ensemble.checks, *(CheckType(0.0, row) for row in sorted(rows)))
    if max(len(variables), len(checks)) > MAX_NODE_TYPES:
        raise InputError(f"{ensemble.name} has too many edge types to try further degrees on each")
    return replace(ensemble, variables=variables, checks=checks)


def _near(degrees: tuple[int, ...], most: int) -> Iterator[tuple[int, ...]]:
    for edge, degree in enumerate(degrees):
        for step in (-1, 1):
            if degree and 2 <= sum(degrees) + step <= most:
                yield (*degrees[:edge], degree + step, *degrees[edge + 1 :])

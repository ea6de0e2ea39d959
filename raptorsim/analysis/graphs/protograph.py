"""Density evolution of a lifted code, of which any number of bits has been sent."""

from collections import Counter

import numpy as np

from raptorsim.analysis.engine.decoding import Decoding, Goal
from raptorsim.analysis.engine.graph import KNOWN, Graph, Pairing, RepeatedType
from raptorsim.analysis.engine.search import highest_efficiency
from raptorsim.arguments.limits import MAX_EDGE_TYPES
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.model.ensemble import CheckType
from raptorsim.model.protograph import Protograph

# An iteration is slow with hundreds of edge types, so the search takes fewer digits than for a Raptor code.
_RESOLUTION = 1e-4

_MOST_BITS = 1 << 23
_CHECKED, _MESSAGE, _FILLER = range(3)


def best_of_protograph(protograph: Protograph, link: Link, demapping: str, goal: Goal) -> tuple[float, Decoding]:
    """As a rateless code: the highest efficiency that meets the goal and is stable, and the decoding there."""
    fewest_bits = protograph.k * link.bits_per_symbol / capacity(link)
    goal = goal.coarser(_RESOLUTION)

    def decoding_at(efficiency: float) -> Decoding:
        return Decoding(protograph_graph(protograph, fewest_bits / efficiency, link.modulation), link, demapping, goal)

    lowest = fewest_bits / _MOST_BITS
    return highest_efficiency(protograph.name, decoding_at, link, goal, lowest, f"{_MOST_BITS} bits sent")


def protograph_graph(protograph: Protograph, bits: float, modulation: Constellation) -> Graph:
    """After that many bits, measured on the message. A part of a symbol counts as a share of codes that have it.

    Each column is one class of bits on each level. Rows that can say nothing yet are left out.
    """
    if np.count_nonzero(protograph.base) > MAX_EDGE_TYPES:
        raise InputError(f"{protograph.name} has over {MAX_EDGE_TYPES} edge types, too many for density evolution")
    levels, width = modulation.levels, modulation.bits_per_symbol
    symbols, part = divmod(bits / width, 1)
    kinds, groups = Counter[tuple[int, ...]](), Counter[tuple[int, ...]]()
    for count, share in ((symbols, 1 - part), (symbols + 1, part)):
        if count and share:
            for total, rows in zip((kinds, groups), _census(protograph, int(count) * width, modulation), strict=True):
                for row, number in zip(*_distinct(rows), strict=True):
                    total[row] += share * number / bits  # type: ignore[assignment]
    used = sorted({(column, level) for group in groups for level, column in enumerate(group)})
    classes = {place: number for number, place in enumerate(used, 1)}

    base = protograph.base.copy()
    columns = np.arange(base.shape[1])
    base[:, ~np.isin(columns, [column for column, role, *_ in kinds if role != _FILLER])] = 0
    silent = ~np.isin(columns, [column for column, role, *heard in kinds if role != _CHECKED or any(heard)])
    while (useless := base[:, silent & (base.sum(axis=0) == 1)].any(axis=1)).any():
        base[useless] = 0
    rows, edge_columns = np.nonzero(base)
    edges = base[rows, edge_columns]

    def variable(column: int, role: int, *heard: int) -> RepeatedType:
        channels = [classes[column, level] for level in range(levels) for _ in range(heard[level])]
        first, *again = [KNOWN] if role == _FILLER else channels or [0]
        degrees = tuple((edges * (edge_columns == column)).tolist())
        return RepeatedType(kinds[(column, role, *heard)], first, degrees, tuple(again))

    variables = {kind: variable(*kind) for kind in sorted(kinds) if base[:, kind[0]].any() or kind[1] == _MESSAGE}
    return Graph(
        list(variables.values()),
        [CheckType(protograph.lifting / bits, tuple((edges * (rows == row)).tolist())) for row in np.unique(rows)],
        [node for kind, node in variables.items() if kind[1] == _MESSAGE],
        [Pairing(groups[group], tuple(classes[c, level] for level, c in enumerate(group))) for group in sorted(groups)],
    )


def _census(protograph: Protograph, count: int, modulation: Constellation) -> tuple[np.ndarray, np.ndarray]:
    """For each lifted bit (column, role, times sent on each level), and for each axis the column on each level."""
    lifted = np.arange(protograph.base.shape[1] * protograph.lifting)
    members = protograph.order(count)[modulation.groups(count)]
    roles = np.where(lifted < protograph.k, _MESSAGE, _CHECKED)
    roles[np.array(protograph.known, np.int64)] = _FILLER
    heard = [np.bincount(sent, minlength=len(lifted)) for sent in members.T]
    return np.column_stack([lifted // protograph.lifting, roles, *heard]), members // protograph.lifting


def _distinct(rows: np.ndarray) -> tuple[list[tuple[int, ...]], list[int]]:
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T:  # np.unique on whole rows is ten times slower
        keys = np.unique(keys * (column.max() + 1) + column, return_inverse=True)[1]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    return list(map(tuple, rows[first].tolist())), counts.tolist()

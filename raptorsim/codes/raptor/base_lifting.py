"""A design's base graph, lifted by circulants whose shifts avoid short cycles.

Shifts are chosen row by row in the order of the stream, so that every prefix is good. All arithmetic is on whole
numbers, so every machine finds the same ones.
"""

import itertools
from functools import lru_cache

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.errors import InputError
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows, joined, starts_of
from raptorsim.model.stages import StreamBase
from raptorsim.native.jit import kernel
from raptorsim.native.random import Word, random_below, shuffle, stream_key

# A cycle's cost starts here, and shrinks at every node that it passes.
_FULL_COST = 1 << 52
# The additions that the search may spend on cycles through each further column.
_SEARCH_WORK = 200_000_000
_MOST_COLUMNS = 4


class _StaircaseCode(ParityCode):
    """The sum of all block rows has one parity bit, and with it in place of the last they are triangular."""

    def __init__(self, n: int, blocks: list[Rows], k: int) -> None:
        size, checks = len(blocks[0].degrees), joined(blocks)
        grouped = checks.selected(np.arange(len(checks.degrees)).reshape(-1, size).T.ravel())
        pairs = np.repeat(np.arange(len(checks.degrees)) // len(blocks), grouped.degrees) * n + grouped.indices
        pairs, counts = np.unique(pairs, return_counts=True)
        rows, columns = np.divmod(pairs[counts % 2 == 1], n)
        total = Rows(starts_of(np.bincount(rows)), columns.astype(np.int32))
        super().__init__(n, joined([*blocks[:-1], total]), k, parity_last=True)
        self.rows = checks


def lifted(base: StreamBase, k: int, seed: int) -> tuple[ParityCode, Rows, tuple[int, Integers]]:
    """The precode, and the outputs axis by axis. `seed` only orders the outputs within each stage.

    Last come Z, and each bit's column once each output row of the base has a block column. A -1 ends those.
    """
    size, rows, checks, count = -(-k // base.message_columns), base.rows, len(base.checks), len(base.outputs[0])
    if size < max(row.count(column) for row in rows for column in row):
        raise InputError(f"k = {k} is too short for the parallel edges of a base of {base.columns} columns")
    bits = _bit_numbers(base, size, size * base.message_columns - k)
    # Lifted row i meets bit (i + shift) % size of an entry's column.
    shifts = np.split(_shifts_of(base, size), np.cumsum([len(row) for row in rows])[:-1])

    def block(row: int) -> tuple[Rows, Integers]:
        """Its rows in the order sent, and their columns."""
        order = np.arange(size, dtype=np.int32)
        if row >= checks:
            shuffle(order, stream_key("base order", seed, row))
        neighbours = bits[np.array(rows[row]) - 1, (order[:, None] + shifts[row]) % size]
        degrees = (neighbours >= 0).sum(axis=1)
        columns = (len(bits) + row - checks) * size + order[degrees > 0].astype(np.int64)
        return Rows(starts_of(degrees[degrees > 0]), neighbours[neighbours >= 0].astype(np.int32)), columns

    n, blocks = k + checks * size, [block(row)[0] for row in range(checks)]
    precode = _StaircaseCode(n, blocks, k) if base.staircase else ParityCode(n, joined(blocks), k)
    levels = [[block(row) for row in range(checks + level, len(rows), count)] for level in range(count)]
    lengths = np.array([sum(len(columns) for _, columns in level) for level in levels])
    outputs, columns = zip(*itertools.chain(*levels), strict=True)
    by_axis = np.arange(lengths.min())[:, None] + starts_of(lengths)[:-1]
    # The stream takes two axes of a level at a time.
    sent = np.pad(np.concatenate(columns)[by_axis], ((0, len(by_axis) % 2), (0, 0)), constant_values=-1)
    sent = np.concatenate([np.flatnonzero(bits >= 0), sent.reshape(-1, 2, count).swapaxes(1, 2).ravel(), [-1]])
    return precode, joined(list(outputs)).selected(by_axis.ravel()), (size, sent)


def _bit_numbers(base: StreamBase, size: int, surplus: int) -> Integers:
    """Shape (columns, size). The least busy columns each lack one bit, marked -1, so that just k are free."""
    degrees = np.bincount(np.concatenate(base.rows) - 1)[: base.message_columns if base.staircase else None]
    present = np.ones((base.columns, size), bool)
    present[np.argsort(degrees, kind="stable")[:surplus], -1] = False
    return np.where(present, present.cumsum().reshape(present.shape) - 1, -1)


@lru_cache(maxsize=8)
def _shifts_of(base: StreamBase, size: int) -> Integers:
    degrees = np.array([len(row) for row in base.rows])
    columns = np.concatenate(base.rows).astype(np.int64) - 1
    rows = np.repeat(np.arange(len(degrees), dtype=np.int64), degrees)
    # No receiver decodes with much less than a row for each column, so cycles are weighed by at least those rows.
    opening = int(degrees[: len(base.checks) + base.columns].sum())
    # A staircase has shifts of 0, and its first column 1, 0, 1. They go first, so that the others avoid their cycles.
    is_fixed = base.staircase & (rows < len(base.checks)) & (columns >= base.message_columns)
    order, shifts = np.argsort(~is_fixed, kind="stable"), np.zeros(len(rows), np.int64)
    shifts[np.flatnonzero(is_fixed & (columns == base.message_columns))[::2]] = 1 % size
    fixed, key = shifts[is_fixed], stream_key("shifts", base.seed)
    shifts[order] = _choose_shifts(rows[order], columns[order], fixed, len(base.checks), opening, size, key)
    return shifts


@kernel
def _choose_shifts(
    rows: Integers, columns: Integers, fixed: Integers, checks: int, opening: int, size: int, key: Word
) -> Integers:
    """After those whose shifts are `fixed`, each edge takes the one that closes the cheapest cycles."""
    shifts, degrees = np.zeros(len(rows), np.int64), np.zeros(columns.max() + 1, np.int64)
    for edge in range(opening):
        degrees[columns[edge]] += 1
    for edge in range(len(fixed)):
        shifts[edge] = fixed[edge]
    for edge in range(len(fixed), len(rows)):
        degrees[columns[edge]] += edge >= opening
        # Where the search would take too long, the circulants are so large that chance leaves few short cycles.
        depth = min(_MOST_COLUMNS - 1, _SEARCH_WORK // ((edge + 1) * len(rows) * size))
        costs = _cycle_costs(rows[: edge + 1], columns[: edge + 1], shifts, degrees, checks, size, depth)
        for other in range(edge):
            if rows[other] == rows[edge] and columns[other] == columns[edge]:
                costs[shifts[other]] = np.iinfo(np.int64).max
                for shift in range(size):
                    if shift != shifts[other] and 2 * (shift - shifts[other]) % size == 0:
                        costs[shift] = max(costs[shift], _FULL_COST)
        cheapest = np.flatnonzero(costs == costs.min())
        shifts[edge] = cheapest[random_below(key, edge, len(cheapest))]
    return shifts


@kernel
def _cycle_costs(
    rows: Integers, columns: Integers, shifts: Integers, degrees: Integers, checks: int, size: int, depth: int
) -> Integers:
    """For each shift of the last edge, the cost of the walks from its row to its column that never turn back.

    They pass up to `depth` other columns. A cycle does the less harm, the more other edges its columns have. One
    through an output does less than one through a check, whose parity is certain.
    """
    last = len(rows) - 1
    costs = np.zeros(size, np.int64)
    if depth == 0:
        return costs
    walks = np.zeros((last, size), np.int64)
    at_rows, at_columns = np.zeros((rows.max() + 1, size), np.int64), np.zeros((len(degrees), size), np.int64)
    at_rows[rows[last], 0] = _FULL_COST
    for step in range(depth + 1):
        at_columns[:] = 0
        for edge in range(last):
            walk, source, target, shift = walks[edge], at_rows[rows[edge]], at_columns[columns[edge]], shifts[edge]
            damping = 1 if rows[edge] < checks else 2
            for place in range(size):
                walk[place] = (source[place] - walk[place]) >> damping
            _add(target[shift:], walk[: size - shift])
            _add(target[:shift], walk[size - shift :])
        costs += at_columns[columns[last]]
        at_rows[:] = 0
        for edge in range(last if step < depth else 0):
            walk, source, shift = walks[edge], at_columns[columns[edge]], shifts[edge]
            share = 256 // max(1, degrees[columns[edge]] - 1)
            _pass_on(walk[: size - shift], source[shift:], share)
            _pass_on(walk[size - shift :], source[:shift], share)
            _add(at_rows[rows[edge]], walk)
    return costs


@kernel
def _add(target: Integers, source: Integers) -> None:
    for place in range(len(target)):
        target[place] += source[place]


@kernel
def _pass_on(walks: Integers, total: Integers, share: int) -> None:
    for place in range(len(walks)):
        walks[place] = ((total[place] - walks[place]) >> 9) * share

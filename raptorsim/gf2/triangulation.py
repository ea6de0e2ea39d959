"""An order in which nearly every row of a sparse matrix can be solved for a column of its own."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Indices, Integers
from raptorsim.gf2.rows import Rows, starts_of
from raptorsim.native.jit import kernel
from raptorsim.native.memory import prefetch_item


def triangulate(rows: Rows, n: int, first_column: int) -> tuple[Indices, Indices]:
    """The rows in order, and the pivot of each: a column from `first_column` on that no later row has.

    A row without one has the pivot -1. These form the gap of Richardson and Urbanke's encoder.
    """
    columns = rows.transposed(n)
    weights = columns.degrees
    weights[:first_column] = 0
    return peel(rows, columns, *room_to_peel(weights), np.zeros(len(rows.indptr) - 1, np.bool_))


def room_to_peel(weights: Integers) -> tuple[NDArray[np.unsignedinteger], Indices, Integers]:
    """The weights, the stacks and their starts. Lower weights fit these stacks too."""
    stack_starts = starts_of(np.cumsum(np.bincount(weights, minlength=2)[::-1])[::-1])
    # Narrow weights stay in the cache, and numpy's large arrays get large pages, which numba's do not.
    narrow = weights.astype(np.min_scalar_type(weights.max(initial=1)))
    return narrow, np.empty(stack_starts[-1], np.int32), stack_starts


@kernel
def peel(
    rows: Rows,
    columns: Rows,
    weights: NDArray[np.unsignedinteger],
    stacks: Indices,
    stack_starts: Integers,
    taken: NDArray[np.bool_],
) -> tuple[Indices, Indices]:
    """Keep taking away a row of the lightest column. There is one stack of columns for each weight."""
    order, pivots = np.empty(len(taken), np.int32), np.empty(len(taken), np.int32)
    tops = stack_starts.copy()
    for column in range(len(weights)):
        stacks[tops[weights[column]]] = column
        tops[weights[column]] += 1
    count, lightest = 0, 1
    while lightest < len(stack_starts) - 1:
        if tops[lightest] == stack_starts[lightest]:
            lightest += 1
            continue
        tops[lightest] -= 1
        column = stacks[tops[lightest]]
        if weights[column] != lightest:
            continue
        edge = columns.indptr[column]
        while taken[columns.indices[edge]]:
            edge += 1
        row = columns.indices[edge]
        taken[row], order[count], pivots[count] = True, row, column if lightest == 1 else -1
        count += 1
        members = rows.indices[rows.indptr[row] : rows.indptr[row + 1]]
        for other in members:
            prefetch_item(weights, other)
        # No branch here could be predicted. Nothing is ever taken from the stack of weight 0.
        for other in members:
            weight: Any = max(np.int64(weights[np.uintp(other)]) - 1, 0)
            weights[np.uintp(other)], stacks[np.uintp(tops[weight])] = weight, other
            tops[weight] += weight > 0
            lightest = min(lightest, weight + (weight == 0) * lightest)
    for row in range(len(taken)):
        if not taken[row]:
            order[count], pivots[count] = row, -1
            count += 1
    return order, pivots

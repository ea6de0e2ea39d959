"""An order in which nearly every row of a sparse matrix can be solved for a column of its own."""

import numpy as np
from numpy.typing import NDArray

from raptorsim.gf2.rows import Indices, Integers, Rows, grouped, starts_of
from raptorsim.native.jit import kernel


def triangulate(rows: Rows, n: int, first_column: int) -> tuple[Indices, Indices]:
    """The rows in order, and the pivot of each: a column from `first_column` on that no later row has.

    A row without one has the pivot -1. These form the gap of Richardson and Urbanke's encoder.
    """
    weights = np.bincount(rows.indices, minlength=n)
    starts = starts_of(weights)
    row_of = np.repeat(np.arange(len(rows.indptr) - 1, dtype=np.int32), rows.degrees)
    columns = Rows(starts, row_of[grouped(rows.indices, starts)])
    weights[:first_column] = 0
    stack_starts = starts_of(np.cumsum(np.bincount(weights, minlength=2)[::-1])[::-1])
    return _peel(rows, columns, weights.astype(np.int32), stack_starts, np.zeros(len(rows.indptr) - 1, np.bool_))


@kernel
def _peel(
    rows: Rows, columns: Rows, weights: Indices, stack_starts: Integers, taken: NDArray[np.bool_]
) -> tuple[Indices, Indices]:
    """Keep taking away a row of the lightest column. There is one stack of columns for each weight."""
    order, pivots = np.empty(len(taken), np.int32), np.empty(len(taken), np.int32)
    stacks, tops = np.empty(stack_starts[-1], np.int32), stack_starts.copy()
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
        for edge in range(rows.indptr[row], rows.indptr[row + 1]):
            other = rows.indices[edge]
            weights[other] -= 1
            if weights[other] > 0:
                stacks[tops[weights[other]]] = other
                tops[weights[other]] += 1
                lightest = min(lightest, weights[other])
    for row in range(len(taken)):
        if not taken[row]:
            order[count], pivots[count] = row, -1
            count += 1
    return order, pivots

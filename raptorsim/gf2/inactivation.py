"""Sparse equations solved exactly, for many frames that each have their own share of them.

Peeling solves for one unknown after another. Where it stalls, an unknown is inactivated: it is carried along as a
symbol. The equations that peeling did not use then hold only those few, and need dense elimination.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Indices, Integers, Words
from raptorsim.gf2.rows import Rows, row_sum
from raptorsim.gf2.triangulation import peel, room_to_peel
from raptorsim.native.jit import intrinsic, kernel, lean_helper
from raptorsim.native.random import counter_word
from raptorsim.system.memory import require_memory

Flags = NDArray[np.bool_]
UNDETERMINED = 2

_ONE = np.uint64(1)


class Solutions(NamedTuple):
    """For each frame: the `values` of the wanted unknowns in the end, and how many were `undetermined` at each stop.

    The first `needed` equations determine every unknown; it is -1 if they never do.
    """

    values: Bits
    undetermined: Integers
    needed: Integers
    inactivations: Integers
    is_consistent: Flags


def peeled(rows: Rows, n: int, given: Flags) -> tuple[Indices, Indices]:
    """For each frame the `n` unknowns in order, and the row that solves each, or -1 for an inactive one.

    `given`, of shape (frames, first rows), marks the rows that a frame has.
    """
    rows = rows.first(given.shape[1])
    weights, stacks, stack_starts = room_to_peel(rows.degrees)
    columns, each = rows.transposed(n), zip(weights * given, np.zeros((len(given), n), np.bool_), strict=True)
    order, pivots = zip(*(peel(columns, rows, own, stacks, stack_starts, taken) for own, taken in each), strict=True)
    return np.array(order), np.array(pivots)


def solve(
    rows: Rows, n: int, given: Flags, sums: Bits, wanted: Indices, starts: Integers, stops: Integers
) -> Solutions:
    """`given` and the right-hand `sums` have the shape (frames, rows).

    Frame f takes the first `starts[f]` rows at once, and then one at a time up to the last of the rising `stops`,
    none of which comes before a start. It takes no more once all is determined.
    """
    frames, at_once = len(given), np.arange(starts.max()) < starts[:, None]
    order, pivots = peeled(rows, n, given[:, : starts.max()] & at_once)
    inactivations = np.count_nonzero(pivots < 0, axis=1)
    size = int(inactivations.max()) + 1
    require_memory((n + size) * size / 8, f"elimination with {size - 1} inactive bits")
    values, undetermined = np.zeros((frames, len(wanted)), np.uint8), np.zeros((frames, len(stops)), np.int64)
    solutions = Solutions(values, undetermined, np.full(frames, -1), inactivations, np.ones(frames, np.bool_))
    _solve_each(rows, given.copy(), np.ascontiguousarray(sums), order, pivots, wanted, starts, stops, solutions)
    return solutions


@kernel
def _solve_each(
    rows: Rows,
    unused: Flags,
    sums: Bits,
    order: Indices,
    pivots: Indices,
    wanted: Indices,
    starts: Integers,
    stops: Integers,
    solutions: Solutions,
) -> None:
    """A term is a packed row of bits: bit 0 is a constant, and bit j stands for the jth inactive unknown."""
    for frame in range(len(unused)):
        n, size = order.shape[1], solutions.inactivations[frame] + 1
        terms, basis = np.zeros((n, (size + 63) // 64), np.uint64), np.zeros((size, (size + 63) // 64), np.uint64)
        term, free, words = np.empty(terms.shape[1], np.uint64), 0, np.zeros(n + size + 64, np.uint64)
        for step in range(n):
            unknown, row = order[frame, step], pivots[frame, step]
            if row < 0:
                free += 1
                terms[unknown, free >> 6] = _ONE << np.uint64(free & 63)
            else:
                _substitute(rows, row, sums[frame, row], terms, term[: free // 64 + 1])
                for index in range(free // 64 + 1):
                    terms[unknown, index] = term[index]
                unused[frame, row] = False
        row = 0
        for stop in range(len(stops)):
            while row < stops[stop] and (free or row < starts[frame]):
                if unused[frame, row]:
                    _substitute(rows, row, sums[frame, row], terms, term)
                    leading = _insert(basis, term)
                    free -= leading > 0
                    solutions.is_consistent[frame] &= leading != 0
                row += 1
            _assign(rows, sums[frame], order[frame], pivots[frame], basis, words)
            for index in range(len(wanted)):
                word = words[wanted[index]]
                solutions.values[frame, index] = np.uint64(UNDETERMINED) if word > _ONE else word
                solutions.undetermined[frame, stop] += word > _ONE
            if not free:
                solutions.needed[frame] = row
                break


@lean_helper
def _substitute(rows: Rows, row: int, constant: int, terms: Words, term: Words) -> None:
    for index in range(len(term)):
        term[index] = 0
    for edge in range(rows.indptr[row], rows.indptr[row + 1]):
        _add(term, terms[np.uintp(rows.indices[np.uintp(edge)])], len(term))
    term[0] ^= np.uint64(constant)


@lean_helper
def _add(term: Words, other: Words, words: int) -> None:
    for index in range(words):
        term[index] ^= other[index]


@lean_helper
def _insert(basis: Words, term: Words) -> int:
    """Row j of the `basis` is empty, or has j as its highest bit. Returns that of the reduced term, or -1."""
    for index in range(len(term) - 1, -1, -1):
        while term[index]:
            leading: int = 64 * index + 63 - _leading_zeros(term[index])
            if not leading:
                return 0
            if not basis[leading, index]:
                _add(basis[leading], term, index + 1)
                return leading
            _add(term, basis[leading], index + 1)
    return -1


@lean_helper
def _assign(rows: Rows, sums: Bits, order: Indices, pivots: Indices, basis: Words, words: Words) -> None:
    """Bit 0 of the `words` is a solution, and the others are 63 random differences between solutions.

    An unknown that is not determined shows in those, but for a chance of 2^-63.
    """
    inactive, count = words[len(order) :], 0
    inactive[0] = _ONE
    for own in range(1, len(basis)):
        word = np.uint64(0) if basis[own, own >> 6] else counter_word(own) << _ONE
        inactive[own] = 0
        for index in range(own // 64 + 1 if not word else 0):
            bits, others = basis[own, index], inactive[64 * index :]
            for bit in range(64):
                word ^= others[bit] & np.uint64(0) - (bits >> np.uint64(bit) & _ONE)
        inactive[own] = word
    for step in range(len(order)):
        unknown, row = order[step], pivots[step]
        count, words[unknown] = count + (row < 0), 0
        words[unknown] = inactive[count] if row < 0 else row_sum(rows, row, words) ^ np.uint64(sums[row])


@intrinsic
def _leading_zeros(_: Any, word: Any) -> Any:
    return types.int64(word), lambda context, builder, _, values: builder.ctlz(
        *values, context.get_constant(types.boolean, False)
    )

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
from raptorsim.native.jit import intrinsic, lean_helper, lean_kernel
from raptorsim.native.memory import aligned_zeros, load, store
from raptorsim.native.random import counter_word
from raptorsim.native.vector import WIDTH
from raptorsim.system.memory import require_memory

Flags = NDArray[np.bool_]
UNDETERMINED = 2

_ONE, _VECTOR = np.uint64(1), WIDTH // 2


class Solutions(NamedTuple):
    """For each frame: the `values` of the wanted unknowns in the end, and how many were `undetermined` at each stop.

    The first `needed` equations determine every unknown; it is -1 if they never do.
    """

    values: Bits
    undetermined: Integers
    needed: Integers
    inactivations: Integers
    is_consistent: Flags


def solve(
    rows: Rows, n: int, given: Flags, sums: Bits, wanted: Indices, starts: Integers, stops: Integers
) -> Solutions:
    """`given` marks the rows that a frame has. It and the right-hand `sums` have the shape (frames, rows).

    Frame f peels its first `starts[f]` rows. It then takes one at a time, until all is determined or the last of the
    rising `stops` is reached.
    """
    frames, first = len(given), rows.first(starts.max())
    columns, (weights, stacks, stack_starts) = first.transposed(n), room_to_peel(first.degrees)
    weights = weights * (given[:, : len(weights)] & (np.arange(len(weights)) < starts[:, None]))
    peeled = [peel(columns, first, own, stacks, stack_starts, np.zeros(n, np.bool_)) for own in weights]
    order, pivots = map(np.array, zip(*peeled, strict=True))
    inactivations = np.count_nonzero(pivots < 0, axis=1)
    # A stop before the start must not know of later rows, so what those solve is inactive too.
    pivots[pivots >= stops[0]], starts = -1, np.minimum(starts, stops[0])
    size = int(np.count_nonzero(pivots < 0, axis=1).max()) + 1
    shape = n + size + 1, (size // (64 * _VECTOR) + 1) * _VECTOR
    require_memory(8 * shape[0] * shape[1], f"elimination with {size - 1} inactive bits")
    values, undetermined = np.zeros((frames, len(wanted)), np.uint8), np.zeros((frames, len(stops)), np.int64)
    solutions = Solutions(values, undetermined, np.full(frames, -1), inactivations, np.ones(frames, np.bool_))
    room = aligned_zeros(shape, np.uint64), np.zeros(n + size + 64, np.uint64)
    _solve_each(rows, given.copy(), np.ascontiguousarray(sums), order, pivots, wanted, starts, stops, solutions, room)
    return solutions


@lean_kernel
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
    room: tuple[Words, Words],
) -> None:
    """A term is a packed row of bits: bit 0 is a constant, and bit j stands for the jth inactive unknown."""
    (terms, words), n = room, order.shape[1]
    for frame in range(len(unused)):
        term, free = terms[-1], 0
        for index in range(terms.size):
            terms.flat[index] = 0
        for step in range(n):
            unknown, row = order[frame, step], pivots[frame, step]
            if row < 0:
                free += 1
                terms[unknown, free >> 6] = _ONE << np.uint64(free & 63)
            else:
                _substitute(rows, row, sums[frame, row], terms, term, free)
                _add(terms[unknown], term, free)
                unused[frame, row] = False
        row, basis = 0, terms[n : n + free + 1]
        for stop in range(len(stops)):
            while row < stops[stop] and (free or row < starts[frame]):
                if unused[frame, row]:
                    _substitute(rows, row, sums[frame, row], terms, term, len(basis))
                    leading = _insert(basis, term)
                    free -= leading > 0
                    solutions.is_consistent[frame] &= leading != 0
                row += 1
            _assign(rows, sums[frame], order[frame], pivots[frame], basis, words)
            values, missing = solutions.values[frame], 0
            for index in range(len(wanted)):
                values[index] = min(words[np.uintp(wanted[index])], np.uint64(UNDETERMINED))
                missing += values[index] == UNDETERMINED
            solutions.undetermined[frame, stop] = missing
            if not free:
                solutions.needed[frame] = row
                break


@lean_helper
def _substitute(rows: Rows, row: int, constant: int, terms: Words, term: Words, highest: int) -> None:
    _add(term, term, highest)  # which clears it
    for edge in range(rows.indptr[row], rows.indptr[row + 1]):
        _add(term, terms[np.uintp(rows.indices[np.uintp(edge)])], highest)
    term[0] ^= np.uint64(constant)


@lean_helper
def _add(term: Words, other: Words, highest: int) -> None:
    """Up to the `highest` bit at least, in whole vectors."""
    own, theirs = term.view(np.int32), other.view(np.int32)
    for index in range(highest // (64 * _VECTOR) + 1):
        store(own, index, load(own, index) ^ load(theirs, index))


@lean_helper
def _insert(basis: Words, term: Words) -> int:
    """Row j of the `basis` is empty, or has j as its highest bit. Returns that of the reduced term, or -1."""
    for index in range(len(term) - 1, -1, -1):
        word = term[index]  # kept in a register, so that no step waits for the last one's sum
        while word:
            leading: int = 64 * index + 63 - _leading_zeros(word)
            if not leading:
                return 0
            other = basis[np.uintp(leading)]
            if not other[index]:
                _add(other, term, leading)
                return leading
            word ^= other[index]
            _add(term, other, leading)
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

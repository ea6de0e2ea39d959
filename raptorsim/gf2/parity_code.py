"""A systematic encoder for any sparse parity-check matrix, dependent rows included.

Most rows are solved by substitution. Only the few that are left, the gap, need dense elimination.
"""

import numpy as np

from raptorsim.aliases import Indices, Integers, Words
from raptorsim.errors import InputError
from raptorsim.gf2.rows import Rows, joined, row_sum, row_sums
from raptorsim.gf2.triangulation import triangulate
from raptorsim.native.jit import kernel, lean_kernel
from raptorsim.native.memory import ahead, prefetch_item

MAX_GAP = 20_000
_CHEAP_GAP = 4_096


class ParityCode:
    """`message_columns` are the `k` columns that carry the message; `k` is n minus the rank unless given.

    With `parity_last` they are the first columns wherever the last ones can hold the parity, as standards
    lay their codes out. The free columns beyond `k` are the `zero_columns`.
    """

    zero_columns: Indices = np.zeros(0, np.int32)

    def __init__(self, n: int, rows: Rows, k: int | None = None, parity_last: bool = False) -> None:
        self.n, self.rows = n, rows
        order, pivots = triangulate(rows, n, max(0, n - len(rows.degrees)) if parity_last else 0)
        if parity_last and (pivots < 0).sum() > _CHEAP_GAP:
            order, pivots = triangulate(rows, n, 0)
        self._solved, self._pivots = rows.selected(order[pivots >= 0]), pivots[pivots >= 0]
        self._gap = rows.selected(order[(pivots < 0) & (rows.degrees[order] > 0)])
        if len(self._gap.degrees) > MAX_GAP:
            raise InputError(
                f"encoding this matrix needs dense elimination of {len(self._gap.degrees)} rows; the limit is {MAX_GAP}"
            )
        free = np.ones(n, bool)
        free[self._pivots] = False
        self._gap_columns, self._gap_inverse = self._solve_gap(np.flatnonzero(free)[::-1])
        free[self._gap_columns] = False
        columns = np.flatnonzero(free).astype(np.int32)
        self.message_columns: Indices = columns[:k]
        self.k = len(self.message_columns)
        self.zero_columns = columns[self.k :]

    def encode(self, messages: Words) -> Words:
        """Shape (blocks, k) to shape (blocks, n)."""
        words = _placed(messages, self.message_columns, np.zeros((len(messages), self.n), np.uint64))
        _substitute(self._solved, self._pivots, words)
        if len(self._gap_columns):
            words[:, self._gap_columns] = _product(self._gap_inverse, row_sums(self._gap, words))
            _substitute(self._solved, self._pivots, words)
        return words

    def _solve_gap(self, free: Integers) -> tuple[Integers, Words]:
        """Columns that can satisfy the gap rows, and the matrix from those rows' syndrome to their values."""
        size = len(self._gap.degrees)
        if size == 0:
            return free[:0], np.zeros((0, 0), np.uint64)
        identity = np.zeros((size, -(-size // 64)), np.uint64)
        identity[np.arange(size), np.arange(size) // 64] = np.uint64(1) << (
            np.arange(size, dtype=np.uint64) % np.uint64(64)
        )
        # A few more columns than rows nearly always reach the rank, and keep the dense part square.
        candidates = free[: size + 64]
        while True:
            system = np.hstack([self._effects(identity, candidates), identity])
            chosen = _eliminate(system, len(candidates))
            sums = np.ascontiguousarray(system[:, -identity.shape[1] :])
            missed = np.zeros(self.n, bool)
            for first in range(len(chosen), size, 64):
                missed |= self._reach(sums[first : first + 64]) != 0
            if not missed.any():  # the other rows really are dependent
                return candidates[chosen], sums[: len(chosen)]
            candidates = np.concatenate([candidates, np.flatnonzero(missed)[::-1][: len(candidates)]])

    def _reach(self, sums: Words) -> Words:
        """Bit i of word c: whether sum i of gap rows depends on column c, once the pivots are substituted."""
        return _reach(self._solved, self._pivots, self._gap, sums, np.zeros(self.n, np.uint64))

    def _effects(self, sums: Words, columns: Integers) -> Words:
        """`_reach` on these columns, as one packed row for each sum."""
        blocks = []
        for first in range(0, len(sums), 64):
            words = np.pad(self._reach(sums[first : first + 64])[columns], (0, -len(columns) % 64))
            bits = np.unpackbits(words.astype("<u8").view(np.uint8).reshape(-1, 8), axis=1, bitorder="little")
            blocks.append(np.ascontiguousarray(np.packbits(bits.T, axis=1, bitorder="little")).view("<u8"))
        return np.vstack(blocks)[: len(sums)]


@kernel
def _placed(values: Words, columns: Indices, words: Words) -> Words:
    for block in range(len(words)):
        for index in range(len(columns)):
            words[block, np.uintp(columns[index])] = values[block, index]
    return words


@lean_kernel
def _substitute(solved: Rows, pivots: Indices, blocks: Words) -> None:
    for block in range(len(blocks)):
        words = blocks[block]
        for row in range(len(pivots) - 1, -1, -1):
            words[pivots[row]] ^= row_sum(solved, row, words)


@lean_kernel
def _add_to_row(rows: Rows, row: int, word: np.uint64, words: Words) -> None:
    if word:
        for edge in range(rows.indptr[row], rows.indptr[row + 1]):
            prefetch_item(words, ahead(rows.indices, edge))
            words[np.uintp(rows.indices[np.uintp(edge)])] ^= word


@kernel
def _reach(solved: Rows, pivots: Indices, gap: Rows, sums: Words, words: Words) -> Words:
    for row in range(len(gap.indptr) - 1):
        word = np.uint64(0)
        for index in range(len(sums)):
            word |= ((sums[index, row >> 6] >> np.uint64(row & 63)) & np.uint64(1)) << np.uint64(index)
        _add_to_row(gap, row, word, words)
    for row in range(len(pivots)):
        _add_to_row(solved, row, words[pivots[row]], words)
    return words


@kernel
def _eliminate(system: Words, columns: int) -> Integers:
    """Gauss-Jordan on the first `columns` bits of each row, in place. Returns the pivot of each leading row."""
    chosen, rank = np.empty(len(system), np.int64), 0
    for column in range(columns):
        word, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
        found = rank
        while found < len(system) and not system[found, word] & bit:
            found += 1
        if found == len(system):
            continue
        pivot = system[found, word:].copy()
        for index in range(len(pivot)):
            system[found, word + index] = system[rank, word + index]
            system[rank, word + index] = pivot[index]
        for row in range(len(system)):
            if row != rank and system[row, word] & bit:
                target = system[row, word:]
                for index in range(len(pivot)):
                    target[index] ^= pivot[index]
        chosen[rank] = column
        rank += 1
    return chosen[:rank]


@kernel
def _product(matrix: Words, words: Words) -> Words:
    result = np.empty((len(words), len(matrix)), np.uint64)
    for block in range(len(words)):
        for row in range(len(matrix)):
            total = np.uint64(0)
            for column in range(words.shape[1]):
                total ^= words[block, column] * ((matrix[row, column >> 6] >> np.uint64(column & 63)) & np.uint64(1))
            result[block, row] = total
    return result


class Copies(ParityCode):
    """A code several times side by side. The last `reserved` message bits of each copy are no part of the message."""

    def __init__(self, block: ParityCode, blocks: int, reserved: int = 0) -> None:
        self._block, self._share = block, block.k - reserved
        starts = block.n * np.arange(blocks, dtype=np.int32)
        self.n, self.k = blocks * block.n, blocks * self._share
        self.rows = joined([Rows(block.rows.indptr, block.rows.indices + start) for start in starts])
        self.message_columns = (starts[:, None] + block.message_columns[: self._share]).ravel()

    def encode(self, messages: Words) -> Words:
        return self._block.encode(self._completed(messages.reshape(-1, self._share))).reshape(len(messages), self.n)

    def _completed(self, shares: Words) -> Words:
        """With the reserved bits."""
        return shares

"""Sparse binary rows, the form in which both graphs are built."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Indices, Integers, Words
from raptorsim.native.jit import kernel, lean_helper
from raptorsim.native.memory import AHEAD, ahead, prefetch_item


class Rows(NamedTuple):
    """Row r has its ones in the columns `indices[indptr[r]:indptr[r + 1]]`."""

    indptr: Integers
    indices: Indices

    @property
    def degrees(self) -> Integers:
        return np.diff(self.indptr)

    def selected(self, rows: NDArray[np.integer]) -> "Rows":
        indptr = starts_of(self.degrees[rows])
        return Rows(indptr, _copied(self.indices, self.indptr[rows], indptr, np.empty(indptr[-1], np.int32)))

    def first(self, count: int) -> "Rows":
        return Rows(self.indptr[: count + 1], self.indices[: self.indptr[count]])

    def extended(self, columns: NDArray[np.integer]) -> "Rows":
        """With one more column at the end of each row."""
        return Rows(self.indptr + np.arange(len(self.indptr)), np.insert(self.indices, self.indptr[1:], columns))

    def transposed(self, n: int) -> "Rows":
        """The rows of each of the `n` columns, in rising order."""
        indptr = starts_of(_counted(self.indices, np.zeros(n, np.int32)))
        return Rows(indptr, _rows_by_column(self, indptr.astype(np.int32), np.empty_like(self.indices)))


def starts_of(lengths: NDArray[np.integer]) -> Integers:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def joined(parts: list[Rows]) -> Rows:
    degrees = np.concatenate([part.degrees for part in parts])
    return Rows(starts_of(degrees), np.concatenate([part.indices for part in parts]))


@lean_helper
def row_sum(rows: Rows, row: int, words: NDArray[np.unsignedinteger]) -> np.uint64:
    edge, end, one = np.uintp(rows.indptr[np.uintp(row)]), np.uintp(rows.indptr[np.uintp(row + 1)]), np.uintp(1)
    total = np.uint64(0)
    # Two at a time: the compiler's own unrolling costs a short row more than it saves.
    while edge + one < end:
        total ^= words[np.uint32(rows.indices[edge])] ^ words[np.uint32(rows.indices[edge + one])]
        edge += one + one
    if edge < end:
        total ^= words[np.uint32(rows.indices[edge])]
    return total


@kernel
def row_sums(rows: Rows, words: Words) -> Words:
    """Shape (blocks, columns) to shape (blocks, rows)."""
    sums = np.empty((len(words), len(rows.indptr) - 1), np.uint64)
    for block in range(len(words)):
        columns = words[block]
        for row in range(sums.shape[1]):
            sums[block, row] = row_sum(rows, row, columns)
    return sums


@kernel
def _copied(indices: Indices, sources: Integers, indptr: Integers, copy: Indices) -> Indices:
    for row in range(len(sources)):
        for offset in range(indptr[row + 1] - indptr[row]):
            copy[np.uintp(indptr[row] + offset)] = indices[np.uintp(sources[row] + offset)]
    return copy


@kernel
def _counted(indices: Indices, counts: Indices) -> Indices:
    for edge in range(len(indices)):
        prefetch_item(counts, ahead(indices, edge))
        counts[np.uintp(indices[edge])] += 1
    return counts


@kernel
def _rows_by_column(rows: Rows, places: Indices, found: Indices) -> Indices:
    for row in range(len(rows.indptr) - 1):
        for edge in range(rows.indptr[row], rows.indptr[row + 1]):
            prefetch_item(places, ahead(rows.indices, edge, 2 * AHEAD))
            prefetch_item(found, places[np.uintp(ahead(rows.indices, edge))])
            column = np.uintp(rows.indices[np.uintp(edge)])
            found[np.uintp(places[column])] = row
            places[column] += 1
    return found

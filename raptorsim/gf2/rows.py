"""Sparse binary rows, the form in which both graphs are built."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.native.jit import kernel, lean_helper

# Bit f of each word belongs to frame f, so one pass encodes 64 frames.
Words = NDArray[np.uint64]
Integers = NDArray[np.int64]
Indices = NDArray[np.int32]


class Rows(NamedTuple):
    """Row r has its ones in the columns `indices[indptr[r]:indptr[r + 1]]`."""

    indptr: Integers
    indices: Indices

    @property
    def degrees(self) -> Integers:
        return np.diff(self.indptr)

    def selected(self, rows: NDArray[np.integer]) -> "Rows":
        degrees = self.degrees[rows]
        indptr = starts_of(degrees)
        return Rows(indptr, self.indices[np.repeat(self.indptr[rows] - indptr[:-1], degrees) + np.arange(indptr[-1])])


def starts_of(lengths: NDArray[np.integer]) -> Integers:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def joined(parts: list[Rows]) -> Rows:
    degrees = np.concatenate([part.degrees for part in parts])
    return Rows(starts_of(degrees), np.concatenate([part.indices for part in parts]))


@lean_helper
def row_sum(rows: Rows, row: int, words: NDArray[np.unsignedinteger]) -> np.uint64:
    total = np.uint64(0)
    for edge in range(rows.indptr[row], rows.indptr[row + 1]):
        total ^= words[np.uintp(rows.indices[np.uintp(edge)])]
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
def grouped(keys: Indices, starts: Integers) -> Indices:
    """The positions in `keys`, sorted by key in linear time; those of key i begin at `starts[i]`."""
    places, order = starts.copy(), np.empty(len(keys), np.int32)
    for position in range(len(keys)):
        order[places[keys[position]]] = position
        places[keys[position]] += 1
    return order

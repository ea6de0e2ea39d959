"""A matrix that lists its ones: the columns of each check, or pairs of a row and a column."""

from collections.abc import Iterator

import numpy as np

from raptorsim.formats.matrices.base_matrix import MOST_PARALLEL_EDGES
from raptorsim.model.matrix import ParityCheckMatrix, matrix_of_ones

Lists = list[list[int]]


def without_counts(lists: Lists) -> Lists:
    """Without a line's own length before it, which may follow the line's number, and the zeros past that length."""
    numbered = any([row[:1] for row in lists] == [[first + i] for i in range(len(lists))] for first in (0, 1))
    for at in range(1 + numbered) if len(lists) > 1 else ():
        ends = [at + 1 + row[at] if len(row) > at else at + 2 for row in lists]
        fit = all(at + 1 < end <= len(row) and not any(row[end:]) for row, end in zip(lists, ends, strict=True))
        if fit:
            return [row[at + 1 : end] for row, end in zip(lists, ends, strict=True)]
    return lists


def without_padding(lists: Lists) -> Lists:
    """Zeros at the end of lines that are all equally long."""
    if len(set(map(len, lists))) > 1:
        return lists
    return [row[: max((place + 1 for place, number in enumerate(row) if number), default=0)] for row in lists]


def listed_matrices(lists: Lists, name: str) -> Iterator[tuple[ParityCheckMatrix, str]]:
    """Each reading that uses every column and leaves a message, the likeliest first, and its form in words."""
    if len(lists) > 4 and ({len(row) for row in lists} == {2} or all(row[2:] == [1] for row in lists)):
        rows, columns = sorted(np.array(lists).T[:2], key=np.max)
        if found := _matrix(rows - columns.min(), columns, name):
            yield found, f"pairs of a row and a column, counted from {columns.min()}"
    counted = without_counts(lists)
    bare = without_padding(counted)
    # In unsorted lists a last 0 could be column 0, and several could be a protograph's.
    is_padded = all(row == sorted(row) and 0 not in row for row in bare)
    is_large = any(column > MOST_PARALLEL_EDGES for row in bare for column in row) and all(map(all, bare))
    for each in [bare] * is_padded + [counted] + [bare] * is_large + [without_padding(lists)] * (counted != lists):
        rows = np.repeat(np.arange(len(each)), list(map(len, each)))
        columns = np.array([column for row in each for column in row], np.int64)
        if len(columns) and (found := _matrix(rows, columns, name)):
            yield found, f"each check's columns, counted from {columns.min()}"


def bears_out(header: list[int], matrix: ParityCheckMatrix) -> bool:
    """Its two sizes in either order, and then nothing but other facts of it."""
    widths = np.diff(matrix.indptr).max(), np.bincount(matrix.indices).max()
    facts = {matrix.m, matrix.n - matrix.m, len(matrix.indices), *widths}
    return sorted(header[:2]) == [matrix.m, matrix.n] and set(header[2:]) <= facts


def _matrix(rows: np.ndarray, columns: np.ndarray, name: str) -> ParityCheckMatrix | None:
    first, m, n = int(columns.min()), int(rows.max()) + 1, len(np.unique(columns))
    complete = first <= 1 and columns.max() == first + n - 1 and rows.min() == 0 and len(np.unique(rows)) == m < n
    distinct = complete and len(np.unique(rows * (n + 1) + columns)) == len(rows)
    return matrix_of_ones((m, n), rows, columns - first, name) if distinct else None

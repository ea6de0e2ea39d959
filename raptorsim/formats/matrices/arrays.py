"""A parity-check matrix from a dense array or a scipy sparse matrix."""

from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_integer, shown
from raptorsim.errors import InputError
from raptorsim.formats.matrices.base_matrix import not_bits
from raptorsim.formats.notes import note_reading
from raptorsim.model.matrix import ParityCheckMatrix, matrix_of_ones


def checked_array(source: Any) -> Any:
    """Real numbers in two dimensions. Sparse matrices are known by their methods, which spares importing scipy."""
    sparse = hasattr(source, "tocoo")
    try:
        array: Any = source if sparse else np.asarray(source)
    except (ValueError, TypeError):
        raise InputError("the rows of a matrix must be equally long") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"a matrix must be a file or a two-dimensional array of 0 and 1, not {shown(source)}")
    check_integer("the number of rows", array.shape[0], 1, MAX_MATRIX_SIDE)
    check_integer("the number of columns", array.shape[1], 1, MAX_MATRIX_SIDE)
    return array


def matrix_from_array(source: Any, name: str = "matrix") -> ParityCheckMatrix:
    """Rows are checks."""
    array = checked_array(source)
    (m, n), sparse = array.shape, hasattr(array, "tocoo")
    check_integer("the number of ones", array.nnz if sparse else np.count_nonzero(array), 1, MAX_MATRIX_ONES)
    if sparse:
        array = array.tocoo().tocsr()  # a copy, with repeated entries summed
        array.eliminate_zeros()
        rows, columns, values = np.repeat(np.arange(m), np.diff(array.indptr)), array.indices, array.data
    else:
        rows, columns = np.nonzero(array)
        values = array[rows, columns]
    if (values != 1).any():
        at = (values != 1).argmax()
        fault = f"a matrix holds only 0 and 1, but entry [{rows[at]}, {columns[at]}] is {values[at]}"
        raise InputError(fault) if sparse or (values % 1).any() else not_bits(array, f"{fault}: ")
    matrix = matrix_of_ones((m, n), rows, columns, name)
    if m > n:
        note_reading(matrix, "has more rows than columns, and may need transposing; each row is taken as a check")
    elif 3 <= m < n and _is_identity(rows, columns, 0, m) and not _is_identity(rows, columns, n - m, m):
        note_reading(matrix, "begins with an identity, as a generator matrix does; each row is taken as a check")
    return matrix


def _is_identity(rows: Integers, columns: Integers, first: int, size: int) -> bool:
    inside = (columns >= first) & (columns < first + size)
    return inside.sum() == size and bool((columns[inside] - first == rows[inside]).all())

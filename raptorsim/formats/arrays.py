"""A parity-check matrix from a dense array or a scipy sparse matrix."""

from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_integer, shown
from raptorsim.errors import InputError
from raptorsim.model.matrix import ParityCheckMatrix


def matrix_from_array(source: Any) -> ParityCheckMatrix:
    """Rows are checks. Sparse matrices are known by their methods, which spares importing scipy."""
    sparse = hasattr(source, "tocoo")
    try:
        array: Any = source if sparse else np.asarray(source)
    except (ValueError, TypeError):
        raise InputError("the rows of a matrix must be equally long") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"a matrix must be a file or a two-dimensional array of 0 and 1, not {shown(source)}")
    m = check_integer("the number of rows", array.shape[0], 1, MAX_MATRIX_SIDE)
    n = check_integer("the number of columns", array.shape[1], 1, MAX_MATRIX_SIDE)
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
        raise InputError(f"a matrix holds only 0 and 1, but entry [{rows[at]}, {columns[at]}] is {values[at]}")
    return ParityCheckMatrix(n, np.searchsorted(rows, np.arange(m + 1)), columns)

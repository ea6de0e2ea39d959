"""A sparse binary parity-check matrix."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.aliases import Indices, Integers
from raptorsim.arguments.limits import MAX_DEGREE, MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_integer
from raptorsim.errors import InputError

if TYPE_CHECKING:
    from raptorsim.gf2.parity_code import ParityCode


@dataclass(frozen=True, eq=False, init=False)
class ParityCheckMatrix:
    """Row r has its ones in the columns `indices[indptr[r]:indptr[r + 1]]`, as in scipy's CSR format.

    `punctured` lists the columns that are not sent. The arrays are checked, sorted copies.
    """

    n: int
    indptr: Integers
    indices: Indices
    punctured: Indices
    name: str

    def __init__(
        self, n: int, indptr: ArrayLike, indices: ArrayLike, punctured: ArrayLike = (), name: str = "matrix"
    ) -> None:
        n = check_integer("the number of columns", n, 1, MAX_MATRIX_SIDE)
        starts = _integers("row starts", indptr, MAX_MATRIX_ONES)
        columns = _integers("column indices", indices, n - 1)
        check_integer("the number of rows", len(starts) - 1, 1, MAX_MATRIX_SIDE)
        weights = np.diff(starts)
        if starts[0] != 0 or starts[-1] != len(columns) or weights.min() < 0:
            raise InputError("row starts must rise from 0 to the number of ones")
        ones = np.sort(np.repeat(np.arange(len(weights)), weights) * n + columns)
        repeated = ones[1:][ones[1:] == ones[:-1]]
        if len(repeated):
            raise InputError(f"row {repeated[0] // n} lists column {repeated[0] % n} twice")
        heaviest = max(weights.max(), np.bincount(columns, minlength=1).max())
        check_integer("the largest row or column weight", heaviest, 1, MAX_DEGREE)
        unsent = np.unique(_integers("punctured columns", punctured, n - 1)).astype(np.int32)
        if len(unsent) == n:
            raise InputError("every column is punctured")
        vars(self).update(n=n, indptr=starts, indices=(ones % n).astype(np.int32), punctured=unsent, name=name)

    @classmethod
    def from_rows(
        cls, n: int, rows: Iterable[Iterable[int]], punctured: ArrayLike = (), name: str = "matrix"
    ) -> "ParityCheckMatrix":
        """From the columns, counted from 0, of each row's ones."""
        lists = [list(row) for row in rows]
        starts = np.cumsum([0, *map(len, lists)])
        return cls(n, starts, [column for row in lists for column in row], punctured, name)

    @property
    def m(self) -> int:
        """The number of rows, dependent ones included."""
        return len(self.indptr) - 1

    @property
    def k(self) -> int:
        """The message bits: n minus the rank."""
        return self._code.k

    @cached_property
    def _code(self) -> "ParityCode":
        from raptorsim.gf2.parity_code import ParityCode, Rows  # numba is slow to import, and files need none

        return ParityCode(self.n, Rows(self.indptr.copy(), self.indices.copy()), parity_last=True)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the ones and the punctured columns; the name is no part of it."""
        parts = ([self.n, self.m], self.indptr, self.indices, self.punctured)
        return hashlib.sha256(b"".join(np.asarray(part, "<i8").tobytes() for part in parts)).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ParityCheckMatrix) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


def matrix_of_ones(
    shape: tuple[int, int], rows: Integers, columns: Integers, name: str = "matrix", punctured: ArrayLike = ()
) -> ParityCheckMatrix:
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(shape[0] + 1))
    return ParityCheckMatrix(shape[1], starts, columns[order], punctured, name)


def parity_code(matrix: ParityCheckMatrix) -> "ParityCode":
    """The matrix's encoder, built once."""
    if matrix.k == 0:
        raise InputError(f"{matrix.name} has rank {matrix.n} on {matrix.n} columns, so it carries no message")
    return matrix._code


def _integers(name: str, values: ArrayLike, largest: int) -> Integers:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a flat list of whole numbers")
    if array.size and (array.min() < 0 or array.max() > largest):
        raise InputError(f"{name} must lie between 0 and {largest}")
    return array.astype(np.int64)

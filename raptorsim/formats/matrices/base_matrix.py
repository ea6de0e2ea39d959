"""A quasi-cyclic matrix as shifts of Z x Z identity blocks, and its lifting."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.errors import InputError
from raptorsim.formats.notes import note
from raptorsim.model.matrix import ParityCheckMatrix

SHIFT_RULES = ("mod", "scale")
NEEDS_LIFTING = "for a base matrix of shifts give --lifting Z, and for a protograph use --ensemble"

# IEEE 802.16e states its shifts for this block size.
_WIMAX_Z = 96


class PerhapsProtograph(InputError):
    """Whole numbers that are no binary matrix, and mark no zero block as a base matrix of shifts would."""


@dataclass(frozen=True)
class BaseMatrix:
    """Block (rows[i], columns[i]) has a one at each (k, (k + shifts[i]) mod Z). A block may have several."""

    shape: tuple[int, int]
    rows: Integers
    columns: Integers
    shifts: Integers
    z: int | None = None
    punctured: Integers = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def from_array(cls, array: Any) -> "BaseMatrix":
        """-1 is a zero block."""
        if hasattr(array, "tocoo"):
            raise InputError("a sparse matrix cannot tell shift 0 from a zero block; give a dense one with -1")
        wrong = (array != np.round(array.astype(float))) | (array < -1) | (array > 10**9)
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"a shift is a whole number from -1 up, but entry [{row}, {column}] is {array[row, column]}"
            )
        rows, columns = np.nonzero(array >= 0)
        return cls(array.shape, rows, columns, array[rows, columns].astype(np.int64))

    @property
    def edges(self) -> Integers:
        """The protograph: how many shifts each block has."""
        counts = np.zeros(self.shape, np.int64)
        np.add.at(counts, (self.rows, self.columns), 1)
        return counts

    def lifted(self, z: int, rule: str | None = None, name: str = "matrix") -> ParityCheckMatrix:
        m, n = (side * z for side in self.shape)
        if max(m, n) > MAX_MATRIX_SIDE:
            raise InputError(f"{m} rows by {n} columns is past the limit of {MAX_MATRIX_SIDE}")
        if not 1 <= len(self.shifts) * z <= MAX_MATRIX_ONES:
            raise InputError(f"a matrix has 1 to {MAX_MATRIX_ONES} ones, not {len(self.shifts) * z}")
        shifts = self._reduced(z, rule, name)
        blocks = np.sort((self.rows * self.shape[1] + self.columns) * z + shifts)
        if (equal := blocks[1:][blocks[1:] == blocks[:-1]]).size:
            row, column = divmod(int(equal[0]) // z, self.shape[1])
            raise InputError(f"block row {row + 1}, column {column + 1} has the shift {equal[0] % z} twice at Z = {z}")
        weights, offsets = np.bincount(self.rows, minlength=self.shape[0]), np.arange(z, dtype=np.int32)
        indices = [
            (row // z % self.shape[1] * z + (offsets[:, None] + row) % z).astype(np.int32).ravel()
            for row in np.split(blocks, np.cumsum(weights)[:-1])
        ]
        starts = np.concatenate(([0], np.cumsum(np.repeat(weights, z))))
        return ParityCheckMatrix(
            n, starts, np.concatenate(indices), (self.punctured[:, None] * z + offsets).ravel(), name
        )

    def _reduced(self, z: int, rule: str | None, name: str) -> Integers:
        largest = self.shifts.max()
        if rule == "scale":
            if largest >= _WIMAX_Z:
                raise InputError(f"--shifts scale takes shifts for Z = {_WIMAX_Z}, so none can be {largest}")
            return self.shifts * z // _WIMAX_Z
        if rule is None and largest >= z:
            note(
                f"{name} has shifts up to {largest}, which are taken mod Z = {z} as in 5G; "
                "WiMAX needs --shifts scale, and --shifts mod confirms this reading"
            )
        return self.shifts % z

"""A quasi-cyclic matrix as shifts of Z x Z identity blocks, and its lifting."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.errors import InputError
from raptorsim.formats.notes import note
from raptorsim.model.matrix import ParityCheckMatrix

SHIFT_RULES = ("mod", "scale")
# More parallel edges than this are no protograph.
MOST_PARALLEL_EDGES = 20

# IEEE 802.16e states its shifts for this block size.
_WIMAX_Z = 96
_5G_SHAPES = ((46, 68), (42, 52))


class PerhapsProtograph(InputError):
    """Whole numbers that are no binary matrix, and mark no zero block as a base matrix of shifts would."""


def not_bits(lines: Sequence[Sequence[int]], fault: str = "") -> InputError:
    """The refusal of whole numbers that are no matrix as they stand, with what they seem to be.

    It names an option only where that would read them as what they seem.
    """
    numbers, widths = np.concatenate(lines), {len(line) for line in lines}
    wide, kind = len(widths) == 1 and len(lines) < min(widths), InputError
    if numbers.min() < -1 or (numbers.min() < 0 and (len(widths) > 1 or len(lines) > 2 * min(widths))):
        seems = "neither bits nor lists; a base matrix has equally long rows, with -1 for a zero block"
    elif numbers.min() < 0:
        seems = "a base matrix of shifts; give its block size as --lifting Z, or take its protograph with --ensemble"
    elif wide and numbers.max() <= MOST_PARALLEL_EDGES:
        seems, kind = "a protograph, which --ensemble takes", PerhapsProtograph
        seems += ", or shifts with no zero block, which need --lifting Z" * lacks_zero_blocks(numbers)
    elif len(lines) == 1:
        seems = "a list of values, not a matrix"
    elif wide and lacks_zero_blocks(numbers):
        seems = "a base matrix of shifts with no zero block; if so, give its block size as --lifting Z"
    elif wide:
        seems = "a non-binary matrix, or shifts with 0 for a zero block; a base matrix has -1 there"
    elif len(lines) >= len(used := np.unique(numbers)) >= used[-1]:
        seems = "the checks of each bit, which would leave no message; list one check's columns, not one bit's checks"
    elif len(used) > used[-1] / 2 or len(lines) < 3 or min(widths) < 2:
        seems = "the columns of each check, but some are missing or repeated, or a header does not match them"
    else:
        seems = "a table of parity addresses, as in DVB-S2 and ATSC, of no standard's length; give that as FILE:BITS"
    return kind(f"{fault}the numbers seem to be {seems}")


def lacks_zero_blocks(shifts: Integers) -> bool:
    """Whether so few are 0 that it cannot stand for one. A first row and column of 0 is a usual form."""
    return bool(np.mean(shifts == 0) < 1 / 3 or (np.mean(shifts == 0) <= 1 / 2 and not shifts[:2].any()))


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

    def note_unsent(self, name: str) -> None:
        """Tables of 5G do not say what it punctures."""
        if self.shape in _5G_SHAPES and not len(self.punctured):
            k, n = self.shape[1] - self.shape[0], self.shape[1]
            note(
                f"{name} seems to be a 5G base graph, and all of it is sent here, at rate {k / n:.4f}; "
                f"5G never sends its first two block columns, and --puncture 1,2 gives its rate 1/{(n - 2) // k}"
            )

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
        punctured = (self.punctured[:, None] * z + offsets).ravel()
        return ParityCheckMatrix(n, starts, np.concatenate(indices), punctured, name)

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

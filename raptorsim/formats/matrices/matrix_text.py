"""What rows of cells say: a matrix of bits, a base matrix of shifts, or the columns of each check."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_MATRIX_ONES
from raptorsim.arguments.values import check_integer, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.cells import Row
from raptorsim.formats.containers.numerals import DECIMAL, decimal
from raptorsim.formats.matrices.base_matrix import NEEDS_LIFTING, BaseMatrix, PerhapsProtograph
from raptorsim.formats.notes import note_reading
from raptorsim.model.matrix import ParityCheckMatrix

_BLANKS = ("", ".")
_DASHES = ("-", "--")


@dataclass(frozen=True)
class Grid:
    rows: list[Row]

    @cached_property
    def meanings(self) -> dict[str, tuple[int, ...]]:
        """The numbers in each distinct cell: none for a zero block, and several for a sum of shifts."""
        cells = {cell for row in self.rows for cell in row.cells}
        decimal_commas = all("," in cell for cell in cells if cell)
        meanings = {cell: _numbers(cell, decimal_commas) for cell in cells}
        if None in meanings.values():
            line, cell = next((row.line, cell) for row in self.rows for cell in row.cells if meanings[cell] is None)
            raise InputError(f"line {line}: {shown(cell)} is not a whole number from -1 to 999999999")
        return {cell: numbers or () for cell, numbers in meanings.items()}

    @cached_property
    def marks_zero_blocks(self) -> bool:
        """Whether 0 is a shift, as something else stands for nothing."""
        empty = {cell for cell, numbers in self.meanings.items() if not numbers}
        several = any(len(numbers) > 1 for numbers in self.meanings.values())
        return several or bool(empty - set(_BLANKS)) or (bool(empty) and (0,) in self.meanings.values())

    @property
    def is_binary(self) -> bool:
        return not self.marks_zero_blocks and set(self.meanings.values()) <= {(), (0,), (1,)}

    def values(self) -> Integers:
        """With 0 for a blank."""
        rows = self._rectangle()
        value = {cell: sum(numbers) for cell, numbers in self.meanings.items()}
        kind = np.min_scalar_type(max(value.values()))
        return np.array([np.fromiter(map(value.__getitem__, row.cells), kind) for row in rows])

    def base_matrix(self) -> BaseMatrix:
        rows = self._rectangle()
        count = sum(len(self.meanings[cell]) for row in rows for cell in row.cells)
        check_integer("the number of shifts", count, 1, MAX_MATRIX_ONES)
        blocks = (
            (place, column, shift)
            for place, row in enumerate(rows)
            for column, cell in enumerate(row.cells)
            for shift in self.meanings[cell]
        )
        return BaseMatrix((len(rows), len(rows[0].cells)), *np.fromiter(blocks, (np.int64, 3), count).T)

    def without_size_line(self) -> "Grid":
        """A first line of the rows and columns, in either order, that the others bear out."""
        first, *others = self.rows
        sizes = sorted(map(str, (len(others), len(others[0].cells)))) if others else None
        stated = [cell for cell in first.cells if cell]
        return Grid(others) if sorted(stated) == sizes and len(others[0].cells) > 2 else self

    def check_lists(self, name: str) -> ParityCheckMatrix:
        """Base matrices and protographs are rows of numbers too, so only lists that use every column pass."""
        for line, cell in self._cells_inside():
            if len(self.meanings[cell]) != 1:
                raise InputError(f"line {line}: {shown(cell) if cell else 'an empty cell'} is no bit; {NEEDS_LIFTING}")
        lists = _bare([[self.meanings[cell][0] for cell in row.cells if self.meanings[cell]] for row in self.rows])
        used = {column for row in lists for column in row}
        first, n = min(used, default=0), len(used)
        if first > 1 or max(used, default=0) != first + n - 1 or any(len(set(row)) < len(row) for row in lists):
            raise PerhapsProtograph(
                f"the rows are neither bits nor lists of a check's columns that use all; {NEEDS_LIFTING}"
            )
        if len(lists) >= n:
            raise InputError(
                f"{len(lists)} lists of {n} columns would leave no message; each line must list one check's columns, "
                f"not one bit's checks; {NEEDS_LIFTING}"
            )
        matrix = ParityCheckMatrix.from_rows(n, ([column - first for column in row] for row in lists), name=name)
        note_reading(matrix, f"is taken to list each check's columns, counted from {first} (shifts need --lifting Z)")
        return matrix

    def _cells_inside(self) -> Iterator[tuple[int, str]]:
        """Not the blanks that fill up a short list, whose columns never repeat as bits do."""
        for row in self.rows:
            filled = [cell for cell in row.cells if cell not in _BLANKS]
            for cell in row.cells[: len(filled)] if len(set(filled)) == len(filled) else row.cells:
                yield row.line, cell

    def _rectangle(self) -> list[Row]:
        for row in self.rows:
            if len(row.cells) != len(self.rows[0].cells):
                raise InputError(
                    f"line {row.line} has {len(row.cells)} entries but line {self.rows[0].line} has "
                    f"{len(self.rows[0].cells)}; between spaces, write - or -1 for a zero block"
                )
        return self.rows


def _numbers(cell: str, decimal_commas: bool) -> tuple[int, ...] | None:
    if cell in _BLANKS + _DASHES:
        return ()
    if cell.lower() in ("true", "false"):
        return (int(cell.lower() == "true"),)
    if re.fullmatch(r"\d{1,9}(?: ?[+/;] ?\d{1,9})+" if decimal_commas else r"\d{1,9}(?: ?[+/;,] ?\d{1,9})+", cell):
        return tuple(map(int, re.findall(r"\d+", cell)))
    value = decimal(cell) if re.fullmatch(f"[-+]?{DECIMAL}", cell) else -2.0
    if not (-1 <= value < 1e9 and value.is_integer()):
        return None
    return () if value == -1 else (int(value),)


def _bare(lists: list[list[int]]) -> list[list[int]]:
    """Without a line of sizes, each list's own length before it, and zeros that pad lists counted from 1."""
    head, rest = lists[0], lists[1:]
    largest = max((max(row, default=0) for row in rest), default=0)
    if len(head) == 2 and sorted(head) in ([len(rest), largest], [len(rest), largest + 1]):
        lists = rest
    if len(lists) > 1 and all(row and row[0] == len(row) - 1 for row in lists):
        lists = [row[1:] for row in lists]
    unpadded = [[column for column in row if column] for row in lists]
    padded = all(row[: len(bare)] == sorted(bare) for row, bare in zip(lists, unpadded, strict=True))
    return unpadded if padded and len({len(row) for row in lists}) == 1 else lists

"""What rows of cells say: a matrix of bits, a base matrix of shifts, or lists of ones or of addresses."""

import contextlib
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
from raptorsim.formats.containers.text import DECIMAL, decimal
from raptorsim.formats.matrices.addresses import addressed_matrix
from raptorsim.formats.matrices.base_matrix import BaseMatrix, not_bits
from raptorsim.formats.matrices.lists import Lists, bears_out, listed_matrices, without_counts, without_padding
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
            hint = "; if these are shifts, a zero block is -1" * bool(re.fullmatch(r"-\d+", cell))
            raise InputError(f"line {line}: {shown(cell)} is not a whole number from -1 to 999999999{hint}")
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
        """One or two first lines of the rows and columns, in either order, that the others bear out."""
        for count in (1, 2):
            stated, others = [cell for row in self.rows[:count] for cell in row.cells if cell], self.rows[count:]
            sizes = sorted((len(others), len(others[0].cells))) if others and len(stated) == 2 else None
            if sizes and sizes[-1] > 2 < len(others[0].cells) and sorted(_whole(stated)) == sizes:
                return Grid(others)
        return self

    def self_evident(self, name: str, length: int | None) -> tuple[ParityCheckMatrix, str] | None:
        """Lists that bear out their header, or parity addresses that bear out a length. No option changes those."""
        for header, body in self._headers():
            for matrix, form in listed_matrices(body, name):
                if bears_out(header, matrix):
                    if matrix.n < 20 or len(body) > matrix.n:
                        note_reading(matrix, f"is taken to list {form}, under a header")
                    return matrix, form
                if matrix.n >= 20 and bears_out(header[:2], matrix):
                    raise InputError(f"the file seems to list {form}, but its header has more than sizes: {header}")
        lines = self._addresses if length or len(self.rows) > 8 else None
        if lines and (addressed := addressed_matrix(lines, length, name)):
            if not length:
                note_reading(addressed, "is taken as a table of parity addresses, as in DVB-S2 and ATSC")
            return addressed, "parity addresses"
        return None

    def check_lists(self, name: str) -> tuple[ParityCheckMatrix, str]:
        """Base matrices and protographs are rows of numbers too, so only lists that use every column pass."""
        for row in self.rows:
            filled = [cell for cell in row.cells if cell not in _BLANKS]
            # Blanks may fill up a short list, whose columns never repeat as bits do.
            for cell in row.cells[: len(filled)] if len(set(filled)) == len(filled) else row.cells:
                if len(self.meanings[cell]) != 1:
                    fault = f"line {row.line}: {shown(cell) if cell else 'an empty cell'} is no bit; "
                    if not cell and set(self.meanings.values()) <= {(), (0,), (1,)}:
                        raise InputError(f"{fault}write 0 or 1 there")
                    raise not_bits([[-1] * len(row.cells) for row in self.rows], fault)
        lists = self._lists or [[]]
        for matrix, form in () if _has_header(lists) else listed_matrices(lists, name):
            note_reading(matrix, f"is taken to list {form}")
            return matrix, form
        raise not_bits(lists)

    def refuse_addresses(self) -> None:
        """Lifted, they would be another code."""
        lines = None if self.marks_zero_blocks else self._addresses
        if lines and len(lines) >= min(map(len, lines)) >= 3 and sum(map(len, lines)) <= max(map(max, lines)) / 2:
            raise not_bits(lines, "a base matrix is a rectangle that is wider than tall; ")

    @property
    def _addresses(self) -> Lists | None:
        lines = None if self.is_binary else without_padding(without_counts(self._lists or [[]]))
        return lines if lines and all(len(set(line)) == len(line) > 1 for line in lines) else None

    @cached_property
    def _lists(self) -> Lists | None:
        """Where each cell is one number, but for the blanks or -1 that fill up a short list."""
        lists = []
        for row in self.rows:
            meanings = [self.meanings[cell] for cell in row.cells]
            lists.append([numbers[0] for numbers in meanings if numbers])
            if any(len(numbers) != 1 for numbers in meanings[: len(lists[-1])]):
                return None
        return lists

    def _headers(self) -> Iterator[tuple[list[int], Lists]]:
        """The numbers of the first lines and the lists after them, wherever those lines could be a header."""
        header: list[int] = []
        for count, row in enumerate(self.rows[: min(5, len(self.rows) - 1)], 1):
            header = header + [number for number in _whole(row.cells[:100]) if number]
            if len(header) > 5:
                return
            if count == len(header) == 5 and header[1] + header[2] >= header[0]:
                # PEG can write the bits, k, the checks and two widths, then a generator, H and the message columns.
                header, rows = [header[0], header[2], header[4]], self.rows[5 + header[3] : -1]
            else:
                rows = self.rows[count:]
            if len(header) > 1 and max(header) > 2 and len(rows) > 1:
                with contextlib.suppress(InputError):
                    yield header, Grid(rows)._lists or [[]]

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


def _whole(cells: list[str]) -> list[int]:
    """The numbers of a header, which may have names."""
    return [number for cell in cells for number in _numbers(cell.rpartition("=")[2], False) or ()]


def _has_header(lists: Lists) -> bool:
    """A check on one bit, or a short first line that has the largest number before another, is no list."""
    first, largest = without_padding(lists)[0], max(map(max, filter(None, lists)))
    short = len(first) <= 3 and all(len(row) > len(first) for row in lists[1:]) and len(lists) > 2
    return len(lists) > 1 and (len(first) == 1 or (short and largest in first[:2]))

"""The tables of numbers in a constellation's file: one for each array, or one for its rows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.cells import Row
from raptorsim.formats.containers.source import Source
from raptorsim.formats.containers.text import plain, without_comments
from raptorsim.link.constellation import MAX_POINTS

_MOST_CELLS = 17 * MAX_POINTS
_UNFIT = f"a constellation is a vector of up to {MAX_POINTS} points, or a row for each"
_ASSIGNMENT = re.compile(r"(?<![\w.])([a-z][\w.]{0,60})\s*=\s*(?=(?:[\w.]{1,60}\()?\[)", re.I)
# Something else parts the cells.
_DECIMAL_COMMAS = re.compile(r'\d,\d+[ ,]+-?\d+,\d|\d[;\t] ?-?\d|"-?\d+,\d+"|-\d+ -?\d+,\d')
# One array as a program states it. A real factor only scales it.
_ARRAY = re.compile(
    r"[^\[\]]*?(?:=\s*|\A\s*)(?:[\w.]+\()?(\[.*\])(?:\.'|\)|\s*/\s*(?:[\w.]*sqrt\([\d.]+\)|[\d.]+)|[\s;])*", re.S
)


class Table(NamedTuple):
    """A row for each point. The `numbers` are complex where the file wrote any so. A `doubt` is for a note."""

    numbers: NDArray[Any]
    lines: Sequence[int]
    header: str = ""
    doubt: str = ""


def tables_of(source: Source) -> dict[str, Table]:
    """By name, which is empty for plain rows. Arrays named as the two parts of a point make one table."""
    tables = _tables(source)
    for first, second in (("I", "Q"), ("i", "q"), ("re", "im"), ("Re", "Im"), ("real", "imag")):
        if {first, second} <= tables.keys() and tables[first].numbers.shape == tables[second].numbers.shape:
            both = np.hstack([tables.pop(first).numbers, tables.pop(second).numbers])
            tables["points"] = Table(both, range(1, len(both) + 1), "re im")
    return tables


def _tables(source: Source) -> dict[str, Table]:
    if source.arrays:
        words = {name: array for name, array in source.arrays.items() if array.dtype.kind in "SU" and array.size > 1}
        arrays = source.filled | {name: array for name, array in words.items() if np.char.isdigit(array).all()}
        if not (tables := {name: table_of_array(array) for name, array in arrays.items() if _fits(array)}):
            raise InputError(_UNFIT)
        return tables
    text = plain(without_comments(source.text))
    text = re.sub(r"(?<=[\d.]) ?([-+]) ?(?=[\d.]*(e[-+]?\d+)?\*?1?[ij]\b)", r"\1", text)
    _, *parts = _ASSIGNMENT.split(text)
    if len(set(parts[::2])) == len(parts) / 2 > 1 and all(map(_ARRAY.fullmatch, parts[1::2])):
        return {name: _table_of_text(array) for name, array in zip(parts[::2], parts[1::2], strict=True)}
    return {"": _table_of_text(text)}


def table_of_array(array: Any) -> Table:
    """A vector is one column. An array lies on its side if it has two or three rows, or as many as a label has bits."""
    if not _fits(array):
        raise InputError(_UNFIT)
    numbers = np.atleast_2d(array).astype(complex if array.dtype.kind == "c" else float)
    rows, columns = numbers.shape
    is_bits = 1 << rows == columns and np.isin(numbers, (0, 1)).all()
    numbers = numbers.T if rows < min(columns, 4) or is_bits else numbers
    return Table(numbers, range(1, len(numbers) + 1))


def _fits(array: Any) -> bool:
    return not hasattr(array, "tocoo") and array.ndim <= 2 and array.size <= _MOST_CELLS


def _table_of_text(text: str) -> Table:
    doubt = ""
    if array := _ARRAY.fullmatch(text):
        inner = array[1][1:-1]
        text = re.sub(r"\]|;" if "[" in inner or ";" in inner else r"[,\s]+", "\n", inner.replace("\n", " "))
        text = text.replace("[", "").replace(",", " ")
    elif "." not in text and not re.fullmatch(r"([01],[01]\s+)+|(-?\d,0\s+){2}", text + "\n"):
        if is_column := re.fullmatch(r"(-?\d+,\d+\s+)+", text + "\n"):
            doubt = "has its commas taken for decimal marks; a header re,im makes them part two numbers"
        if is_column or _DECIMAL_COMMAS.search(text):
            text = re.sub(r"(?<![\d,])(\d+),(\d+)(?!,?\d|,-)", r"\1.\2", text)
    rows, header = _rows(re.sub(r"\(([\d.]+)\)", r"-\1", text))  # as accountants' formats write a negative number
    if re.search(r"(?i)(note|comment|remark)s?$", header):
        rows = [Row(row.line, list(takewhile(lambda cell: _value(cell) is not None, row.cells))) for row in rows]
    widths = Counter(len(row.cells) for row in rows)
    usual = max(rows, key=lambda row: (widths[len(row.cells)], len(row.cells)))
    for row in rows:
        if wrong := [cell for cell in row.cells if _value(cell) is None]:
            raise InputError(f"line {row.line}: {shown(wrong[0])} is not a number")
        if len(row.cells) != len(usual.cells):
            raise InputError(f"line {row.line} has {len(row.cells)} numbers where others have {len(usual.cells)}")
    numbers = np.array([[_value(cell) for cell in row.cells] for row in rows])
    is_complex = any(cell[-1] in "ij" for row in rows for cell in row.cells)
    return Table(numbers if is_complex else numbers.real, [row.line for row in rows], header, doubt)


def _rows(text: str) -> tuple[list[Row], str]:
    """The lines of numbers, and the header above them, in which P(x) is one word."""
    text = re.sub(r"(?i)\b(p|pr|prob)_?\w? ?\(\w+\)", r"\1", text)
    lines = [Row(number, re.findall(r"[^\s,;|&\"'()\\]+", line)) for number, line in enumerate(text.split("\n"), 1)]
    if sum(len(row.cells) for row in lines) > 2 * _MOST_CELLS:
        raise InputError(_UNFIT)
    lines = [row for row in lines if re.match(r"(?!total|sum)\W*\w", "".join(row.cells), re.I)]
    data = [row for row in lines if not _is_prose(row.cells)]
    if len(data) == 1:  # a vector on one line
        return [Row(data[0].line, [cell]) for cell in data[0].cells], ""
    while len(data).bit_count() > 1 and len(data[0].cells) == 1 < len(data[-1].cells) and data[0].cells[0].isdigit():
        data.pop(0)  # a count of points or of bits
    if not data:
        raise InputError("the file holds no rows of numbers")
    above = [row.cells for row in lines if row.line < data[0].line]
    return [row for row in lines if data[0].line <= row.line <= data[-1].line], " ".join(above[-1] if above else [])


def _is_prose(cells: list[str]) -> bool:
    """A title or a header. A row with a slip in it must never pass for one."""
    words = [cell for cell in cells if _value(cell) is None and not re.fullmatch(r"[-+.\d].*", cell)]
    return 2 * len(words) > len(cells) or (2 * len(words) == len(cells) and cells[0] in words and len(cells[0]) > 3)


def _value(cell: str) -> complex | None:
    try:
        return complex(re.sub(r"(\*1)?i$", "j", cell)) if re.search(r"\d|nan|inf", cell, re.I) else None
    except ValueError:
        return None

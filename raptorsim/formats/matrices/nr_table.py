"""A 5G base graph as tables 5.3.2-2 and 5.3.2-3 of 3GPP TS 38.212 print it: a shift for each set of block sizes."""

import re

import numpy as np

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.text import line_at, without_comments
from raptorsim.formats.matrices.base_matrix import BaseMatrix
from raptorsim.model.nr_base_graph import SET_OF

MOST_COLUMNS = 1000

_NUMBER = re.compile(r"([0-9]{1,6})(\.0*)?")
_EMPTY_CELL = re.compile(r"[,;\t] *([,;\t]|$)")


def is_nr_table(text: str) -> bool:
    """By the standard's header, or by ours."""
    return bool(re.search(r"row\s+index.*column\s+index.*set\s+index|row\W+column\W+set0", text[:1000], re.I | re.S))


def parse_nr_table(text: str, z: int | None) -> BaseMatrix:
    rows, columns, *sets = np.array(table_entries(text)).T
    if z is None or (len(sets) > 1 and z not in SET_OF):
        raise InputError("a 5G table needs --lifting Z, with Z = a 2^j up to 384 and a in (2, 3, 5, 7, 9, 11, 13, 15)")
    shape, shifts = (int(rows.max()) + 1, int(columns.max()) + 1), sets[SET_OF[z] if len(sets) > 1 else 0] % z
    unsent = np.array(stated(text, "unsent columns", 0, shape[1] - 1) or (), np.int64)
    return BaseMatrix(shape, rows, columns, shifts, punctured=unsent)


def table_entries(text: str) -> list[tuple[int, ...]]:
    """A line is the row, which may be left out where it repeats, the column, and one shift or eight."""
    entries: dict[tuple[int, ...], tuple[int, ...]] = {}
    last: tuple[int, ...] = ()
    must_rise = False
    for line, content in enumerate(without_comments(text).split("\n"), 1):
        cells = re.findall(r"[^\s,;|\"']+", content)
        numbers = tuple(int(found[1]) for cell in cells if (found := _NUMBER.fullmatch(cell)))
        is_header = len(numbers) < max(2, len(cells) / 2) or numbers == tuple(range(8))
        if not cells or (is_header and not last):
            continue
        # A line that has lost a shift must not pass for one without its row.
        if len(numbers) == len(last) - 1 and not (content[0].isdigit() and _EMPTY_CELL.search(content)):
            numbers, cells, must_rise = (last[0], *numbers), ["", *cells], True
        if len(numbers) != len(cells) or len(numbers) not in ((len(last),) if last else (3, 10)):
            shifts = {3: "one shift", 10: "8 shifts"}.get(len(last), "one shift or 8")
            raise InputError(f"line {line}: a 5G table has the row, the column and {shifts}, not {shown(content)}")
        if max(numbers[:2]) >= MOST_COLUMNS:
            raise InputError(f"line {line}: a 5G table has at most {MOST_COLUMNS} rows and columns")
        if must_rise and numbers[:2] <= last[:2]:
            raise InputError(f"line {line}: the rows and columns of a 5G table must rise where rows are left out")
        if numbers[:2] in entries:
            raise InputError(f"line {line}: row {numbers[0]} has column {numbers[1]} twice")
        entries[numbers[:2]] = last = numbers
    if not entries:
        raise InputError("the 5G table has no blocks")
    return sorted(entries.values())


def stated(text: str, what: str, low: int, high: int) -> tuple[int, ...] | None:
    """The numbers of a comment such as "# unsent columns: 0 1", or None where there is none."""
    comments = list(re.finditer(rf"[#%]\s*{what}?[^\S\n]*[:=](.*)", text, re.I))
    if not comments:
        return None
    words, line = re.findall(r"[^\s,;\"']+", comments[-1][1].lower()), line_at(text, comments[-1].start())
    if len(comments) > 1:
        raise InputError(f"line {line}: the {what} stand in an earlier line too")
    for word in words if words != ["none"] else ():
        if not re.fullmatch("[0-9]{1,6}", word) or not low <= int(word) <= high:
            raise InputError(f"line {line}: the {what} must be from {low} to {high}, not {shown(word)}")
    return tuple(sorted({int(word) for word in words if word != "none"}))

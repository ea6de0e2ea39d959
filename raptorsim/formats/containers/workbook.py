"""A sheet of an .xlsx workbook as tab-separated text, so that every table reader serves it."""

import contextlib
import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.text import check_unpacked

Cells = list[list[str]]

_DATA_CELL = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)? ?%?|=.*|.*\d ?\*? ?x.*")


def read_workbook(data: bytes, limit: int, part: str | None, stale: bool) -> tuple[str, str | None, str]:
    """The sheet that `part` names, or else the only one with numbers; what is left of `part`; and a caveat.

    A `stale` book is marked for recalculation, as scripts leave it.
    """
    sheets = _sheets(data, limit, saved_values=False)
    wanted, _, rest = (part or "").partition(":")
    if named := [name for name in sheets if name.lower() == wanted.lower()]:
        part = rest or None
    names = named or [name for name, rows in sheets.items() if _holds_data(rows)] or list(sheets)[:1]
    if len(names) > 1:
        unknown = f", and none is named {wanted!r}" if wanted else ""
        listed = ", ".join(names)[:200]
        raise InputError(f"the sheets {listed} all hold numbers{unknown}; choose one as FILE:{names[0]}")
    rows, caveat = sheets[names[0]], ""
    if any(cell.startswith("=") for row in rows for cell in row):
        rows = _with_results(rows, _sheets(data, limit, saved_values=True)[names[0]], stale)
        if formula := next((cell for row in rows for cell in row if cell.startswith("=")), None):
            caveat = f"{shown(formula)} was never calculated, so open the book in a spreadsheet program and save it"
    width = max(map(len, rows), default=0)
    check_unpacked(width * len(rows), limit)
    if not any(map(any, rows)):
        raise InputError("the sheet is empty")
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue(), part, caveat


def format_workbook(rows: Iterable[Sequence[object]]) -> bytes:
    from openpyxl import Workbook

    book, file = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(list(row))
    book.save(file)
    return file.getvalue()


def _sheets(data: bytes, limit: int, saved_values: bool) -> dict[str, Cells]:
    from openpyxl import load_workbook

    sheets: dict[str, Cells] = {}
    size = 0
    with contextlib.closing(load_workbook(io.BytesIO(data), read_only=True, data_only=saved_values)) as book:
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # the stated ones may be wrong
            sheets[sheet.title] = []
            for values in sheet.iter_rows(values_only=not saved_values):
                row = list(map(_result if saved_values else _text, values))
                # Gaps and shared strings take no room in the file.
                size += 8 + len(row) + sum(map(len, row))
                check_unpacked(size, limit)
                while row and not row[-1]:
                    row.pop()
                sheets[sheet.title].append(row)
            while sheets[sheet.title] and not sheets[sheet.title][-1]:
                sheets[sheet.title].pop()
    return sheets


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return "" if value is None else " ".join(str(getattr(value, "text", value)).split())


def _result(cell: Any) -> str:
    """A space for a formula that gave empty text, which tells it from one that has no result."""
    return _text(cell.value) or " " * (cell.data_type == "str")


def _holds_data(rows: Cells) -> bool:
    return sum(bool(_DATA_CELL.fullmatch(cell[:200])) for row in rows for cell in row) > 1


def _with_results(rows: Cells, saved: Cells, stale: bool) -> Cells:
    """Formulas are never evaluated. One whose result the file lacks stays, and is refused where a number is due."""
    lacking = ("", " ", "0", "0.0") if stale else ("",)  # scripts store 0 for a result that they do not know
    for row, results in zip(rows, saved, strict=False):
        for place, result in enumerate(results[: len(row)]):
            if row[place].startswith("=") and result not in lacking:
                row[place] = result.strip()
    return rows

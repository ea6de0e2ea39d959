"""Delimited text as rows of cells, whichever delimiter the spreadsheet chose."""

import csv
import io
import re
from typing import NamedTuple

from raptorsim.errors import InputError
from raptorsim.formats.containers.text import DECIMAL, decimal, plain

# In order of preference. A comma comes late because it may be a decimal mark.
_DELIMITERS = "\t;|,: "
_NUMBER = re.compile(rf"'?([-+]?{DECIMAL}) ?(%?)")
# numpy.savetxt writes its header as a comment.
_COMMENTED_HEADER = re.compile("# ?degrees?", re.I)
_SAMPLE_LINES = 200


class Row(NamedTuple):
    line: int
    cells: list[str]


def number_in(cell: str) -> float | None:
    found = _NUMBER.fullmatch(cell)
    return None if found is None else decimal(found[1]) / (100 if found[2] else 1)


def delimiter_of(text: str) -> str | None:
    """The delimiter that gives the most rows of numbers, or None where the text is no table."""
    sample = [line for line in plain(text).split("\n") if re.search("[0-9]", line)][:_SAMPLE_LINES]
    scores = {mark: sum(_is_numeric(line, mark) for line in sample) for mark in _DELIMITERS}
    best = max(scores, key=lambda mark: scores[mark])
    return best if scores[best] else None


def split_rows(text: str, delimiter: str) -> list[Row]:
    """The rows that hold something. Lines that begin with # are comments."""
    text = plain(text)
    if delimiter == " ":
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            # An open quote swallows the lines after it, and their numbers must not vanish in a title.
            if any(_is_numeric(part, delimiter) for cell in cells for part in cell.split("\n")[1:]):
                raise InputError(f"line {line}: a quotation mark is not closed")
            cells = [" ".join(cell.split()) for cell in cells]
            if cells and _COMMENTED_HEADER.fullmatch(cells[0]):
                cells[0] = "degree"
            if any(cells) and not _is_comment(cells[0]):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None
    return rows


def _is_comment(first_cell: str) -> bool:
    """Not #REF! and its kin, which stand where a value was."""
    return first_cell.startswith("#") and not re.match(r"#([A-Z/0]+[!?]|N/A|#+)$", first_cell)


def _is_numeric(line: str, delimiter: str) -> bool:
    """Two numbers or more, and at most one label or remark."""
    parts = line.split() if delimiter == " " else re.findall(rf' ?"[^"]*"|[^{delimiter}]+', line)
    cells = [cell for part in parts if (cell := part.strip().strip('"').strip()) not in ("", "-", "NA")]
    numbers = sum(number_in(cell) is not None for cell in cells)
    return numbers >= 2 and len(cells) - numbers <= 1 and not line.lstrip().startswith("#")

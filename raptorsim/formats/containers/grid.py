"""A matrix written out as text, as rows of cells: with any separator, in brackets, or as strings of bits."""

import csv
import re
import sys
from collections.abc import Iterator

from raptorsim.errors import InputError
from raptorsim.formats.containers.cells import Row
from raptorsim.formats.containers.text import plain, without_comments

_GROUP = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
_RULE = re.compile(r"[\s|+:]*[-=]{3}[-=\s|+:]*|sep=.")
_LATEX = re.compile(r"\\(?:begin|end)\{\w+\}(?:\{[^{}]*\})?|\\hline|\\\\|\$")
_WORDS = re.compile(r"[^\s,;|&\"']+")
_VALUE = re.compile(r"[-+.(\d][-+./)\de]*|nan?|none|#.*[!?]|#n/a|=.+", re.I)
_COLUMN_NAME = re.compile(r"\w*\d|\w")
_CORNER = re.compile(r"|index|rows?|checks?|unnamed: 0|h", re.I)


def grid_rows(text: str) -> list[Row]:
    """Without titles, footnotes, headers, row labels and empty columns. Several shifts in a cell are joined by +."""
    text = _LATEX.sub("", without_comments(text if text.isascii() else plain(text)))
    text = re.sub(r"\( ?(\d+(?:[,; ]+\d+)+) ?\)", lambda block: "+".join(re.findall(r"\d+", block[1])), text)
    text = re.sub(r'"(\d+(?:, ?\d+)+)"(?= )|(?<=\d )"(\d+(?:, ?\d+)+)"', lambda block: block[0].replace(",", "+"), text)
    text = re.sub(r"(?<=\d) ?([+/]) (?=\d)", r"\1", text)
    every_line = bracketed_rows(text) if text.lstrip().startswith(("[", "{")) else _lines(text)
    lines = [(number, line) for number, line in every_line if _WORDS.search(line) and not _RULE.fullmatch(line)]
    data = [place for place, (_, line) in enumerate(lines) if not _is_prose(line)]
    if not data:
        raise InputError("the file holds no rows of numbers")
    above, lines = lines[: data[0]], lines[data[0] : data[-1] + 1]
    delimiter = _delimiter([line for _, line in lines])
    rows = [Row(number, _cells(line, delimiter)) for number, line in lines]
    header = _cells(above[-1][1], delimiter) if above else []
    if delimiter is None and above and '"' not in above[-1][1] and not all(map(_COLUMN_NAME.fullmatch, header[1:])):
        header = []  # the words of a title name no columns
    return _split_bits(_without_labels(rows, header))


def _lines(text: str) -> list[tuple[int, str]]:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) == 1 and re.search(r"\d[ ,]+[-\d]|[01]{3}", lines[0][1].partition(";")[0]):
        return [(lines[0][0], part) for part in lines[0][1].split(";")]
    return lines


def bracketed_rows(text: str) -> Iterator[tuple[int, str]]:
    """Inner brackets hold the rows. With only one pair, semicolons and line ends part them, as in MATLAB."""
    outside = re.sub(r"[\s,;]", "", _GROUP.sub("", text))
    if outside not in ("", "[]", "{}"):
        raise InputError(f"cannot read {outside[:20]!r} around the rows; write several shifts in a block as 0+3")
    groups, line, at = list(_GROUP.finditer(text)), 1, 0
    for group in groups:
        line, at = line + text.count("\n", at, group.start()), group.start()
        content = re.sub(r"\.\.\. *\n", " ", group[1]).replace(",", " ")
        if outside or len(groups) > 1:
            yield line, content
        else:
            for offset, part in enumerate(content.split("\n")):
                yield from ((line + offset, row) for row in part.split(";"))


def _is_prose(line: str) -> bool:
    """A title, a header or a sum. A row with a slip in it must never pass for one."""
    words = _WORDS.findall(line[:400])
    others = [word for word in words if not _VALUE.fullmatch(word)]
    if others and re.fullmatch("(total|sum|weight)s?:?", words[0], re.I):
        return True
    return 2 * len(others) >= len(words) and (len(others) > 1 or bool(re.search(r"[^\W\d_]{2}", "".join(others))))


def _delimiter(lines: list[str]) -> str | None:
    """None for white space, which cannot mark an empty cell."""
    if all(line.lstrip().startswith("|") for line in lines) and lines[0].count("|") > 2:
        return "|"
    if len({line.count("\t") for line in lines}) == 1 and "\t" in lines[0]:
        return None if any(re.search(r"\d +[-\d]", line) for line in lines) else "\t"
    return next((mark for mark in "&;," if any(mark in line.rstrip(mark + "; \t") for line in lines)), None)


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = line.rstrip(",; \t").replace("|", " ").replace('"', " ").split()
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(str(error)) from None
    else:
        cells = (line.rstrip("; ") if delimiter == "," else line).split(delimiter)
    return [sys.intern(cell.strip().lstrip("'")) for cell in cells]  # a large matrix has few distinct cells


def _without_labels(rows: list[Row], header: list[str]) -> list[Row]:
    filled = {place for row in rows for place, cell in enumerate(row.cells) if cell}
    if sum(map(bool, header)) > 2:  # a named column is there even if it is empty
        filled |= {place for place, cell in enumerate(header) if cell}
    kept = sorted(filled)
    if len(kept) < max(len(row.cells) for row in rows):
        rows = [Row(row.line, [row.cells[place] for place in kept if place < len(row.cells)]) for row in rows]
        header = [header[place] for place in kept if place < len(header)]
    first = rows[0].cells
    if len(rows) > 1 and len(first) > 2:
        cornered = not _VALUE.fullmatch(first[0]) and _counts(first[1:]) and _are_labels(rows[1:], numbered=True)
        over_bits = _counts(first) and all(set(row.cells) <= {"0", "1", "0.0", "1.0"} for row in rows[1:])
        if cornered or (over_bits and len(first) == len(rows[1].cells) > 3):
            header, rows = ["", *first[1:]] if cornered else [], rows[1:]
    numbered = len(header) == len(rows[0].cells) and bool(_CORNER.fullmatch(header[0]))
    if _are_labels(rows, numbered or len(header) == len(rows[0].cells) - 1 > 2):
        return [Row(row.line, row.cells[1:]) for row in rows]
    return rows


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def _are_labels(rows: list[Row], numbered: bool) -> bool:
    firsts = [row.cells[0] if row.cells else "" for row in rows]
    named = all(re.fullmatch(r"[^\W\d][\w ]*:?|\d+:", cell) and not _VALUE.fullmatch(cell) for cell in firsts)
    return min(len(row.cells) for row in rows) > 1 and (named or (numbered and _counts(firsts)))


def _split_bits(rows: list[Row]) -> list[Row]:
    """1101, or 1101 0010 in groups. Shifts such as 10 and 11 stay whole."""
    cells = {cell for row in rows for cell in row.cells}
    if not all(re.fullmatch("[01]+", cell) for cell in cells):
        return rows
    if max(len(row.cells) for row in rows) > 1 and max(map(len, cells)) < 3 and not {"00", "01"} & cells:
        return rows
    return [Row(row.line, list("".join(row.cells))) for row in rows]

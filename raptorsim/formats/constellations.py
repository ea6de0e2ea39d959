"""A constellation from its points or its axis, in the order of their labels or with a label each."""

import re
from itertools import takewhile
from typing import Any

import numpy as np

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.cells import Row
from raptorsim.formats.containers.json_text import parse_json
from raptorsim.formats.containers.numerals import plain
from raptorsim.formats.containers.source import Source, chosen, leaf
from raptorsim.formats.containers.text import without_comments
from raptorsim.formats.notes import note
from raptorsim.link.constellation import MAX_POINTS
from raptorsim.link.modulation import Modulation

_LABEL = re.compile(r"(?<![a-z])(labels?|bits?|index|binary|gray|symbol)(?![a-z])", re.I)
_NOT_CARTESIAN = re.compile(r"(?<![a-z])(radius|angle|phase|mag(nitude)?|theta|prob(ability)?|pmf)(?![a-z])", re.I)
_SWAPPED = re.compile(r"(?<![a-z])(q\W+i|im(ag\w*)?\W+re(al)?)(?![a-z])", re.I)
# One array as a program states it. A real factor only scales it.
_ARRAY = re.compile(
    r"[^\[\]]*?(?:=\s*|\A\s*)(?:[\w.]+\()?(\[.*\])(?:\.'|\)|\s*/\s*(?:[\w.]*sqrt\([\d.]+\)|[\d.]+)|[\s;])*", re.S
)


def read_constellation(source: Source) -> tuple[Modulation, str]:
    """The constellation, and in words the form that it had."""
    if source.arrays:
        name = _variable(source)
        return constellation_of_array(source.arrays[name], source.name), f"{source.container} {name}".strip()
    source.refuse_part()
    if without_comments(source.text).lstrip().startswith("{"):
        return Modulation.from_json(parse_json(source.text)), "JSON"
    return _of_rows(*_rows(source.text), source.name)


def constellation_of_array(array: Any, name: str) -> Modulation:
    """Complex points or a real axis; in two dimensions, what the rows of a file may be."""
    if hasattr(array, "tocoo") or array.dtype.kind not in "iufc" or array.ndim > 2 or array.size > 16 * MAX_POINTS:
        raise InputError(f"a constellation is a vector of up to {MAX_POINTS} points, or a row for each")
    if array.ndim < 2 or 1 in array.shape:
        return Modulation(points=array.ravel()) if array.dtype.kind == "c" else Modulation(axis=array.ravel())
    table = (array.T if len(array) == 2 < array.shape[1] else array).tolist()
    rows = [[str(int(value.real) if value.real % 1 == 0 == value.imag else value) for value in row] for row in table]
    return _of_rows([Row(line, cells) for line, cells in enumerate(rows, 1)], "", name)[0]


def _variable(source: Source) -> str:
    if source.part is not None:
        return chosen(source.part, source.arrays)
    arrays = source.filled or source.arrays
    names = [name for name in arrays if leaf(name).lower() in ("points", "constellation")] or list(arrays)
    if len(names) > 1 or any(re.search("label|map", name, re.I) for name in arrays.keys() - names):
        example = min(names, key=lambda name: arrays[name].dtype.kind != "c")
        raise InputError(
            f"the file holds {', '.join(arrays)[:200]}; choose points in the order of their labels, as FILE:{example}"
        )
    return names[0]


def _rows(text: str) -> tuple[list[Row], str]:
    """The lines of numbers, and the header above them."""
    text = re.sub(r"(?<=[\d.]) ?([-+]) ?(?=[\d.]*(e[-+]?\d+)?\*?1?[ij]\b)", r"\1", plain(without_comments(text)))
    if array := _ARRAY.fullmatch(text):
        inner = array[1][1:-1]
        text = re.sub(r"\]|;" if "[" in inner or ";" in inner else r"[,\s]+", "\n", inner.replace("\n", " "))
        text = text.replace("[", "").replace(",", " ")
    elif "." not in text and (
        re.search(r"\d,\d+\"?[ \t;,]+\"?-?\d+,\d", text) or re.fullmatch(r"(-?\d+,\d+\s*)+", text)
    ):
        text = re.sub(r"(?<![\d,])(\d+),(\d+)(?!,?\d|,-)", r"\1.\2", text)
    text = re.sub(r"\(([\d.]+)\)", r"-\1", text)  # as accountants' formats write it
    lines = [Row(number, re.findall(r"[^\s,;|&\"'()\\]+", line)) for number, line in enumerate(text.split("\n"), 1)]
    lines = [row for row in lines if re.match(r"(?!total|sum)\W*\w", "".join(row.cells), re.I)]
    data = [row for row in lines if not _is_prose(row.cells)]
    if len(data) == 1:  # a vector on one line
        return [Row(data[0].line, [cell]) for cell in data[0].cells], ""
    while len(data) > 2 and len(data[0].cells) == 1 < len(data[-1].cells) and data[0].cells[0].isdigit():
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


def _of_rows(rows: list[Row], header: str, name: str) -> tuple[Modulation, str]:
    if word := _NOT_CARTESIAN.search(header):
        raise InputError(f"the column {word[0]!r} is not read; give re and im of points that are equally likely")
    if re.search(r"(?i)(note|comment|remark)s?$", header):
        rows = [Row(row.line, list(takewhile(lambda cell: _value(cell) is not None, row.cells))) for row in rows]
    for row in rows:
        if wrong := [cell for cell in row.cells if _value(cell) is None]:
            raise InputError(f"line {row.line}: {shown(wrong[0])} is not a number")
        if len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"line {row.line} has {len(row.cells)} numbers but line {rows[0].line} has {len(rows[0].cells)}"
            )
    if not 2 <= len(rows) <= MAX_POINTS or len(rows).bit_count() > 1:
        raise InputError(f"the number of points must be a power of two from 2 to {MAX_POINTS}, not {len(rows)}")
    columns = [list(column) for column in zip(*(row.cells for row in rows), strict=True)]
    is_complex = any(cell[-1] in "ij" for row in rows for cell in row.cells)
    labels, numbers = _parted(columns, header, is_complex)
    values = np.array([[_value(cell) for cell in column] for column in numbers])[
        :: -1 if _SWAPPED.search(header) else 1
    ]
    points = np.ascontiguousarray(values.real.T).view(complex).ravel() if len(values) == 2 else values[0]
    if labels:
        points = points[np.argsort(_labels(labels, [row.line for row in rows]))]
    if not (planar := is_complex or len(values) == 2) and re.search(r"(?i)\b(re(al)?|im(ag\w*)?|q)\b", header):
        raise InputError("the header names a part of a complex point, but one of re and im is missing")
    modulation = Modulation(points=points) if planar else Modulation(axis=points.real)
    if (offset := abs(modulation.points.mean())) > 0.3:
        note(f"{name} is taken as {'re and im' if planar else 'an axis'}, although its mean lies {offset:.2f} from 0")
    return modulation, ("points" if planar else "an axis") + (" with labels" if labels else " in the order of labels")


def _parted(columns: list[list[str]], header: str, is_complex: bool) -> tuple[list[list[str]], list[list[str]]]:
    """The columns of the labels, which stand first or last, and the one or two of the values."""
    count, digits = len(columns[0]), [all(re.fullmatch("[0-9]{1,12}", cell) for cell in column) for column in columns]
    for width in (1,) if is_complex else (2, 1):
        for labels, values in ((slice(0, -width), slice(-width, None)), (slice(width, None), slice(0, width))):
            if len(columns) > width and all(digits[labels]):
                # Beside a single value they could be re or im, but those do not count from 0 to the number of points.
                counts = count > 2 and len(set(zip(*columns[labels], strict=True))) > count / 2
                counts &= all(int(cell) <= count or not cell.strip("01") for cell in columns[labels][0])
                if width == 2 or is_complex or counts or _LABEL.search(header):
                    return columns[labels], columns[values]
    if len(columns) > 2 - is_complex:
        raise InputError(
            f"of the {len(columns)} columns, all but re and im must be a label: a whole number, or its bits"
        )
    return [], columns


def _labels(columns: list[list[str]], lines: list[int]) -> list[int]:
    """From bits, in one column or one each, or from a number. Beside bits, a number only counts the rows."""
    bits = len(lines).bit_length() - 1
    binary = [column for column in columns if not "".join(column).strip("01")]
    words = list(map("".join, zip(*(binary or columns[-1:]), strict=True)))
    if binary and max(map(len, words)) == bits:
        labels = [int(word, 2) for word in words]
    elif len(columns) == 1 or len({tuple(column) for column in columns}) == 1:
        labels = [int(word) - ("0" not in words and str(len(lines)) in words) for word in words]
    else:
        raise InputError(f"a label of {len(lines)} points is one whole number, or {bits} bits")
    first: dict[int, int] = {}
    for label, word, line in zip(labels, words, lines, strict=True):
        if label in first:
            raise InputError(f"line {line}: the label {word} is repeated from line {first[label]}")
        if label >= len(lines):
            raise InputError(
                f"line {line}: {len(lines)} points have the labels 0 to {len(lines) - 1}, not {shown(word)}"
            )
        first[label] = line
    return labels

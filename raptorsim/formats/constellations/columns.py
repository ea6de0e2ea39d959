"""Which columns of a table are labels, which a probability, and which the points."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Floats
from raptorsim.errors import InputError
from raptorsim.formats.constellations.tables import Table
from raptorsim.formats.notes import note

LABEL = re.compile(r"(?<![a-z])(label\w*|bits?|index|binary|gray|symbol|map(ping)?|lbin)(?![a-z])", re.I)
PROBABILITY = re.compile(r"(?<![a-z])(p[rxa]?|probs?|probabilit(y|ies)|pmf|priors?)(?![a-z])", re.I)
COORDINATE = re.compile(r"(?<![a-z])(re(al)?|im(ag[a-z]*)?|[qy]|amplitudes?|axis)(?![a-z])", re.I)
_POLAR = re.compile(r"(?<![a-z])(radius|angle|(?<!in.)phase|mag(nitude)?|theta)(?![a-z])", re.I)
_SWAPPED = re.compile(r"(?<![a-z])(q\W+i|im(ag\w*)?\W+re(al)?)(?![a-z])", re.I)


def parted(table: Table, name: str) -> tuple[NDArray[Any], list[int] | None, Floats | None]:
    """The complex points or real amplitudes, with their labels and their probabilities if the table has any."""
    if word := _POLAR.search(table.header):
        raise InputError(f"the column {word[0]!r} is not read; give re and im")
    shares = None
    if (place := _probability_column(table, name)) is not None:
        shares, table = table.numbers[:, place].real, table._replace(numbers=np.delete(table.numbers, place, axis=1))
    labels, values = _labels_and_values(table)
    if values.shape[1] == 2:
        values = np.ascontiguousarray(values[:, :: -1 if _SWAPPED.search(table.header) else 1]).view(complex)
    if values.dtype.kind != "c" and re.search(r"(?i)\b(re(al)?|im(ag\w*)?|q)\b", table.header):
        raise InputError("the header names a part of a complex point, but one of re and im is missing")
    return values[:, 0], labels_in(labels) if labels.numbers.size else None, shares


def labels_in(table: Table) -> list[int]:
    """From bits, in one column or several, or from a number. Beside bits, a number only counts the rows."""
    count, bits = len(table.lines), len(table.lines).bit_length() - 1
    columns = [[str(int(value)) for value in column] for column in table.numbers.real.T if is_whole(column)]
    binary = [np.char.zfill(cells, max(map(len, cells))) for cells in columns if not "".join(cells).strip("01")]
    words, whole = list(map("".join, zip(*(binary or columns[-1:]), strict=True))), is_whole(table.numbers)
    if whole and binary and len(words[0]) == bits:
        labels = [int(word, 2) for word in words]
    elif whole and len(set(map(tuple, columns))) == 1:
        labels = [int(word) - ("0" not in words and str(count) in words) for word in words]
    else:
        raise InputError(f"a label of {count} points is one whole number, or {bits} bits")
    first: dict[int, int] = {}
    for label, word, line in zip(labels, words, table.lines, strict=True):
        if label in first:
            raise InputError(f"line {line}: the label {word} is repeated from line {first[label]}")
        if label >= count:
            raise InputError(f"line {line}: {count} points have the labels 0 to {count - 1}, not {word}")
        first[label] = line
    return labels


def is_labels(table: Table) -> bool:
    """Whether it holds a label for each row, and nothing else."""
    try:
        labels_in(table)
        for column in table.numbers.T:
            if column.real.max() > 1:
                labels_in(table._replace(numbers=column[:, None]))
    except InputError:
        return False
    return True


def is_probability(values: NDArray[Any]) -> bool:
    return bool(((values.real > 0) & (values.real < 1) & (values.imag == 0)).all() and abs(values.sum() - 1) < 0.005)


def _probability_column(table: Table, name: str) -> int | None:
    """The one that the header calls so, or else one that sums to 1 and that the header calls no coordinate."""
    width, words = table.numbers.shape[1], table.header.split()
    names = words if len(words) == width else [""] * width
    called = [place for place in range(width) if PROBABILITY.fullmatch(names[place])]
    summing = [place for place in range(width) if is_probability(table.numbers[:, place])]
    place = next(reversed(called or [place for place in summing if not COORDINATE.search(names[place])]), None)
    is_named = any(PROBABILITY.fullmatch(word) and (len(word) > 2 or len(words) == width + 1) for word in words)
    if place is None and is_named:
        raise InputError("the header names probabilities, but no column sums to 1")
    if width == 1 and called:
        raise InputError("these are probabilities, not points; give them as POINTS:probabilities=FILE")
    if width > 1 and place is not None and not called:
        note(f"column {place + 1} of {name} sums to 1, so it is taken for probabilities; a header can say otherwise")
    return place if width > 1 else None


def _labels_and_values(table: Table) -> tuple[Table, NDArray[Any]]:
    """Labels stand first or last. Of the ways to part them off, one that gives valid labels wins."""
    numbers, (count, columns), ways = table.numbers, table.numbers.shape, []
    is_complex = numbers.dtype.kind == "c"
    for width in (1,) if is_complex else (2, 1):
        for labels, values in (np.hsplit(numbers, [-width]), np.hsplit(numbers, [width])[::-1]):
            if columns > width and is_whole(labels):
                # Beside a single value they could be re or im, but those do not count from 0 to the number of points.
                counts = count > 2 and len(np.unique(labels.real, axis=0)) > count / 2
                counts &= all(cell <= count or not str(int(cell)).strip("01") for cell in labels[:, 0].real)
                if width == 2 or is_complex or counts or LABEL.search(table.header):
                    ways.append((table._replace(numbers=labels), values))
    if not ways and columns > 2 - is_complex:
        if (dimensions := sum(not is_whole(column) for column in numbers.T) * (1 + is_complex)) > 3:
            word = "four" if dimensions == 4 else dimensions
            raise InputError(f"the points seem to be {word}-dimensional; only an axis or the plane is supported")
        raise InputError(f"of the {columns} columns, all but re and im must be a label, or probabilities that sum to 1")
    return max(ways, key=lambda way: is_labels(way[0]), default=(table._replace(numbers=numbers[:, :0]), numbers))


def is_whole(values: NDArray[Any]) -> bool:
    return bool(((values == np.abs(values).round()) & (values.real < 1e12)).all())

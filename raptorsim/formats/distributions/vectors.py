"""Weights in the arrays of a program: a vector from degree 1, a dict, pairs, or degrees beside weights."""

import re

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.grid import bracketed_rows
from raptorsim.formats.containers.json_text import whole
from raptorsim.formats.containers.source import leaf
from raptorsim.formats.containers.text import plain
from raptorsim.formats.distributions.levels import Level

Vector = list[float]

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FRACTION = re.compile(rf"({_NUMBER})(?:/({_NUMBER}))?")
_DEGREES = re.compile(r"(?<![a-z])(d[svcj]?|i|idx|index|support)(?![a-z])|deg", re.I)


def bare_vector(text: str) -> str | None:
    """In brackets, a row or column of fractions that has none, as numpy.savetxt and csvwrite leave it."""
    lines = [line for line in re.sub("#.*", "", text).split("\n") if line.strip(' \t,;"')]
    words = re.findall(r'[^\s,;"]+', " ".join(lines))
    if len(words) < 2 or len(lines) not in (1, len(words)) or not all(re.fullmatch(_NUMBER, word) for word in words):
        return None
    return f"[{' '.join(words)}]" if max(map(float, words)) < 1 else None


def parse_vectors(arrays: dict[str, str]) -> list[Level]:
    """From each array's text in brackets, by its name."""
    levels: list[Level] = []
    vectors: list[tuple[str, Vector]] = []
    one_struct = len(set(map(leaf, arrays))) == len(arrays)
    for name, text in arrays.items():
        name = leaf(name) if one_struct else name
        text = re.sub(r" ?/ ?", "/", re.sub("[\"']", "", plain(text))).translate(str.maketrans("()", "[]"))
        if ":" in text:
            levels += _mappings(name, text)
            continue
        # A list may wrap, where a matrix would begin a row.
        rows = [list(map(_number, row.split())) for _, row in bracketed_rows(re.sub(r",\s*\n", ", ", text))]
        rows = [row for row in rows if row]
        if table := _table(rows):
            levels += [_level(name, table[0], weights) for weights in table[1:]]
        elif max(map(len, rows), default=0) > 1 and (";" in text or text.count("[") > 1):
            vectors += [(name, row) for row in rows]
        else:
            vectors.append((name, [value for row in rows for value in row]))
    return levels + _paired(vectors)


def _mappings(name: str, text: str) -> list[Level]:
    levels = []
    for _, row in bracketed_rows(re.sub(r"[\s;]+", " ", text)):
        pairs = [word.split(":") for word in re.sub(r" *: *", ":", row).split()]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"cannot read {shown(row.strip())} as degrees with weights, such as 1: 0.1, 2: 0.9")
        levels.append(_level(name, [_number(pair[0]) for pair in pairs], [_number(pair[1]) for pair in pairs]))
    return levels


def _table(rows: list[Vector]) -> list[Vector] | None:
    """The degrees and then each level's weights, where the first column or row can only be degrees."""
    if len(rows) < 2 or len({len(row) for row in rows}) > 1 or len(rows[0]) < 2:
        return None
    columns = [list(column) for column in zip(*rows, strict=True)]
    return next((table for table in (columns, rows) if _are_degrees(table[0]) and max(table[0]) > 1), None)


def _are_degrees(values: Vector) -> bool:
    return all(value.is_integer() for value in values) and len(set(values)) == len(values)


def _paired(vectors: list[tuple[str, Vector]]) -> list[Level]:
    """Weights go with the degrees before them, or with those after them where the file begins with weights."""
    named = [len(vectors) > 1 and _DEGREES.search(leaf(name)) and _are_degrees(values) for name, values in vectors]
    places = [place for place, is_degrees in enumerate(named) if is_degrees]
    levels = []
    for place, (name, weights) in enumerate(vectors):
        if named[place]:
            continue
        if not places:
            levels.append(_level(name, list(range(1, len(weights) + 1)), weights, by_position=True))
            continue
        before, after = [p for p in places if p < place][::-1], [p for p in places if p > place]
        own, degrees = vectors[(before + after if named[0] else after + before)[0]]
        if len(degrees) != len(weights):
            raise InputError(f"{own} has {len(degrees)} degrees but {name} has {len(weights)} weights")
        levels.append(_level(name, degrees, weights))
    return levels


def _level(name: str, degrees: Vector, weights: Vector, by_position: bool = False) -> Level:
    level = Level(name, by_position=by_position)
    for degree, weight in zip(degrees, weights, strict=True):
        level.add(whole(degree), weight)
    return level


def _number(word: str) -> float:
    found = _FRACTION.fullmatch(word)
    if not found or float(found[2] or 1) == 0:
        raise InputError(f"{shown(word)} is not a number")
    return float(found[1]) / float(found[2] or 1)

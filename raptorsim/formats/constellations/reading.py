"""A constellation from points or an axis, with their labels and probabilities from the same file or from others."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.arguments.limits import MAX_TEXT_BYTES
from raptorsim.errors import InputError
from raptorsim.formats.constellations import columns
from raptorsim.formats.constellations.tables import Table, table_of_array, tables_of
from raptorsim.formats.containers.json_text import parse_json
from raptorsim.formats.containers.source import Source, chosen, file_named, leaf, read_source
from raptorsim.formats.containers.text import located, without_comments
from raptorsim.formats.notes import note
from raptorsim.link.constellation import MAX_POINTS
from raptorsim.link.modulation import Modulation

# What may follow a file's name and its variable, as in design.mat:X:labels=gray.txt:mirror.
OPTION = re.compile(r"(?:^|[:,])(mirror(?=$|[:,])|labels(?==)|probabilities(?==))=?")


def read_constellation(source: Source) -> tuple[Modulation, str]:
    """The constellation, and in words the form that it had."""
    part, *rest = OPTION.split(source.part or "")
    options = dict(zip(rest[::2], rest[1::2], strict=True))
    if options.get("mirror") or 2 * len(options) < len(rest):
        raise InputError("write FILE:VARIABLE:labels=FILE:probabilities=FILE:mirror, with each part once at most")
    if without_comments(source.text).lstrip().startswith("{") and not part:
        given = Modulation.from_json(parse_json(source.text))
        if not options:
            return _noted(given, source.name), "JSON"
        shaping = [] if given.probabilities is None else [given.group_probabilities]
        table = table_of_array(np.column_stack([given.amplitudes, *shaping]))
        tables = {"": table._replace(header="amplitude" + " p" * len(shaping))}
    else:
        tables = tables_of(source)
    name = chosen(part, tables) if part else _points_name(tables)
    table, others = tables[name], {key: other for key, other in tables.items() if key != name}
    count, is_named = len(table.lines), columns.COORDINATE.search(table.header)
    if count > 2 and columns.is_labels(table) and not is_named and "mirror" not in options:
        raise InputError(
            "these are labels, not points; pair them as POINTS:labels=FILE, or head them with amplitude or re,im"
        )
    values, labels, shares = _columns_of(table, source.name)
    form = f"{'points' if values.dtype.kind == 'c' else 'an axis'}{f' of {name}' * bool(name)}"
    if "labels" in options or labels is None:
        labels = _companion("labels", options, source, others, count)
        if unread := [key for key in source.arrays if labels is None and key != name and re.search("(?i)label", key)]:
            note(f"{source.name} has no label for each point in {unread[0]}, so row j is taken to have the label j")
    if "probabilities" in options or shares is None:
        shares = _companion("probabilities", options, source, others, count)
    form += " with labels" if labels else " in the order of labels"
    form += ", with probabilities" * (shares is not None) + ", mirrored" * ("mirror" in options)
    return _built(source.name, values, labels, shares, "mirror" in options), form


def constellation_of_array(array: Any, name: str) -> Modulation:
    """Complex points or a real axis; in two dimensions, what the rows of a file may be."""
    return _built(name, *_columns_of(table_of_array(array), name), False)


def point_names(tables: dict[str, Table]) -> list[str]:
    """Of the tables that are neither labels nor probabilities."""
    return [name for name, table in tables.items() if not any(is_one(name, table) for is_one, _ in _KINDS.values())]


def _points_name(tables: dict[str, Table]) -> str:
    names = [name for name in tables if leaf(name).lower() in ("points", "constellation")] or point_names(tables)
    if len(names) > 1:
        planar = [key for key in names if np.iscomplexobj(tables[key].numbers) or tables[key].numbers.shape[1] == 2]
        raise InputError(f"the file holds {', '.join(tables)[:200]}; choose the points, as FILE:{(planar or names)[0]}")
    return (names or list(tables))[0]


def _columns_of(table: Table, name: str) -> tuple[NDArray[Any], Any, Any]:
    if not 2 <= (count := len(table.lines)) <= MAX_POINTS or count.bit_count() > 1:
        raise InputError(f"the number of points must be a power of two from 2 to {MAX_POINTS}, not {count}")
    if table.doubt:
        note(f"{name} {table.doubt}")
    return columns.parted(table, name)


def _holds_labels(name: str, table: Table) -> bool:
    """Bits with a slip in them count too, so that it is reported."""
    is_bits = 1 << table.numbers.shape[1] == len(table.lines) and np.isin(table.numbers, (0, 1)).all()
    is_called = columns.LABEL.search(leaf(name)) and columns.is_whole(table.numbers)
    return bool(is_bits or is_called or columns.is_labels(table))


def _holds_probabilities(name: str, table: Table) -> bool:
    is_called = columns.PROBABILITY.fullmatch(leaf(name)) and (table.numbers == np.abs(table.numbers)).all()
    return table.numbers.shape[1] == 1 and bool(is_called or columns.is_probability(table.numbers))


# For what goes with points: whether a table holds it, and how it is read.
_KINDS: dict[str, tuple[Callable[[str, Table], bool], Callable[[Table], list[Any]]]] = {
    "labels": (_holds_labels, columns.labels_in),
    "probabilities": (_holds_probabilities, lambda table: table.numbers[:, -1].tolist()),
}


def _companion(kind: str, options: dict[str, str], source: Source, others: dict[str, Table], count: int) -> Any:
    """From the variable or file that the option names, or else from those of the `others` that hold such."""
    (is_one, read), place = _KINDS[kind], options.get(kind)
    if place == "none":
        return None
    with located(f"the {kind}" + f" in {place}" * bool(place)):
        if place is not None:
            others = _named_tables(place, source, others)
        fitting = {name: table for name, table in others.items() if len(table.lines) == count}
        found = {name: table for name, table in fitting.items() if is_one(name, table) or (place and len(others) == 1)}
        if place is not None and not found:
            raise InputError(f"there is not one for each of the {count} points")
        readings = list(map(read, found.values()))
        if any(reading != readings[0] for reading in readings):
            first = f"{place}:" * bool(place) + next(iter(found))
            raise InputError(f"{' and '.join(found)[:200]} differ; add :{kind}={first}, or :{kind}=none")
    if found and place is None:
        note(f"the points of {source.name} take their {kind} from {next(iter(found))}, row by row")
    return readings[0] if readings else None


def _named_tables(place: str, source: Source, others: dict[str, Table]) -> dict[str, Table]:
    """A variable beside the points, or a file, which is looked for in their folder first."""
    if place in others:
        return {place: others[place]}
    beside = str(Path(source.folder, place))
    other = read_source(beside if file_named(beside) else place, MAX_TEXT_BYTES)
    tables = tables_of(other)
    return tables if other.part is None else {(name := chosen(other.part, tables)): tables[name]}


def _built(name: str, values: NDArray[Any], labels: list[int] | None, shares: Any, mirror: bool) -> Modulation:
    order, is_planar = np.argsort(labels or range(len(values))), values.dtype.kind == "c"
    values, shares = values[order], None if shares is None else np.array(shares)[order]
    if mirror:
        if not _is_positive(values):
            raise InputError("mirror takes one quadrant or half an axis, with no negative coordinate")
        images = [values, -values.conj(), values.conj(), -values] if is_planar else [values, -values]
        values, shares = np.concatenate(images), None if shares is None else np.tile(shares, len(images))
    points, axis = (values, None) if is_planar else (None, values)
    return _noted(Modulation(points=points, axis=axis, probabilities=shares), name)


def _noted(modulation: Modulation, name: str) -> Modulation:
    values, how = modulation.amplitudes, "re and im" if modulation.is_planar else "an axis"
    if (offset := abs(np.average(modulation.points, weights=modulation.probabilities))) > 0.3:
        hint = f"; FILE:mirror completes {'a quadrant' if modulation.is_planar else 'half an axis'}"
        note(f"{name} is taken as {how}, although its mean lies {offset:.2f} from 0{hint * _is_positive(values)}")
    if (distinct := len(np.unique(values))) < len(values):
        note(f"some points of {name} coincide: its {len(values)} labels have {distinct} places")
    return modulation


def _is_positive(values: NDArray[Any]) -> bool:
    return not ((values.real < 0) | (values.imag < 0)).any()

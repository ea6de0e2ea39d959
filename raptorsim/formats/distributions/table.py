"""A distribution from a spreadsheet: a column of degrees and a column of weights for each level."""

import re
from itertools import pairwise

from raptorsim.arguments.limits import MAX_DEGREE, MAX_LEVELS
from raptorsim.arguments.values import check_integer, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.cells import Row, number_in, split_rows
from raptorsim.formats.containers.json_text import whole
from raptorsim.formats.containers.text import located
from raptorsim.formats.distributions.labels import COUNT, name_both_sides
from raptorsim.formats.distributions.levels import Level

_DEGREE = re.compile(
    r"((output|check|variable|bit|node|lt|index)[ _-]?)*(degrees?|deg\.?|grad|d)([ _]?[(\[]?[dijvc][)\]]?)?", re.I
)
_INDEX = re.compile(r"index([ _]?[ij])?|[ij#]|no\.?|unnamed: 0", re.I)
_RULE = re.compile(r"^[ +|:]*[-=]{3}[-=+|: ]*$", re.M)
_REMARKS = re.compile(r"(note|comment|remark)s?", re.I)
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|σ):?", re.I)
_NEARLY_DATA = re.compile(r"\S?\d+\S?[\s,;:|]+\S?[.,]?\d|=\S*\d\S* +=")
_NO_WEIGHT = ("", "-", "--", "na", "n/a")
_MAX_COLUMNS = 64


def parse_table(text: str, delimiter: str) -> list[Level]:
    rows = split_rows(re.sub(r"(?i)\bindex (?=[dij]\b)", "index_", _RULE.sub("", text)), delimiter)
    if not rows:
        raise InputError("the table has no rows")
    with located(f"line {max(rows, key=_width).line}"):
        check_integer("the number of columns", max(map(_width, rows)), 2, MAX_DEGREE + 1)
    margin = min(next(place for place, cell in enumerate(row.cells) if cell) for row in rows)
    rows = _upright([Row(row.line, row.cells[margin : _width(row)]) for row in rows])
    tables = _side_by_side(rows)
    levels = [level for table in tables for level in _levels(table, delimiter)]
    weights = {degree: weight for level in levels for degree, weight in level.weights.items()}
    # RFC 6330 prints its one column in two halves.
    halves = len(tables) > 1 and len({level.label for level in levels}) == 1
    if halves and len(weights) == sum(len(level.weights) for level in levels):
        return [Level(levels[0].label, weights)]
    return levels


def _side_by_side(rows: list[Row]) -> list[list[Row]]:
    """A table for each column of degrees that the header names, as in i, lambda, j, rho."""
    place = next((place for place, row in enumerate(rows) if not _is_prose(row)), 0) - 1
    cells = rows[place].cells if place >= 0 else []
    if name_both_sides(cells):
        cells = ["degree" if cell in ("i", "j") else cell for cell in cells]
    starts = [column for column, cell in enumerate(cells) if _DEGREE.fullmatch(cell)]
    if len(starts) < 2 or starts[-1] == len(cells) - 1 or any(b - a < 2 for a, b in pairwise(starts)):
        return [rows]
    rows = [Row(rows[place].line, cells), *rows[place + 1 :]]
    parts = ([Row(row.line, row.cells[start:end]) for row in rows] for start, end in pairwise([*starts, None]))
    return [[Row(row.line, row.cells[: _width(row)]) for row in part if any(row.cells)] for part in parts]


def _levels(rows: list[Row], delimiter: str) -> list[Level]:
    header, degree_column, body = _parts(rows)
    if delimiter == " ":
        header = _aligned(header, body)
    levels = {column: Level(_cell(header, column)) for column in _level_columns(header, degree_column, body)}
    degrees = [_cell(row, degree_column) for row in body]
    fixed_places = all(re.search("[.,]000$", degree) for degree in degrees)
    for row, degree in zip(body, degrees, strict=True):
        with located(f"line {row.line}"):
            if degree in ("-", "--") and not any(_weight(_cell(row, column), 0) for column in levels):
                continue  # where RFC 5053's cumulative table starts
            value = _degree(degree, fixed_places)
            for column, level in levels.items():
                level.add(value, _weight(_cell(row, column), value))
    for column, level in levels.items():
        _refuse_mixed_percent(level, column, body)
        _refuse_grouped_count(level, column, body)
    if not _DEGREE.fullmatch(_cell(header, degree_column)):
        _refuse_row_numbers(list(levels.values()))
    return list(levels.values())


def _refuse_mixed_percent(level: Level, column: int, body: list[Row]) -> None:
    """Among bare percentages, 1% would count as 0.01 of 100 and hide within the tolerance."""
    marked = [row for row in body if _cell(row, column).endswith("%")]
    if marked and (total := sum(level.weights.values())) > 2:
        raise InputError(
            f"line {marked[0].line}: the column of {shown(_cell(marked[0], column))} "
            f"sums to {100 * total:.6g}%; give every cell the sign, or none"
        )


def _refuse_grouped_count(level: Level, column: int, body: list[Row]) -> None:
    grouped = [row for row in body if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", _cell(row, column))]
    if COUNT.search(level.label) and grouped and abs(sum(level.weights.values()) - 100) > 0.1:
        cell = _cell(grouped[0], column)
        raise InputError(f"line {grouped[0].line}: the count {cell} is ambiguous; write it without a separator")


def _refuse_row_numbers(levels: list[Level]) -> None:
    """Behind a column of row numbers, degrees that sum to about 100 would pass for percentages."""
    if len(levels) < 2:
        return
    rows, values = list(levels[0].weights), list(levels[0].weights.values())
    counted = rows == list(range(1, len(rows) + 1))
    rising = all(map(float.is_integer, values)) and values == sorted(set(values))
    if counted and rising and sum(values) > 2 > sum(levels[1].weights.values()):
        raise InputError("the first column seems to number the rows; remove it, so that the degrees come first")


def _width(row: Row) -> int:
    return max((place + 1 for place, cell in enumerate(row.cells) if cell), default=0)


def _cell(row: Row | None, column: int) -> str:
    return row.cells[column] if row and column < len(row.cells) else ""


def _is_prose(row: Row) -> bool:
    """A title or a footnote. A row of data with a slip in it must never pass for one."""
    return all(number_in(cell) is None for cell in row.cells) and not _NEARLY_DATA.match(" ".join(row.cells))


def _upright(rows: list[Row]) -> list[Row]:
    """Turn a table whose degrees run along a row, with a labelled row for each level."""
    filled = [row for row in rows if not _is_prose(row)]
    labelled = all(row.cells[0] and number_in(row.cells[0]) is None for row in filled)
    if not (2 <= len(filled) <= MAX_LEVELS + 1 and labelled and _DEGREE.fullmatch(filled[0].cells[0])):
        return rows
    columns = range(max(map(_width, filled)))
    turned = [Row(filled[0].line, [_cell(row, column) for row in filled]) for column in columns]
    return [row for row in turned if any(row.cells)]


def _parts(rows: list[Row]) -> tuple[Row | None, int, list[Row]]:
    """The header, the place of the degree column, and the rows of data."""
    header, degree_column = None, 0
    # Above a header that names the degree column, only a row that begins with a number can be data.
    for place, row in enumerate(rows):
        named = [column for column, cell in enumerate(row.cells) if _DEGREE.fullmatch(cell)]
        if named and len(row.cells) > 1 and all(_could_be_label(cell) for cell in row.cells):
            header, degree_column, rows = row, named[0], rows[place + 1 :]
            break
        if number_in(row.cells[0]) is not None and len(row.cells) > 1:
            break
    first = next((place for place, row in enumerate(rows) if not _is_prose(row)), len(rows))
    above = [row for row in rows[:first] if len(row.cells) > 1]
    # Under a header that is merged across the levels, a second row names them.
    if above and (header is None or len(above[-1].cells) > len(header.cells)):
        header = above[-1]
    body = [row for row in rows[first:] if not _is_repeat_or_total(row, header, degree_column)]
    while body and _is_prose(body[-1]):
        body.pop()
    if not body:
        raise InputError("the table has no row with a degree and its weights")
    return header, degree_column, body


def _could_be_label(cell: str) -> bool:
    return number_in(cell) is None or cell.isdigit()


def _is_repeat_or_total(row: Row, header: Row | None, degree_column: int) -> bool:
    return bool(_TOTAL.fullmatch(_cell(row, degree_column))) or (header is not None and row.cells == header.cells)


def _aligned(header: Row | None, body: list[Row]) -> Row | None:
    """Spaces cannot mark an empty cell, and they split a label such as "level 1" in two."""
    width = len(body[0].cells)
    for row in body:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells but line {body[0].line} has {width}; "
                "between spaces, write 0 for an empty cell"
            )
    if header is None or len(header.cells) == width:
        return header
    labels = re.findall(r"\S+(?: \d+\b)?(?: dB\b)?", " ".join(header.cells))
    return Row(header.line, labels) if len(labels) == width else None


def _level_columns(header: Row | None, degree_column: int, body: list[Row]) -> list[int]:
    width = max(map(_width, body))
    if width > _MAX_COLUMNS:
        raise InputError(f"the table has {width} columns; it needs one of degrees and one for each level")
    named = _DEGREE.fullmatch(_cell(header, degree_column))
    columns = []
    for column in range(max(width, len(header.cells) if header and named else 0)):
        label, cells = _cell(header, column), [_cell(row, column) for row in body]
        row_names = column < degree_column and (not label or _INDEX.fullmatch(label))  # as pandas and R write them
        spacer = header is not None and not label and not any(cells)
        if column == degree_column or row_names or spacer or _REMARKS.fullmatch(label):
            continue
        if named and not label and header and column >= len(header.cells):
            line = next(row.line for row in body if _cell(row, column))
            raise InputError(
                f"line {line} has more cells than the header on line {header.line}; "
                "name every level, and use semicolons with decimal commas"
            )
        columns.append(column)
    return columns


def _degree(cell: str, fixed_places: bool) -> int:
    if re.fullmatch(r"[1-9]\d?[., ']\d{3}", cell) and not fixed_places:
        raise InputError(f"the degree {cell} is ambiguous; write a whole number without a separator")
    value = None if cell.endswith("%") else number_in(cell)
    return 0 if value == 0 else check_integer("a degree", cell if value is None else whole(value), 1, MAX_DEGREE)


def _weight(cell: str, degree: int) -> float:
    value = 0.0 if cell.lower() in _NO_WEIGHT else number_in(cell)
    if value is None:
        raise InputError(f"the weight of degree {degree} must be a number, not {shown(cell)}")
    return value

"""MacKay's alist format, which lists a matrix twice: by columns and by rows."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from raptorsim.arguments.limits import MAX_DEGREE, MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.errors import InputError
from raptorsim.formats.containers.integers import WholeNumbers
from raptorsim.formats.matrices.columns import marked_in
from raptorsim.formats.notes import note_reading
from raptorsim.model.matrix import ParityCheckMatrix

# The format has no place for this, nor for punctured columns, so comments carry them.
_COLUMNS_FIRST = re.compile(r"[#%][^\S\n]*columns first[^\S\n]*$", re.I | re.M)


@dataclass(frozen=True)
class _Half:
    """The lists of all columns, or of all rows, without their padding."""

    kind: str
    weights: NDArray[np.int32]
    entries: WholeNumbers

    @property
    def owners(self) -> NDArray[np.int64]:
        """The column or row, from 0, that each entry belongs to."""
        return np.repeat(np.arange(len(self.weights)), self.weights)


def parse_alist(text: str, numbers: WholeNumbers, name: str) -> ParityCheckMatrix:
    _require_length(numbers, 4, "inside the header")
    numbers[:2].require_range("the number of columns or rows", 1, MAX_MATRIX_SIDE)
    first, second = map(int, numbers.values[:2])
    # Writers differ in the order. A code has more bits than checks, unless the file says otherwise.
    columns_first = first >= second or bool(_COLUMNS_FIRST.search(text))
    halves = listed = _halves(numbers, first, second, ("column", "row") if columns_first else ("row", "column"))
    try:
        if len(halves[0].entries) == halves[0].weights.sum() and not len(halves[1].entries):
            halves = halves[0], _other_half(*halves)
        _cross_check(*halves)
    except InputError:
        _check_line_lengths(numbers, listed)
        raise
    columns, rows = halves if columns_first else halves[::-1]
    n = len(columns.weights)
    starts = np.concatenate(([0], np.cumsum(rows.weights)))
    matrix = ParityCheckMatrix(n, starts, rows.entries.values - 1, marked_in(text, "punctured column", n), name)
    if not columns_first:
        note_reading(matrix, "gives the smaller size first, so its rows are taken to come first")
    return matrix


def looks_like_alist(numbers: WholeNumbers) -> bool:
    """Two sizes, two largest weights, and then as many weights as the first size."""
    lengths = numbers.line_lengths()[1]
    return len(lengths) > 3 and lengths[:3].tolist() == [2, 2, numbers.values[0]] and lengths[3] == numbers.values[1]


def refuse_non_binary(numbers: WholeNumbers) -> None:
    """The header may add the field's size q, and each index is followed by an element of GF(q)."""
    lengths, sizes = numbers.line_lengths()[1].tolist(), numbers.values[:2].tolist()
    if lengths[0] == 3 and sizes in (lengths[1:3], lengths[2:4]) and len(set(lengths[1:])) > 1:
        if numbers.values[2] > 2 and int(numbers.values[2]).bit_count() == 1:
            raise InputError(f"this is a non-binary alist, over GF({numbers.values[2]}); only binary codes are read")
    elif looks_like_alist(numbers):
        body = 4 + sum(sizes)
        if np.count_nonzero(numbers.values[body:]) == 2 * numbers.values[4:body].sum():
            raise InputError("this is a non-binary alist, with a value after each index; only binary codes are read")


def format_alist(matrix: ParityCheckMatrix) -> str:
    """Columns first and padded with zeros, the dialect that most programs read."""
    row_weights = np.diff(matrix.indptr)
    column_weights = np.bincount(matrix.indices, minlength=matrix.n)
    rows = np.repeat(np.arange(matrix.m), row_weights)[np.argsort(matrix.indices, kind="stable")]
    widths = [column_weights.max(), row_weights.max()]
    # One heavy row must not blow the file up.
    padded = matrix.n * widths[0] + matrix.m * widths[1] <= max(8 * len(rows), 1 << 20)
    lines = ["# columns first"] if matrix.m > matrix.n else []
    if len(matrix.punctured):
        lines.append("# punctured columns: " + _joined((matrix.punctured + 1).tolist()))
    lines += map(_joined, ([matrix.n, matrix.m], widths, column_weights.tolist(), row_weights.tolist()))
    for entries, weights in ((rows + 1, column_weights), (matrix.indices + 1, row_weights)):
        width = int(weights.max()) if padded else 1
        for end, weight in zip(np.cumsum(weights).tolist(), weights.tolist(), strict=True):
            lines.append(_joined(entries[end - weight : end].tolist() + [0] * (width - weight)))
    return "\n".join(lines) + "\n"


def _joined(values: list[int]) -> str:
    return " ".join(map(str, values))


def _require_length(numbers: WholeNumbers, length: int, where: str) -> None:
    if len(numbers) < length:
        raise InputError(f"line {numbers.lines[-1]}: the file ends {where}")


def _halves(numbers: WholeNumbers, first: int, second: int, kinds: tuple[str, str]) -> tuple[_Half, _Half]:
    body = 4 + first + second
    _require_length(numbers, body, f"before the weights of its {first} {kinds[0]}s and {second} {kinds[1]}s")
    weights = numbers[4 : 4 + first], numbers[4 + first : body]
    # The declared maxima say nothing that the weights do not, and some writers swap them.
    numbers[2:4].require_range("the largest weight", 1, MAX_DEGREE)
    numbers[4:body].require_range("a weight", 0, int(numbers.values[2:4].max()))
    ones, again = (int(part.values.sum(dtype=np.int64)) for part in weights)
    if ones != again:
        raise InputError(
            f"line {weights[1].lines[0]}: the {kinds[1]} weights sum to {again}, "
            f"but the {kinds[0]} weights on line {weights[0].lines[0]} to {ones}"
        )
    if not 1 <= ones <= MAX_MATRIX_ONES:
        raise InputError(f"line {weights[0].lines[0]}: a matrix has 1 to {MAX_MATRIX_ONES} ones, not {ones}")
    entries = numbers[body:]
    entries = entries[entries.values != 0]
    return _Half(kinds[0], weights[0].values, entries[:ones]), _Half(kinds[1], weights[1].values, entries[ones:])


def _other_half(first: _Half, missing: _Half) -> _Half:
    """Some writers stop after the first lists. The weights of the others still check them."""
    first.entries.require_range(f"a {missing.kind} index", 1, len(missing.weights))
    weights = np.bincount(first.entries.values - 1, minlength=len(missing.weights))
    if (weights != missing.weights).any():
        at = (weights != missing.weights).argmax()
        raise InputError(
            f"line {first.entries.lines[-1]}: the lists give {missing.kind} {at + 1} weight {weights[at]}, "
            f"not {missing.weights[at]}"
        )
    order = np.argsort(first.entries.values, kind="stable")
    entries = WholeNumbers((first.owners[order] + 1).astype(np.int32), first.entries.lines[order])
    return _Half(missing.kind, missing.weights, entries)


def _cross_check(first: _Half, second: _Half) -> None:
    """Both halves must list the same ones, once each."""
    ones = int(first.weights.sum())
    if len(second.entries) != ones:
        raise InputError("the lists do not match the weights")
    first.entries.require_range(f"a {second.kind} index", 1, len(second.weights))
    second.entries.require_range(f"a {first.kind} index", 1, len(first.weights))
    size = len(second.weights)
    keys = (
        first.owners * size + (first.entries.values - 1),
        (second.entries.values.astype(np.int64) - 1) * size + second.owners,
    )
    ordered = np.sort(keys[0])
    if np.array_equal(ordered, np.sort(keys[1])) and (ordered[1:] != ordered[:-1]).all():
        return
    for half, own in zip((first, second), keys, strict=True):
        order = np.argsort(own, kind="stable")
        _blame(half, order[1:][np.diff(own[order]) == 0], "lists {entry} twice")
    lonely = np.flatnonzero(~np.isin(keys[0], keys[1]))
    other = np.flatnonzero(~np.isin(keys[1], keys[0]))[0]
    disagreement = f"the {second.kind}s disagree from line {second.entries.lines[other]}"
    _blame(first, lonely, f"lists {second.kind} {{entry}}, which does not list it; {disagreement}")


def _blame(half: _Half, places: NDArray[np.int64], fault: str) -> None:
    if len(places):
        at = places.min()
        fault = fault.format(entry=half.entries.values[at])
        raise InputError(f"line {half.entries.lines[at]}: {half.kind} {half.owners[at] + 1} {fault}")


def _check_line_lengths(numbers: WholeNumbers, halves: tuple[_Half, _Half]) -> None:
    """One lost or added number shifts all that follow, so name the line where that begins."""
    lines, lengths = np.unique(np.concatenate([half.entries.lines for half in halves]), return_counts=True)
    done = 0
    for half in halves if len(halves[1].entries) else halves[:1]:
        owners = np.flatnonzero(half.weights)
        found = lengths[done : done + len(owners)]
        wrong = np.flatnonzero(found != half.weights[owners[: len(found)]])
        if len(wrong):
            owner = owners[wrong[0]]
            raise InputError(
                f"line {lines[done + wrong[0]]}: {half.kind} {owner + 1} has weight {half.weights[owner]} "
                f"but lists {found[wrong[0]]} (indices count from 1, and 0 is padding)"
            )
        if len(found) < len(owners):
            raise InputError(
                f"line {numbers.lines[-1]}: the file ends before the list of {half.kind} {owners[len(found)] + 1}"
            )
        done += len(owners)
    if done < len(lines):
        raise InputError(f"line {lines[done]}: numbers follow the last list")

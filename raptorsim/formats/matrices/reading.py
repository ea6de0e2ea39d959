"""A parity-check matrix from whichever form holds it."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from raptorsim.aliases import Integers as IntegerArray
from raptorsim.arguments.limits import MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_choice, check_integer, refuse_given
from raptorsim.errors import InputError
from raptorsim.formats.containers.assignments import assigned
from raptorsim.formats.containers.grid import grid_rows
from raptorsim.formats.containers.integers import Integers
from raptorsim.formats.containers.source import Source, chosen
from raptorsim.formats.matrices.alist import looks_like_alist, parse_alist, punctured_in, refuse_non_binary
from raptorsim.formats.matrices.arrays import checked_array, matrix_from_array
from raptorsim.formats.matrices.base_matrix import SHIFT_RULES, BaseMatrix
from raptorsim.formats.matrices.columns import ColumnsLike, columns_of
from raptorsim.formats.matrices.matrix_market import has_banner, looks_like_coordinates, parse_matrix_market
from raptorsim.formats.matrices.matrix_text import Grid
from raptorsim.formats.matrices.nr_table import is_nr_table, parse_nr_table
from raptorsim.formats.matrices.qc import parse_qc
from raptorsim.formats.notes import note, note_reading
from raptorsim.model.matrix import ParityCheckMatrix

_GENERATOR = re.compile(r"(?<![a-z0-9])(g|gen|generator)(_?mat(rix)?)?(?![a-z0-9])|^g\d+$", re.I)


@dataclass(frozen=True)
class Content:
    """A ParityCheckMatrix, a BaseMatrix, or a Grid or an array whose meaning the options decide."""

    value: Any
    form: str
    variable: str = ""


def read_matrix(
    source: Source, lifting: int | None = None, shifts: str | None = None, puncture: ColumnsLike | None = None
) -> tuple[ParityCheckMatrix, str]:
    """The matrix, and in words the form that it had."""
    return matrix_of(content_of(source, _block_size(lifting)), source, lifting, shifts, puncture)


def matrix_of(
    content: Content, source: Source, lifting: int | None, shifts: str | None, puncture: ColumnsLike | None
) -> tuple[ParityCheckMatrix, str]:
    z, rule = _block_size(lifting), None if shifts is None else check_choice("shifts", shifts, SHIFT_RULES)
    value, form = content.value, content.form
    if isinstance(value, BaseMatrix) or (z and not isinstance(value, ParityCheckMatrix)):
        base = _base_matrix(value, source.name)
        if z and base.z and z != base.z:
            note(f"{source.name} is lifted by {z}, in place of its own Z = {base.z}")
        z = z or base.z or 1
        base = replace(base, punctured=joined(base.punctured, puncture, base.shape[1], "block column"))
        matrix, form = base.lifted(z, rule, source.name), f"{form}: {base.shape[0]} x {base.shape[1]} blocks, Z = {z}"
        if matrix.m > matrix.n:
            note_reading(matrix, "has more block rows than block columns; each row is taken as a check")
    else:
        matrix, meaning = _plain_matrix(value, source.name)
        refuse_given({"--lifting": z is not None, "--shifts": rule is not None}, "applies only to a base matrix")
        matrix, form = _punctured(matrix, punctured_in(source.text, matrix.n), puncture), form + meaning
    if _GENERATOR.search(content.variable) or (content.variable.upper() != "H" and _GENERATOR.search(source.name)):
        note_reading(matrix, "is named like a generator matrix, but is taken as the parity-check matrix H")
    return matrix, form


def content_of(source: Source, z: int | None = None) -> Content:
    if source.container not in ("text", ".xlsx"):
        arrays = {name: array for name, array in source.arrays.items() if np.prod(np.shape(array)) > 1}
        name = _variable(list(arrays or source.arrays), source.part)
        return Content(checked_array(source.arrays[name]), f"{source.container} {name}".strip(), name)
    if source.container == "text" and not (has_banner(source.text) or source.suffix == ".alist"):
        variables = assigned(source.text)[0]
        if variables:
            name = _variable(list(variables), source.part)
            return Content(Grid(grid_rows(variables[name])), f"array {name}".strip(), name)
    source.refuse_part()
    if has_banner(source.text) or source.suffix == ".mtx":
        return Content(parse_matrix_market(source.text), "MatrixMarket")
    if is_nr_table(source.text):
        return Content(parse_nr_table(source.text, z), "5G table")
    return _numbers_or_grid(source, z)


def joined(own: IntegerArray, puncture: ColumnsLike | None, count: int, kind: str) -> IntegerArray:
    """The columns that the file marks as punctured, and those that the user adds."""
    added = columns_of(puncture, count, kind)
    if len(added) and len(np.setdiff1d(own, added)):
        note(f"the {len(own)} {kind}s that the matrix itself marks as punctured stay so, beside those of --puncture")
    return np.union1d(own, added)


def _block_size(lifting: int | None) -> int | None:
    return None if lifting is None else check_integer("lifting", lifting, 1, MAX_MATRIX_SIDE)


def _variable(names: list[str], part: str | None) -> str:
    if part is not None:
        return chosen(part, names)
    others = [name for name in names if name in ("H", "h")] or [name for name in names if not _GENERATOR.search(name)]
    if len(others) == 1:
        return others[0]
    if names and not others:
        raise InputError(
            f"the file holds only {names[0]}, which by its name is a generator matrix; "
            f"give the parity-check matrix H, or FILE:{names[0]} if this is it"
        )
    if others:
        raise InputError(f"the file holds {', '.join(names)[:200]} but no H; choose one as FILE:{others[0]}")
    raise InputError("the file holds no array of numbers outside of structs and cells")


def _numbers_or_grid(source: Source, z: int | None) -> Content:
    """alist and .qc have a header that the rest must bear out, so they are tried first."""
    text, suffix = source.text, source.suffix
    try:
        numbers = Integers.parse(text)
    except InputError:
        if suffix == ".alist" or (suffix == ".qc" and not z):
            raise
        return _grid(source)
    lengths = numbers.line_lengths()[1]
    if suffix != ".qc" and looks_like_coordinates(numbers):
        note(f"{source.name} is taken as a MatrixMarket file without its banner; name it .qc if it holds shifts")
        return Content(parse_matrix_market(text), "MatrixMarket")
    if z and suffix not in (".qc", ".alist") and (lengths == 3).all():  # three block columns look like a header
        note(f"the first line of {source.name} is taken as shifts; name it .qc if that line is a header")
        return _grid(source)
    has_zero_blocks = numbers.values.min() < 0
    headed = suffix != ".alist" and lengths[0] == 3
    if headed and has_zero_blocks and lengths[-1] == numbers.values[1] > numbers.values[0]:  # the rows come first
        numbers = Integers(np.concatenate([numbers.values[1::-1], numbers.values[2:]]), numbers.lines)
    try:
        if headed or suffix == ".qc":
            return _headed(numbers, source)
        return Content(parse_alist(text, numbers, source.name), "alist")
    except InputError:
        refuse_non_binary(numbers)
        is_qc = (headed or not z) if suffix == ".qc" else headed and has_zero_blocks and (lengths > 3).any()
        if is_qc or suffix == ".alist" or looks_like_alist(numbers):
            raise
    return _grid(source)


def _headed(numbers: Integers, source: Source) -> Content:
    base = parse_qc(numbers)
    if source.suffix != ".qc" and numbers.values.min() >= 0:  # without a -1, these could be lists of columns
        rows, columns = base.shape
        note(f"the first line of {source.name} is taken as a header: {rows} x {columns} blocks, Z = {base.z}")
    return Content(base, ".qc")


def _grid(source: Source) -> Content:
    return Content(Grid(grid_rows(source.text)).without_size_line(), source.container)


def _base_matrix(value: Any, name: str) -> BaseMatrix:
    if isinstance(value, BaseMatrix):
        return value
    base = value.base_matrix() if isinstance(value, Grid) else BaseMatrix.from_array(value)
    if base.edges.all() and base.shifts.max() <= 3 and (base.shifts == 0).sum() > 1:
        note(f"{name} marks no zero block with -1, so each 0 is taken as an identity block, and not as a lack of edges")
    elif base.shape[1] > 4 and not base.edges.all() and _numbers_its_columns(base):
        raise InputError("the first row seems to number the columns; remove it")
    return base


def _numbers_its_columns(base: BaseMatrix) -> bool:
    first = base.shifts[base.rows == 0].tolist()
    return any(first == list(range(start, start + base.shape[1])) for start in (0, 1))


def _plain_matrix(value: Any, name: str) -> tuple[ParityCheckMatrix, str]:
    if isinstance(value, ParityCheckMatrix):
        return value, ""
    if not isinstance(value, Grid):
        return matrix_from_array(value, name), ""
    if value.is_binary:
        return matrix_from_array(value.values(), name), ": rows of bits"
    return value.check_lists(name), ": the columns of each check"


def _punctured(matrix: ParityCheckMatrix, marked: IntegerArray, puncture: ColumnsLike | None) -> ParityCheckMatrix:
    columns = joined(np.union1d(matrix.punctured, marked), puncture, matrix.n, "column")
    if len(columns) == len(matrix.punctured):
        return matrix
    return ParityCheckMatrix(matrix.n, matrix.indptr, matrix.indices, columns, matrix.name)

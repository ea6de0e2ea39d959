"""A parity-check matrix from whichever form holds it."""

import contextlib
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_choice, check_integer, refuse_given
from raptorsim.errors import InputError
from raptorsim.formats.containers.assignments import assigned
from raptorsim.formats.containers.cells import Row
from raptorsim.formats.containers.grid import grid_rows
from raptorsim.formats.containers.integers import WholeNumbers
from raptorsim.formats.containers.source import Source, chosen, leaf
from raptorsim.formats.matrices.alist import looks_like_alist, parse_alist, refuse_non_binary
from raptorsim.formats.matrices.arrays import checked_array, matrix_from_array
from raptorsim.formats.matrices.base_matrix import SHIFT_RULES, BaseMatrix, lacks_zero_blocks
from raptorsim.formats.matrices.columns import ColumnsLike, columns_of, marked_in
from raptorsim.formats.matrices.matrix_market import has_banner, parse_matrix_market
from raptorsim.formats.matrices.matrix_text import Grid
from raptorsim.formats.matrices.nr_table import is_nr_table, parse_nr_table
from raptorsim.formats.matrices.qc import read_qc
from raptorsim.formats.notes import note, note_reading
from raptorsim.model.matrix import ParityCheckMatrix

_GENERATOR = re.compile(r"(?<![a-z0-9])(g|gen|generator)(_?mat(rix)?)?(?![a-z0-9])|^g\d+$", re.I)
_STATED_Z = re.compile(r"(?<![\w.])Z[ \t]*[=:]?[ \t]*(\d{1,6})(?=[ \t]*(?:[;,)#%]|$))", re.I | re.M)


@dataclass(frozen=True)
class Content:
    """A ParityCheckMatrix, a BaseMatrix, or a Grid or an array whose meaning the options decide."""

    value: Any
    form: str
    variable: str = ""


def read_matrix(
    source: Source, lifting: int | None = None, shifts: str | None = None, puncture: ColumnsLike | None = None
) -> tuple[ParityCheckMatrix, str, int]:
    """The matrix, in words the form that it had, and the block size that it was lifted by."""
    return matrix_of(content_of(source, _block_size(lifting)), source, lifting, shifts, puncture)


def matrix_of(
    content: Content, source: Source, lifting: int | None, shifts: str | None, puncture: ColumnsLike | None
) -> tuple[ParityCheckMatrix, str, int]:
    z, rule = _block_size(lifting), None if shifts is None else check_choice("shifts", shifts, SHIFT_RULES)
    value, form = content.value, content.form
    if isinstance(value, BaseMatrix) or (z and not isinstance(value, ParityCheckMatrix)):
        base = _base_matrix(value, source.name)
        if z and base.z and z != base.z:
            note(f"{source.name} is lifted by {z}, in place of its own Z = {base.z}")
        z = z or base.z or 1
        base = replace(base, punctured=joined(base.punctured, puncture, base.shape[1], "block column"))
        base.note_unsent(source.name)
        matrix, form = base.lifted(z, rule, source.name), f"{form}: {base.shape[0]} x {base.shape[1]} blocks, Z = {z}"
        if matrix.m > matrix.n:
            note_reading(matrix, "has more block rows than block columns; each row is taken as a check")
    else:
        matrix, meaning = _plain_matrix(value, source.name)
        refuse_given({"--lifting": z is not None, "--shifts": rule is not None}, "applies only to a base matrix")
        marked = marked_in(source.text, "punctured column", matrix.n)
        matrix, form = _punctured(matrix, marked, puncture), form + meaning
    variable = leaf(content.variable)
    if _GENERATOR.search(variable) or (variable.upper() != "H" and _GENERATOR.search(source.name)):
        note_reading(matrix, "is named like a generator matrix, but is taken as the parity-check matrix H")
    return matrix, form, z or 1


def content_of(source: Source, z: int | None = None) -> Content:
    if source.container not in ("text", ".xlsx"):
        matrices = {name: array for name, array in source.filled.items() if min(array.shape) > 1 or leaf(name) == "H"}
        name = _variable(source.arrays, matrices or source.filled or source.arrays, source.part)
        array, form = checked_array(source.arrays[name]), f"{source.container} {name}".strip()
        if isinstance(array, np.ndarray) and array.shape[0] > array.shape[1] and array.max() > 1:  # lists, then
            grid = Grid([Row(line, list(map(str, row))) for line, row in enumerate(array.tolist(), 1)])
            return _of_grid(grid, replace(source, part=None), form, name)
        return Content(array, form, name)
    length = source.part if source.part and source.part.isdecimal() else None
    is_code = source.container == "text" and not (has_banner(source.text) or source.suffix == ".alist")
    if variables := assigned(source.text)[0] if is_code else {}:
        name = _variable(variables, variables, None if length else source.part)
        return _of_grid(Grid(grid_rows(variables[name])), replace(source, part=length), f"array {name}".strip(), name)
    if length:
        return _of_grid(Grid(grid_rows(source.text)), source, source.container)
    source.refuse_part()
    if has_banner(source.text) or source.suffix == ".mtx":
        return Content(parse_matrix_market(source.text), "MatrixMarket")
    if is_nr_table(source.text):
        return Content(parse_nr_table(source.text, z), "5G table")
    return _of_text(source, z)


def joined(own: Integers, puncture: ColumnsLike | None, count: int, kind: str) -> Integers:
    """The columns that the file marks as punctured, and those that the user adds."""
    added = columns_of(puncture, count, kind)
    if len(added) and len(np.setdiff1d(own, added)):
        note(f"the {len(own)} {kind}s that the matrix itself marks as punctured stay so, beside those of --puncture")
    return np.union1d(own, added)


def _block_size(lifting: int | None) -> int | None:
    return None if lifting is None else check_integer("lifting", lifting, 1, MAX_MATRIX_SIDE)


def _variable(names: Collection[str], likely: Collection[str], part: str | None) -> str:
    """`H`, or a struct's, or else the only likely one."""
    if part is not None:
        return chosen(part, names)
    named = [name for name in likely if leaf(name) in ("H", "h")]
    others = named or [name for name in likely if not _GENERATOR.search(leaf(name))]
    others = [name for name in others if leaf(name) == name] or others
    if len(others) == 1:
        return others[0]
    if likely and not others:
        name = next(iter(likely))
        raise InputError(
            f"the file holds only {name}, which by its name is a generator matrix; "
            f"give the parity-check matrix H, or FILE:{name} if this is it"
        )
    if others:
        example = min(others, key=lambda name: not leaf(name).startswith("H"))
        raise InputError(f"the file holds {', '.join(likely)[:200]} but no single H; choose one as FILE:{example}")
    raise InputError("the file holds no array of numbers")


def _of_text(source: Source, z: int | None) -> Content:
    """A form is taken where the rest of the file bears its header out, as in alist and .qc. Their endings insist."""
    text, suffix = source.text, source.suffix
    try:
        numbers = WholeNumbers.parse(re.sub(r"(?<=\d)\+[\d+]*\d", "", text) if "+" in text else text)
    except InputError:
        if suffix == ".alist" or (suffix == ".qc" and not z):
            raise
        return _of_grid(Grid(grid_rows(text)), source, source.container)
    lengths, has_zero_blocks = numbers.line_lengths()[1], numbers.values.min() < 0
    fault, three = None, suffix != ".alist" and lengths[0] == 3
    if z and suffix != ".qc" and three and (lengths == 3).all():
        three = False  # three block columns only look like a header
        note(f"the first line of {source.name} is taken as shifts; name it .qc if that line is a header")
    try:
        if suffix == ".qc" or (three and has_zero_blocks):
            return Content(read_qc(text, source.name), ".qc")
        if lengths[0] != 3 or suffix == ".alist":
            numbers = WholeNumbers.parse(text) if "+" in text else numbers
            return Content(parse_alist(text, numbers, source.name), "alist")
    except InputError as error:
        fault = error
    refuse_non_binary(numbers)
    is_qc = (three or not z) if suffix == ".qc" else three and has_zero_blocks and (lengths > 3).any()
    if fault and (is_qc or suffix == ".alist" or looks_like_alist(numbers)):
        raise fault
    content = _of_grid(Grid(grid_rows(text)), source, source.container)
    # Without a -1, lists had the first claim. Three numbers beside empty cells are a row with zero blocks.
    if three and not fault and isinstance(content.value, Grid) and len(content.value.rows[0].cells) == 3:
        with contextlib.suppress(InputError):
            value = read_qc(text, source.name)
            note(f"the first line of {source.name} is taken as a header: the block columns, the block rows and Z")
            return Content(value, ".qc")
    return content


def _of_grid(grid: Grid, source: Source, form: str, variable: str | None = None) -> Content:
    """The `part` of the source is the length of a code that is given by its parity addresses."""
    sizes = {int(z) for z in _STATED_Z.findall(source.text[:1000])}
    alone = re.fullmatch(r"(?i)(?:Z ?[=:]? ?)?(\d{1,6})", " ".join(grid.rows[0].cells).strip())
    if alone and any("-1" in row.cells for row in grid.rows[1:2]):
        grid, sizes = Grid(grid.rows[1:]), {int(alone[1])}
    length = check_integer("the length", int(source.part[:20]), 1, MAX_MATRIX_SIDE) if source.part else None
    if found := grid.self_evident(source.name, length):
        return Content(found[0], f"{form}: {found[1]}", variable or "")
    source.refuse_part()
    if variable is not None:  # in a program, Z could be that of another matrix
        return Content(grid, form, variable)
    grid, z = grid.without_size_line(), sizes.pop() if len(sizes) == 1 else 0
    if z and grid.marks_zero_blocks and z / 3 <= (base := grid.base_matrix()).shifts.max() < z:
        note(f"{source.name} is taken to state its block size, Z = {z}")
        return Content(replace(base, z=z), form)
    return Content(grid, form)


def _base_matrix(value: Any, name: str) -> BaseMatrix:
    if isinstance(value, BaseMatrix):
        return value
    if isinstance(value, Grid):
        value.refuse_addresses()
    base = value.base_matrix() if isinstance(value, Grid) else BaseMatrix.from_array(value)
    if base.edges.all() and (base.shifts == 0).sum() > 1 and not lacks_zero_blocks(base.shifts):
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
    matrix, form = value.check_lists(name)
    return matrix, f": {form}"


def _punctured(matrix: ParityCheckMatrix, marked: Integers, puncture: ColumnsLike | None) -> ParityCheckMatrix:
    columns = joined(np.union1d(matrix.punctured, marked), puncture, matrix.n, "column")
    if len(columns) == len(matrix.punctured):
        return matrix
    return ParityCheckMatrix(matrix.n, matrix.indptr, matrix.indices, columns, matrix.name)

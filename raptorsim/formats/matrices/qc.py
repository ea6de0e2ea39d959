"""AFF3CT's .qc format: shifts of Z x Z identity blocks, then optionally which block columns are sent.

Two extensions hold what it cannot: 0+3 is a block of two shifts, and comments name rows and columns that are left out.
"""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_MATRIX_BYTES, MAX_MATRIX_SIDE
from raptorsim.errors import InputError
from raptorsim.formats.containers.integers import WholeNumbers
from raptorsim.formats.matrices.base_matrix import BaseMatrix
from raptorsim.formats.matrices.columns import marked_in, marking
from raptorsim.model.matrix import ParityCheckMatrix, matrix_of_ones

_FURTHER_SHIFTS = re.compile(r"(?<=\d)(?:\+\d{1,9})+")
_FURTHER_SHIFT = re.compile(r"(?<=\d)\+(\d{1,9})\b")


class LiftedMatrix(ParityCheckMatrix):
    """A matrix that is the `rows` and `columns`, both rising, of one made of circulants of size `z`."""

    z: int
    rows: Integers
    columns: Integers

    def __init__(self, matrix: ParityCheckMatrix, z: int, rows: Integers, columns: Integers) -> None:
        vars(self).update(vars(matrix), z=z, rows=rows, columns=columns)


def read_qc(text: str, name: str) -> BaseMatrix | ParityCheckMatrix:
    """The whole matrix where comments speak of single rows or columns."""
    base = _parsed(WholeNumbers.parse(_FURTHER_SHIFTS.sub("", text)))
    blocks = re.sub(r"[#%].*|[,;]", " ", text).split()[3:] if "+" in text else []
    if further := [(at, int(shift)) for at, block in enumerate(blocks) for shift in _FURTHER_SHIFT.findall(block)]:
        places, shifts = np.array(further).T
        if places.max() >= math.prod(base.shape):
            raise InputError("the mark of a sent or punctured column must be 0 or 1")
        rows, columns = np.append([base.rows, base.columns], np.divmod(places, base.shape[1]), axis=1)
        base = replace(base, rows=rows, columns=columns, shifts=np.append(base.shifts, shifts))
    m, n = (side * (base.z or 1) for side in base.shape)
    no_rows, no_columns = marked_in(text, "left out row", m), marked_in(text, "left out column", n)
    if not (len(no_rows) or len(no_columns) or len(marked_in(text, "punctured column", n))):
        return base
    kept = np.setdiff1d(np.arange(m), no_rows), np.setdiff1d(np.arange(n), no_columns)
    return _part_of(base.lifted(base.z or 1, None, name), base.z or 1, *kept)


def _part_of(whole: ParityCheckMatrix, z: int, rows: Integers, columns: Integers) -> LiftedMatrix:
    of_ones = np.repeat(np.arange(whole.m), np.diff(whole.indptr))
    kept = np.isin(of_ones, rows) & np.isin(whole.indices, columns)
    ones = np.searchsorted(rows, of_ones[kept]), np.searchsorted(columns, whole.indices[kept])
    unsent = np.flatnonzero(np.isin(columns, whole.punctured))
    return LiftedMatrix(matrix_of_ones((len(rows), len(columns)), *ones, whole.name, unsent), z, rows, columns)


def _parsed(numbers: WholeNumbers) -> BaseMatrix:
    lines, lengths = numbers.line_lengths()
    if lengths[0] != 3:
        raise InputError(f"line {lines[0]}: a .qc file starts with three numbers: columns, rows and Z")
    numbers[:3].require_range("each of columns, rows and Z", 1, MAX_MATRIX_SIDE)
    columns, rows, z = _header(numbers, lengths[1:])
    if max(columns, rows) * z > MAX_MATRIX_SIDE:
        raise InputError(
            f"line {lines[0]}: {rows * z} rows by {columns * z} columns is past the limit of {MAX_MATRIX_SIDE}"
        )
    _check_layout(numbers, columns, rows)
    blocks, marks = numbers[3 : 3 + rows * columns], numbers[3 + rows * columns :]
    blocks.require_range("a shift", -1, 10**9)
    marks.require_range(f"after {rows} block rows, the mark of a sent or punctured column", 0, 1)
    unsent = np.flatnonzero(marks.values == 0)
    return replace(BaseMatrix.from_array(blocks.values.reshape(rows, columns)), z=z, punctured=unsent)


def format_qc(matrix: ParityCheckMatrix) -> str:
    """With the largest Z that describes the matrix; Z = 1 describes any."""
    if text := circulant_text(matrix) or _text_at(matrix, 1):
        return text
    raise InputError("the matrix is not quasi-cyclic; save it as .alist")


def circulant_text(matrix: ParityCheckMatrix) -> str | None:
    """The same, or None where no Z above 1 will do."""
    if isinstance(matrix, LiftedMatrix):
        return _text_at(matrix, matrix.z)
    common = math.gcd(matrix.n, matrix.m, len(matrix.indices), len(matrix.punctured))
    return next(filter(None, (_text_at(matrix, z) for z in range(common, 1, -1) if common % z == 0)), None)


def _text_at(matrix: ParityCheckMatrix, z: int) -> str | None:
    """Only a LiftedMatrix gets the extensions, since other programs do not know them."""
    is_part = isinstance(matrix, LiftedMatrix)
    rows, columns = getattr(matrix, "rows", np.arange(matrix.m)), getattr(matrix, "columns", np.arange(matrix.n))
    m, n = int(rows[-1]) // z + 1, int(columns[-1]) // z + 1
    if 3 * (m + 2) * n > MAX_MATRIX_BYTES // 2:
        return None
    row, column = np.repeat(rows, np.diff(matrix.indptr)), columns[matrix.indices]
    blocks, shifts = np.divmod(np.unique((row // z * n + column // z) * z + (column - row) % z), z)
    is_sent = np.isin(np.arange(n), np.delete(columns, matrix.punctured) // z)
    stray = matrix.punctured[is_sent[columns[matrix.punctured] // z]]
    if not is_part and (len(shifts) * z != len(row) or len(stray) or not np.diff(blocks).all()):
        return None
    cells = ["-1"] * (m * n)
    for block, shift in zip(blocks.tolist(), shifts.tolist(), strict=True):
        cells[block] = str(shift) if cells[block] == "-1" else f"{cells[block]}+{shift}"
    lines = [f"{n} {m} {z}", "", *(" ".join(cells[at : at + n]) for at in range(0, m * n, n))]
    lines += [] if is_sent.all() else ["", " ".join(map(str, is_sent.astype(int)))]
    lines += marking("left out row", np.setdiff1d(np.arange(m * z), rows))
    lines += marking("left out column", np.setdiff1d(np.arange(n * z), columns))
    return "\n".join([*lines, *marking("punctured column", stray.astype(np.int64)), ""])


def _header(numbers: WholeNumbers, lengths: NDArray[np.int64]) -> tuple[int, int, int]:
    """The columns, the rows and Z. Other programs give the rows or Z first, which the lines then have to bear out."""
    (a, b, c), shifts = numbers.values[:3].tolist(), numbers.values[3:]
    for columns, rows, z in ((a, b, c), (b, a, c), (c, b, a), (b, c, a)) if len(shifts) else ():
        marked = np.isin(shifts[-columns:], (0, 1)).all()
        fits = (lengths == columns).all() and len(lengths) in (rows, rows + marked)
        plausible = rows < columns and (numbers.values.min() < 0 or columns > 3) and (z == c or shifts.max() < z)
        if fits and ((columns, rows) == (a, b) or plausible):
            return columns, rows, z
    return a, b, c


def _check_layout(numbers: WholeNumbers, columns: int, rows: int) -> None:
    lines, lengths = numbers[3:].line_lengths()
    wrong = np.flatnonzero(lengths != columns)
    if len(wrong):
        raise InputError(f"line {lines[wrong[0]]}: {lengths[wrong[0]]} numbers for {columns} block columns")
    if len(lines) < rows:
        raise InputError(f"line {numbers.lines[-1]}: the file ends after {len(lines)} of {rows} block rows")
    if len(lines) > rows + 1:
        raise InputError(f"line {lines[rows + 1]}: more lines than {rows} block rows and one line of marks")
    # With a block row lost, the marks would pass for the shifts 0 and 1. The gap above gives them away.
    gaps = np.diff(lines)
    set_apart = len(gaps) > 1 and gaps[-1] > gaps[:-1].max()
    if len(lines) == rows and set_apart and np.isin(numbers.values[-columns:], (0, 1)).all():
        raise InputError(f"line {lines[-1]}: the marks of sent columns follow {rows - 1} of {rows} block rows")

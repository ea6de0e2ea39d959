"""AFF3CT's .qc format: shifts of Z x Z identity blocks, then optionally which block columns are sent."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from raptorsim.arguments.limits import MAX_MATRIX_BYTES, MAX_MATRIX_SIDE
from raptorsim.errors import InputError
from raptorsim.formats.containers.integers import Integers
from raptorsim.formats.matrices.base_matrix import BaseMatrix
from raptorsim.model.matrix import ParityCheckMatrix


def parse_qc(numbers: Integers) -> BaseMatrix:
    lines, lengths = numbers.line_lengths()
    if lengths[0] != 3:
        raise InputError(f"line {lines[0]}: a .qc file starts with three numbers: columns, rows and Z")
    numbers[:3].require_range("each of columns, rows and Z", 1, MAX_MATRIX_SIDE)
    columns, rows, z = _header(numbers, lengths[1:])
    if max(columns, rows) * z > MAX_MATRIX_SIDE:
        raise InputError(
            f"line {lines[0]}: {rows * z} rows by {columns * z} columns is past the limit of {MAX_MATRIX_SIDE}"
        )
    _check_layout(lines[1:], lengths[1:], columns, rows, numbers)
    blocks, marks = numbers[3 : 3 + rows * columns], numbers[3 + rows * columns :]
    blocks.require_range("a shift", -1, 10**9)
    marks.require_range(f"after {rows} block rows, the mark of a sent or punctured column", 0, 1)
    unsent = np.flatnonzero(marks.values == 0)
    return replace(BaseMatrix.from_array(blocks.values.reshape(rows, columns)), z=z, punctured=unsent)


def format_qc(matrix: ParityCheckMatrix) -> str:
    """With the largest Z that describes the matrix; Z = 1 describes any."""
    rows = np.repeat(np.arange(matrix.m), np.diff(matrix.indptr))
    common = math.gcd(matrix.n, matrix.m, len(rows), len(matrix.punctured))
    for z in (z for z in range(common, 0, -1) if common % z == 0):
        if 3 * (matrix.m // z + 2) * (matrix.n // z) > MAX_MATRIX_BYTES // 2:
            break
        shifts = np.full((matrix.m // z, matrix.n // z), -1, np.int32)
        shifts[rows // z, matrix.indices // z] = (matrix.indices - rows) % z
        sent = np.ones(matrix.n // z, np.int32)
        sent[matrix.punctured // z] = 0
        if (shifts >= 0).sum() * z != len(rows):
            continue
        if replace(BaseMatrix.from_array(shifts), punctured=np.flatnonzero(sent == 0)).lifted(z) == matrix:
            lines = [[matrix.n // z, matrix.m // z, z], [], *shifts.tolist()]
            lines += [[], sent.tolist()] if len(matrix.punctured) else []
            return "".join(" ".join(map(str, line)) + "\n" for line in lines)
    raise InputError("the matrix is not quasi-cyclic; save it as .alist")


def _header(numbers: Integers, lengths: NDArray[np.int64]) -> tuple[int, int, int]:
    """The columns, the rows and Z. Other programs give the rows or Z first, which the lines then have to bear out."""
    (a, b, c), shifts = numbers.values[:3].tolist(), numbers.values[3:]
    for columns, rows, z in ((a, b, c), (b, a, c), (c, b, a), (b, c, a)) if len(shifts) else ():
        marked = np.isin(shifts[-columns:], (0, 1)).all()
        fits = (lengths == columns).all() and len(lengths) in (rows, rows + marked)
        plausible = rows < columns and (numbers.values.min() < 0 or columns > 3) and (z == c or shifts.max() < z)
        if fits and ((columns, rows) == (a, b) or plausible):
            return columns, rows, z
    return a, b, c


def _check_layout(
    lines: NDArray[np.int32], lengths: NDArray[np.int64], columns: int, rows: int, numbers: Integers
) -> None:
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

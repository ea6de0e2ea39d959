"""Any code, as far as it is sent, as one parity-check matrix."""

from typing import TYPE_CHECKING

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_integer
from raptorsim.errors import InputError
from raptorsim.formats.matrices.qc import LiftedMatrix
from raptorsim.gf2.rows import joined
from raptorsim.model.matrix import ParityCheckMatrix

if TYPE_CHECKING:
    from raptorsim.codes.code import Code


def stream_checks(code: "Code", count: int | None) -> ParityCheckMatrix:
    """For the first `count` bits of the stream, by default one lap of a stream that repeats."""
    if count is None and (count := getattr(code, "length", None)) is None:
        raise InputError(f"{code!r} has no length of its own: give the count of sent bits")
    return checks_of(code, code.bits_at(np.arange(check_integer("count", count, 1, MAX_MATRIX_SIDE))))[0]


def checks_of(code: "Code", bits: Integers) -> tuple[ParityCheckMatrix, Integers]:
    """The matrix of a frame that sends the bits with these numbers, and the number of the bit in each column.

    The code's own columns and checks come first. Each output then adds a column, and a check that ties it to the
    bits which it sums. Outputs of circulants stand in the order of their blocks, whatever the order of sending.
    """
    outputs = np.unique(bits[bits >= code.n])
    numbers, rows = np.concatenate([np.arange(code.n), outputs]), code.parity.rows
    z, places = code.lifted_columns(numbers) or (0, numbers)
    order = np.argsort(np.where(places < 0, places.max() + 1, places)[code.n :], kind="stable")
    if len(outputs):
        sums = code.output_rows(outputs - code.n).selected(order)
        rows = joined([rows, sums.extended(code.n + np.arange(len(outputs)))])
    columns = np.concatenate([np.arange(code.n), code.n + order])
    name = getattr(getattr(code, "matrix", None), "name", "code")
    matrix = ParityCheckMatrix(len(numbers), *rows, np.setdiff1d(np.arange(code.n), bits), name)
    if z and places.min() >= 0:
        checks, first_output = len(code.parity.rows.degrees), -(-(places[: code.n].max() + 1) // z) * z
        lifted_rows = np.concatenate([np.arange(checks), places[code.n :][order] - first_output + checks])
        matrix = LiftedMatrix(matrix, z, lifted_rows, places[columns])
    return matrix, numbers[columns]

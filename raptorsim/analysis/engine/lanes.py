"""Runs of a row as vectors of float64. LLVM vectorises short loops badly, and keeps their sums in memory."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from raptorsim.aliases import Floats
from raptorsim.native.jit import intrinsic
from raptorsim.native.memory import aligned_zeros
from raptorsim.native.vector import WIDTH, VectorType

_RUN = ir.VectorType(ir.DoubleType(), WIDTH)


def padded(rows: Floats) -> Floats:
    """With zeros to whole vectors. A vector may start anywhere in a row, since a spare row follows the last."""
    table = aligned_zeros((len(rows) + 1, -(-rows.shape[1] // WIDTH) * WIDTH), np.float64)[:-1]
    table[:, : rows.shape[1]] = rows
    return table


def _address(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    table = context.make_array(signature.args[0])(context, builder, values[0])
    start = builder.add(builder.mul(values[1], builder.extract_value(table.shape, 1)), values[2])
    return builder.bitcast(builder.gep(table.data, [start]), _RUN.as_pointer())


@intrinsic
def run_at(_: Any, table: Any, row: Any, column: Any) -> Any:
    """The vector that starts there in a `padded` table."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.load(_address(context, builder, signature, values), align=8)

    return VectorType(types.float64)(table, types.intp, types.intp), emit


@intrinsic
def put_run(_: Any, table: Any, row: Any, column: Any, vector: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=8)

    return types.none(table, types.intp, types.intp, vector), emit

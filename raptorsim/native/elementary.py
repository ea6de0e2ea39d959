"""exp, log, sine and cosine in float64 without branches or library calls, so that loops over them vectorise.

Each is a Taylor series on a reduced range, good to about 1e-14.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from raptorsim.native.jit import intrinsic, lean_helper

_LN2 = math.log(2)
_EXP = tuple(1 / math.factorial(power) for power in range(12))
_ATANH = tuple(2 / (2 * power + 1) for power in range(9))
_SINE = tuple((-1) ** power / math.factorial(2 * power + 1) for power in range(7))
_COSINE = tuple((-1) ** power / math.factorial(2 * power) for power in range(8))
# Adding this leaves a small number's nearest integer in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@intrinsic
def _series(_: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, written out: a loop here would keep the caller's loop from vectorising."""

    def emit(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        multiply_add = builder.module.declare_intrinsic("llvm.fmuladd", [ir.DoubleType()], kind)
        total, *lower = reversed(cgutils.unpack_tuple(builder, values[1]))
        for coefficient in lower:
            total = builder.call(multiply_add, [total, values[0], coefficient])
        return total

    return types.float64(types.float64, coefficients), emit


@lean_helper
def exp_of_negative(x: float) -> float:
    """exp(x) for x <= 0. It stops falling at exp(-700)."""
    x = max(x, -700.0)
    shifted = np.float64(x * (1 / _LN2) + _ROUNDER)
    scale = np.int64((shifted.view(np.int64) + 1023) << 52).view(np.float64)
    return scale * _series(x - (shifted - _ROUNDER) * _LN2, _EXP)


@lean_helper
def log(x: float) -> float:
    """The natural logarithm of a positive, normal float."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    return np.int32(exponent) * _LN2 + ratio * _series(ratio * ratio, _ATANH)


@lean_helper
def cosine_and_sine(turn: float) -> tuple[float, float]:
    """Of the angle 2 pi turn, for turn from -1/2 to 1/2: a quarter of the angle, doubled twice."""
    x = turn * (math.pi / 2)
    cosine, sine = _series(x * x, _COSINE), x * _series(x * x, _SINE)
    cosine, sine = 1 - 2 * sine * sine, 2 * sine * cosine
    return 1 - 2 * sine * sine, 2 * sine * cosine

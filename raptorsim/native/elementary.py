"""exp, log, sine and cosine in float64 without branches or library calls, so that loops over them vectorise.

Each is a Taylor series on a reduced range, good to about 1e-14.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from raptorsim.native.jit import lean_helper

_LN2 = math.log(2)
_EXP = np.array([1 / math.factorial(power) for power in range(12)])
_ATANH = np.array([2 / (2 * power + 1) for power in range(9)])
_SINE = np.array([(-1) ** power / math.factorial(2 * power + 1) for power in range(7)])
_COSINE = np.array([(-1) ** power / math.factorial(2 * power) for power in range(8)])
# Adding this leaves a small number's nearest integer in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@intrinsic
def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [ir.DoubleType()], kind), values)

    return types.float64(types.float64, types.float64, types.float64), emit


@lean_helper
def _series(x: float, coefficients: NDArray[np.float64]) -> float:
    total = coefficients[len(coefficients) - 1]
    for step in range(2, len(coefficients) + 1):
        total = _multiply_add(total, x, coefficients[len(coefficients) - step])
    return total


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

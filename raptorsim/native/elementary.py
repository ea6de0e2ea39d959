"""exp, log, sine and cosine without branches or library calls, so that loops over them vectorise.

Each is a Taylor series on a reduced range, good to about 1e-14 in float64 and to 1e-6 in float32.
exp and log work in the type of their argument.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from raptorsim.native.internals import members
from raptorsim.native.jit import intrinsic, lean_helper, typed_helper

_WHOLE: dict[Any, Any] = {np.float32: np.int32, np.float64: np.int64}
# In powers of t, for the angle pi t.
_SINE = tuple(np.float32((-1) ** (power // 2) * math.pi**power / math.factorial(power)) for power in range(1, 13, 2))
_COSINE = tuple(np.float32((-1) ** (power // 2) * math.pi**power / math.factorial(power)) for power in range(0, 14, 2))


@intrinsic
def _series(_: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, written out: a loop here would keep the caller's loop from vectorising."""

    def emit(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        kind = values[0].type
        multiply_add = builder.module.declare_intrinsic("llvm.fmuladd", [kind], ir.FunctionType(kind, [kind] * 3))
        total, *lower = reversed(members(builder, values[1]))
        for coefficient in lower:
            total = builder.call(multiply_add, [total, values[0], coefficient])
        return total

    return coefficients.dtype(coefficients.dtype, coefficients), emit


@typed_helper
def exp(real: Any) -> Callable[[Any], Any]:
    """For x up to 700 in float64, and 80 in float32. Below minus that, it stops falling."""
    lowest, terms = (real(-700), 12) if real is np.float64 else (real(-80), 7)
    whole, fraction_bits, bias = _WHOLE[real], np.finfo(real).nmant, np.finfo(real).maxexp - 1
    series, ln2 = tuple(real(1 / math.factorial(power)) for power in range(terms)), real(math.log(2))
    # Adding this leaves a small number's nearest integer in the low bits of the sum.
    rounder = real(1.5 * 2.0**fraction_bits)

    def exponential(x: Any) -> Any:
        x = max(x, lowest)
        shifted = real(x * (real(1) / ln2) + rounder)
        scale = whole((shifted.view(whole) + bias) << fraction_bits).view(real)
        return scale * _series(x - (shifted - rounder) * ln2, series)

    return exponential


@typed_helper
def log(real: Any) -> Callable[[Any], Any]:
    """The natural logarithm of a positive, normal float."""
    whole, fraction_bits, one, ln2 = _WHOLE[real], np.finfo(real).nmant, real(1), real(math.log(2))
    series = tuple(real(2 / (2 * power + 1)) for power in range(9 if real is np.float64 else 4))
    root_half = real(math.sqrt(0.5)).view(whole)

    def logarithm(x: Any) -> Any:
        bits = real(x).view(whole)
        exponent = whole(bits - root_half) >> fraction_bits
        mantissa = whole(bits - (exponent << fraction_bits)).view(real)
        ratio = (mantissa - one) / (mantissa + one)
        return real(np.int32(exponent)) * ln2 + ratio * _series(ratio * ratio, series)

    return logarithm


@lean_helper
def cosine_and_sine(turn: np.float32) -> tuple[np.float32, np.float32]:
    """Of the angle 2 pi turn in float32, for turn from -1/2 to 1/2: half the angle, doubled."""
    cosine, sine = _series(turn * turn, _COSINE), turn * _series(turn * turn, _SINE)
    return (cosine - sine) * (cosine + sine), (sine + sine) * cosine

"""The decoder's two number forms, and the way between them.

Bits add LLRs, held as whole multiples of `UNIT` so that sums are exact and never drift. Checks combine
doubts, 1 - |tanh(L/2)| = 2 / (1 + exp|L|), held as float32. Unlike tanh, a doubt keeps its relative
precision at any size of L.

The bit pattern of a float is a piecewise linear log2 of its value. A polynomial in the mantissa makes
that exact to well within the rounding to `UNIT`, in both directions.
"""

import math

import numpy as np

from raptorsim.native.jit import lean_helper
from raptorsim.native.vector import Vector, bits_of_float, float_from_bits, multiply_add

_FRACTION_BITS = 10
UNIT = math.log(2) / 2**_FRACTION_BITS
# The largest message, an LLR of 21.7. It fits 16 bits with room for rounding.
CERTAIN = 32_000

_SHIFT = 23 - _FRACTION_BITS
_MANTISSA = 0x007F_FFFF
_ONE = 0x3F80_0000
# Beyond this, a bit's doubt is far below that of `CERTAIN` and would leave float32's range in a product.
_NO_DOUBT = 50 << _FRACTION_BITS

# Minimax fits on 1 <= m <= 2, exact at both ends, highest power first.
# 2^(m-1) - (m-1) to 5e-6, halved: as a float its pattern is that of 1 plus the correction.
_EXP = tuple(np.array([0.01370197068, -0.003063520584, 0.168528462, -0.6896703023, 1.51050339]) / 2 + [0, 0, 0, 0, 0.5])
# log2(m) - (m-1) to 1.1e-4, with half a unit for rounding. The factor -4 gives a pattern that cancels
# the exponent bias of the float that it is added to.
_LOG = tuple(
    -4
    * (
        np.array([-0.08212942455, 0.6497039675, -2.134117613, 3.086366435, -1.519823365])
        + [0, 0, 0, 0, 1 + 2.0 ** -(_FRACTION_BITS + 1)]
    )
)


@lean_helper
def quantised(llr: np.float32, largest: int) -> np.int32:
    """A channel LLR in units, rounded to nearest and limited in size."""
    return np.int32(np.rint(min(max(llr * np.float32(1 / UNIT), np.float32(-largest)), np.float32(largest))))


@lean_helper
def _correction(bits: Vector, c: tuple[float, ...]) -> Vector:
    m = float_from_bits((bits & _MANTISSA) | _ONE)
    return bits_of_float(
        multiply_add(multiply_add(multiply_add(multiply_add(m, c[0], c[1]), m, c[2]), m, c[3]), m, c[4])
    )


@lean_helper
def doubt_of(llr: Vector) -> Vector:
    """2 / (1 + exp|L|)."""
    bits = min(abs(llr), _NO_DOUBT) << _SHIFT
    return 2.0 / (1.0 + float_from_bits(bits + _correction(bits, _EXP)))


@lean_helper
def magnitude_of(doubt: Vector) -> Vector:
    """|L| = log((2 - doubt) / doubt)."""
    bits = bits_of_float((2.0 - doubt) / doubt)
    return (bits + _correction(bits, _LOG)) >> _SHIFT

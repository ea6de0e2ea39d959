"""The decoder's two number forms, and the way between them.

Bits add LLRs, held as whole multiples of `UNIT` so that sums are exact and never drift. Checks combine
odds, P(0) / P(1) = exp(L), held as float32. Unlike tanh(L/2), odds keep their relative precision at any
size of L, and they need no separate sign.

The bit pattern of a float is a piecewise linear log2 of its value. A polynomial in the mantissa makes
that exact to well within the rounding to `UNIT`, in both directions.
"""

import math

import numpy as np

from raptorsim.model.receiver import STEPS, Receiver
from raptorsim.native.jit import lean_helper
from raptorsim.native.vector import Vector, bits_of_float, float_from_bits, polynomial

_FRACTION_BITS = 10
UNIT = math.log(2) / 2**_FRACTION_BITS
# The largest message, an LLR of 21.7. It fits 16 bits with room for rounding.
CERTAIN = 32_000
# The most that a check hears of a bit, an LLR of 29.1. The product of three such odds still fits float32.
LOUDEST = 42 << _FRACTION_BITS
# Beliefs of 16 bits, and all that goes with them, count in units that are 2 to this power times as large.
COARSENESS = 3

_SHIFT = 23 - _FRACTION_BITS
_MANTISSA = 0x007F_FFFF
_ONE = 0x3F80_0000

# Minimax fits on 1 <= m <= 2, exact at both ends, highest power first.
# 2^(m-1) - (m-1) to 0.15 units, halved: as a float its pattern is that of 1 plus the correction.
_EXP = tuple(np.array([0.07826843847, -0.008498368197, -0.5223839647, 1.452613894]) / 2 + [0, 0, 0, 0.5])
# log2(m) - (m-1) to 0.12 units, with half a unit for rounding. The factor -4 gives a pattern that cancels
# the exponent bias of the float that it is added to.
_LOG = tuple(
    -4
    * (
        np.array([-0.08212942455, 0.6497039675, -2.134117613, 3.086366435, -1.519823365])
        + [0, 0, 0, 0, 1 + 2.0 ** -(_FRACTION_BITS + 1)]
    )
)


def step_of(receiver: Receiver) -> float:
    """The LLR that a whole 1 stands for under its rule."""
    return STEPS[receiver.bits] if receiver.is_quantised else UNIT * (1 if receiver.rule == "exact" else 2**COARSENESS)


def largest_of(receiver: Receiver) -> int:
    """The largest message, in those steps."""
    return 2 ** (receiver.bits - 1) - 1 if receiver.is_quantised else round(CERTAIN * UNIT / step_of(receiver))


@lean_helper
def _corrected(bits: Vector, coefficients: tuple[float, ...]) -> Vector:
    return bits + bits_of_float(polynomial(float_from_bits((bits & _MANTISSA) | _ONE), coefficients))


@lean_helper
def odds_of(llr: Vector) -> Vector:
    return float_from_bits(_corrected(max(min(llr, LOUDEST), -LOUDEST) << _SHIFT, _EXP))


@lean_helper
def llr_of(odds: Vector) -> Vector:
    return _corrected(bits_of_float(odds), _LOG) >> _SHIFT


@lean_helper
def rough_llr_of(odds: Vector) -> Vector:
    """With the right sign, and off by at most 0.06."""
    return (bits_of_float(odds) - _ONE) >> _SHIFT

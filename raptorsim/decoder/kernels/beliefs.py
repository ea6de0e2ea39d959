"""Beliefs and messages in either of their forms: whole LLRs in units, or odds in float32.

LLRs take half the room, and their sums have no bound. Odds spare the exact rule its two conversions on each edge.
An edge then holds the inverse of its message. Where a belief would pass `SUREST`, the edge holds only the part that
fits, so a belief stays the product of what its edges hold. The first argument's type chooses the form.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from raptorsim.aliases import Bits, Floats
from raptorsim.decoder.kernels.arithmetic import COARSENESS, UNIT, rough_llr_of
from raptorsim.native.elementary import exp
from raptorsim.native.jit import lean_helper, typed_helper
from raptorsim.native.memory import LANES, aligned_zeros, load

ODDS = np.float32
# An LLR of 62. Times any message it is still a normal float32, and without any it is still louder than a check hears.
SUREST = ODDS(2.0**90)
BYTE_UNITS = 256


def in_form(units: int, dtype: DTypeLike) -> Any:
    return ODDS(math.exp(units * UNIT)) if dtype == ODDS else min(units, largest_belief(dtype))


def largest_belief(dtype: Any) -> Any:
    return SUREST if dtype == ODDS else (1 << 8 * np.dtype(dtype).itemsize - 1) - 1


def silence(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """LLRs of 0."""
    numbers = aligned_zeros(shape, dtype)
    if dtype == ODDS:
        numbers.fill(1)
    return numbers


def as_llrs(beliefs: NDArray[Any], step: Any, gain: Any) -> Floats:
    """Of beliefs in either form, which began as LLRs times `gain`."""
    return np.multiply(
        np.log(beliefs) if beliefs.dtype == ODDS else beliefs,
        (1 if beliefs.dtype == ODDS else step) / gain,
        dtype=float,
    )  # type: ignore[no-any-return]


def decisions_of(beliefs: NDArray[Any]) -> Bits:
    return (beliefs < int(beliefs.dtype == ODDS)).view(np.uint8)


@lean_helper
def frames_in(beliefs: NDArray[Any]) -> int:
    return LANES if beliefs.ndim == 2 else 1


@lean_helper
def place_of(beliefs: NDArray[Any], entry: int, frame: int) -> np.uintp:
    """In a table as wide as the beliefs, taken flat."""
    return np.uintp(entry * frames_in(beliefs) + frame)


@typed_helper
def is_undecided(number: Any) -> Callable[..., bool]:
    """As a survey sees it."""
    return (lambda belief: 1 <= belief < 1 + 2.0**-10) if number is ODDS else lambda belief: belief == 0


@typed_helper
def held(number: Any) -> Callable[..., Any]:
    """A channel LLR in the form of `largest`, and limited to that size."""

    def as_odds(largest: Any, llr: np.float32, _: np.float32) -> Any:
        return min(max(exp(min(llr, ODDS(80))), ODDS(1) / largest), largest)

    def in_units(largest: Any, llr: np.float32, units_per_llr: np.float32) -> Any:
        return np.int32(np.rint(min(max(llr * units_per_llr, np.float32(-largest)), np.float32(largest))))

    return as_odds if number is ODDS else in_units


@typed_helper
def together(number: Any) -> Callable[..., Any]:
    """Two independent pieces of evidence, limited to the size `largest`."""
    if number is ODDS:
        return lambda largest, a, b: min(max(a * b, ODDS(1) / largest), largest)
    return lambda largest, a, b: min(max(a + b, -largest), largest)


@typed_helper
def signed(number: Any) -> Callable[..., Any]:
    """A vector of these beliefs as whole numbers of the same signs."""
    return (lambda _, vector: rough_llr_of(vector)) if number is ODDS else lambda _, vector: vector


@typed_helper
def llrs_at(number: Any) -> Callable[..., Any]:
    """The `index`th vector of beliefs, in the exact rule's units. A step of a byte counts `BYTE_UNITS`."""
    if number is ODDS:
        return lambda beliefs, index: rough_llr_of(load(beliefs, index))
    shift = {np.int16: COARSENESS, np.int8: BYTE_UNITS.bit_length() - 1}.get(number, 0)
    return lambda beliefs, index: load(beliefs, index) << shift

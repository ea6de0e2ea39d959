"""The two inexact check rules, on one tile of checks at a time. All their numbers have 16 bits.

Their unit is 2^`COARSENESS` times that of the exact rule, so that a bit's sum saturates only at an LLR of 177.
The fast rule is the sum-product rule on sizes, min(a, b) - g(|a - b|) + g(a + b), with a quartic for
g(x) = log(1 + e^-x). That has g's value and slope at 0, and is nowhere off by more than 0.018.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.decoder.kernels.arithmetic import CERTAIN, COARSENESS, UNIT, llr_of, odds_of
from raptorsim.decoder.kernels.tiles import LOOKAHEAD, Beliefs, Checks, OutputOdds
from raptorsim.native.jit import lean_helper
from raptorsim.native.memory import aligned_zeros, gather, load, load_shorts, prefetch, scatter_add, store
from raptorsim.native.vector import WIDTH, Vector, excess, high_product, narrowed, saturating_difference, where, widened

_LARGEST = CERTAIN >> COARSENESS
# Where the quartic reaches 0: at 8 log 2.
_REACH = 1024


class ShortRule(NamedTuple):
    """Min-sum takes off the share `shrink` / 2^16 of a size, then `offset`. `scratch` has room for one tile."""

    is_min_sum: bool
    shrink: int
    offset: int
    scratch: NDArray[np.int16]


def short_rule(name: str, scale: float, offset: float, degree: int) -> ShortRule:
    scratch = aligned_zeros((2 * degree * WIDTH,), np.int16)
    return ShortRule(name == "min-sum", round((1 - scale) * 2**16), round(offset / UNIT / 2**COARSENESS), scratch)


@lean_helper
def _hear(checks: Checks, edge: int, source: Beliefs) -> Vector:
    prefetch(source, checks.columns, edge + LOOKAHEAD)
    heard = saturating_difference(gather(source, checks.columns, edge), load_shorts(checks.messages, edge))
    return max(heard, -_LARGEST)


@lean_helper
def _signed(size: Vector, sign: Vector) -> Vector:
    return (size ^ (sign >> 15)) - (sign >> 15)


@lean_helper
def _send(checks: Checks, edge: int, new: Vector, target: Beliefs) -> None:
    scatter_add(target, checks.columns, edge, new - load_shorts(checks.messages, edge))
    store(checks.messages, edge, new)


@lean_helper
def update_tile_by_min_sum(checks: Checks, tile: int, source: Beliefs, target: Beliefs, rule: ShortRule) -> None:
    first, end = checks.starts[np.uintp(tile)], checks.starts[np.uintp(tile + 1)]
    signs = load_shorts(checks.factors, tile)
    least = min(abs(signs), _LARGEST)
    second = max(least, _LARGEST)
    for edge in range(first, end):
        heard = _hear(checks, edge, source)
        store(rule.scratch, edge - first, heard)
        signs, least, second = signs ^ heard, min(least, abs(heard)), min(second, max(least, abs(heard)))
    to_others, to_least = least, second
    if end - first > 1:  # a row with one edge just passes on its own LLR
        to_others = excess(least - high_product(least, rule.shrink), rule.offset)
        to_least = excess(second - high_product(second, rule.shrink), rule.offset)
    for edge in range(first, end):
        heard = load_shorts(rule.scratch, edge - first)
        _send(checks, edge, _signed(where(least < abs(heard), to_others, to_least), signs ^ heard), target)


@lean_helper
def _quartic(distance: Vector) -> Vector:
    """32 g(x), from the distance of x below the reach."""
    square = high_product(distance << 5, distance << 5)
    return high_product(square, square)


@lean_helper
def _combined(a: Vector, b: Vector) -> Vector:
    least = min(a, b)
    near = excess(least + _REACH, max(a, b))
    return least - ((_quartic(near) - _quartic(excess(near, least + least)) + 16) >> 5)


@lean_helper
def update_tile_fast(
    checks: Checks, tile: int, source: Beliefs, target: Beliefs, rule: ShortRule, outputs: OutputOdds | None
) -> None:
    """Each edge gets those before it combined with those after it. `outputs` is as for the exact rule."""
    first, end, scratch = checks.starts[np.uintp(tile)], checks.starts[np.uintp(tile + 1)], rule.scratch
    factor = load_shorts(checks.factors, tile)
    if outputs is not None:
        factor = narrowed((llr_of(load(outputs.factors, tile)) + (1 << COARSENESS - 1)) >> COARSENESS)
    if end == first:
        return
    before, heard = min(abs(factor), _LARGEST), _hear(checks, first, source)
    signs = factor ^ heard
    for edge in range(first + 1, end):
        store(scratch, 2 * (edge - first), heard)
        store(scratch, 2 * (edge - first) + 1, before)
        before, heard = _combined(before, min(abs(heard), _LARGEST)), _hear(checks, edge, source)
        signs = signs ^ heard
    _send(checks, end - 1, _signed(before, signs ^ heard), target)
    after = min(abs(heard), _LARGEST)
    for edge in range(end - 1, first, -1):
        heard, before = load_shorts(scratch, 2 * (edge - first)), load_shorts(scratch, 2 * (edge - first) + 1)
        _send(checks, edge - 1, _signed(_combined(before, after), signs ^ heard), target)
        if edge > first + 1 or outputs is not None:
            after = _combined(after, min(abs(heard), _LARGEST))
    if outputs is not None:
        store(outputs.extrinsics, tile, odds_of(widened(_signed(after, signs ^ factor)) << COARSENESS))

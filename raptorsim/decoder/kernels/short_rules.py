"""The two inexact check rules, on one tile of checks at a time. Their numbers have 16 bits, or for min-sum 8.

With 16, their unit is 2^`COARSENESS` times that of the exact rule, so that a bit's sum saturates only at an LLR of 177.
The fast rule is the sum-product rule on sizes, min(a, b) - g(|a - b|) + g(a + b), with a quartic for
g(x) = log(1 + e^-x). That has g's value and slope at 0, and is nowhere off by more than 0.018.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.decoder.kernels.arithmetic import CERTAIN, COARSENESS, UNIT, largest_of, llr_of, odds_of, step_of
from raptorsim.decoder.kernels.edges import send_byte
from raptorsim.decoder.kernels.tiles import LOOKAHEAD, Beliefs, Checks, OutputOdds
from raptorsim.model.receiver import Receiver
from raptorsim.native.jit import lean_helper, typed_helper
from raptorsim.native.memory import aligned_zeros, gather, load, load_narrow, prefetch, scatter_add, store
from raptorsim.native.vector import (
    WIDTH,
    Vector,
    as_bytes,
    excess,
    high_product,
    larger,
    narrowed,
    rounded_share,
    saturating_difference,
    smaller,
    where,
    widened,
)

_LARGEST = CERTAIN >> COARSENESS
# Where the quartic reaches 0: at 8 log 2.
_REACH = 1024


class ShortRule(NamedTuple):
    """Min-sum takes a size up to `largest`, scales it, and takes off `offset`. `scratch` has room for one tile.

    The scale is 1 - `shrink` / 2^16. A step is that many of the exact rule's `units`, and a unit is `steps` / 2^16.
    Where checks hear a copy of the beliefs, a send of bytes `rereads` the belief that it changes.
    """

    is_min_sum: bool
    rereads: bool | None
    largest: int
    shrink: int
    offset: int
    units: int
    steps: int
    scratch: NDArray[Any]


def short_rule(receiver: Receiver, degree: int) -> ShortRule:
    step, largest, in_bytes = step_of(receiver), largest_of(receiver), receiver.is_quantised
    return ShortRule(
        is_min_sum=receiver.rule == "min-sum",
        rereads=(in_bytes and receiver.schedule == "flooding") or None,
        largest=largest,
        shrink=256 - round(256 * receiver.scale) << 8 if in_bytes else round((1 - receiver.scale) * 2**16),
        offset=min(round(receiver.offset / step), largest),
        units=round(step / UNIT),
        steps=round(UNIT / step * 2**16),
        scratch=aligned_zeros((2 * degree * WIDTH,), np.int8 if in_bytes else np.int16),
    )


@typed_helper
def update_tile_shortly(number: Any) -> Callable[..., None]:
    """`outputs` is as for the exact rule."""

    def either(source: Beliefs, target: Beliefs, checks: Checks, tile: int, rule: ShortRule, outputs: Any) -> None:
        if rule.is_min_sum:
            _min_sum(source, target, checks, tile, rule, outputs)
        else:
            _fast(source, target, checks, tile, rule, outputs)

    return _min_sum.py_func if number is np.int8 else either  # type: ignore[attr-defined,no-any-return]


@lean_helper
def _belief(source: Beliefs, checks: Checks, edge: int) -> Vector:
    prefetch(source, checks.columns, edge + LOOKAHEAD)
    return gather(source, checks.columns, edge)


@lean_helper
def _hear(source: Beliefs, checks: Checks, edge: int) -> Vector:
    return saturating_difference(_belief(source, checks, edge), load_narrow(checks.messages, edge))


@lean_helper
def _send(target: Beliefs, checks: Checks, edge: int, new: Vector) -> None:
    scatter_add(target, checks.columns, edge, new - load_narrow(checks.messages, edge))
    store(checks.messages, edge, new)


@typed_helper
def _replace(number: Any) -> Callable[..., None]:
    def in_shorts(target: Beliefs, checks: Checks, edge: int, _: Vector, old: Vector, new: Vector, __: Any) -> None:
        scatter_add(target, checks.columns, edge, new - old)
        store(checks.messages, edge, new)

    def in_bytes(
        target: Beliefs, checks: Checks, edge: int, belief: Vector, old: Vector, new: Vector, rereads: Any
    ) -> None:
        if rereads is not None:
            belief = gather(target, checks.columns, edge)
        send_byte(target, checks, edge, belief, old, new)

    return in_bytes if number is np.int8 else in_shorts


@typed_helper
def _damped(number: Any) -> Callable[..., Vector]:
    def in_bytes(_: Beliefs, size: Vector, rule: ShortRule) -> Vector:
        return excess(rounded_share(size, 256 - (rule.shrink >> 8)) if rule.shrink else size, rule.offset)

    return (
        in_bytes
        if number is np.int8
        else lambda _, size, rule: excess(size - high_product(size, rule.shrink), rule.offset)
    )


@typed_helper
def _narrowed(number: Any) -> Callable[..., Vector]:
    return (lambda _, wide: as_bytes(wide)) if number is np.int8 else lambda _, wide: narrowed(wide)


@lean_helper
def _factor(checks: Checks, tile: int, rule: ShortRule, outputs: OutputOdds | None) -> Vector:
    if outputs is None:
        return load_narrow(checks.factors, tile)
    return _narrowed(
        checks.factors, max((llr_of(load(outputs.factors, tile)) * rule.steps + 2**15) >> 16, -rule.largest)
    )


@lean_helper
def _signed(size: Vector, sign: Vector) -> Vector:
    return where(sign < 0, 0 - size, size)


@lean_helper
def _min_sum(
    source: Beliefs, target: Beliefs, checks: Checks, tile: int, rule: ShortRule, outputs: OutputOdds | None
) -> None:
    first, end = checks.starts[np.uintp(tile)], checks.starts[np.uintp(tile + 1)]
    factor = _factor(checks, tile, rule, outputs)
    signs = factor
    least = second = (factor & 0) + rule.largest
    for edge in range(first, end):
        belief = _belief(source, checks, edge)
        store(rule.scratch, edge - first, belief)
        heard = saturating_difference(belief, load_narrow(checks.messages, edge))
        signs, least, second = signs ^ heard, smaller(least, abs(heard)), smaller(second, larger(least, abs(heard)))
    damps = end - first > 1  # a row with one edge just passes on what it hears
    if outputs is not None:
        size = _damped(source, least, rule) if damps else least
        store(outputs.extrinsics, tile, odds_of(widened(_signed(size, signs ^ factor)) * rule.units))
    least, second = min(least, abs(factor)), min(second, max(least, abs(factor)))
    to_others, to_least = (_damped(source, least, rule), _damped(source, second, rule)) if damps else (least, second)
    to_others, to_least = _signed(to_others, signs), _signed(to_least, signs)
    for edge in range(first, end):
        belief, old = load_narrow(rule.scratch, edge - first), load_narrow(checks.messages, edge)
        heard = saturating_difference(belief, old)
        new = _signed(where(abs(heard) == least, to_least, to_others), heard)
        _replace(target, checks, edge, belief, old, new, rule.rereads)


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
def _fast(
    source: Beliefs, target: Beliefs, checks: Checks, tile: int, rule: ShortRule, outputs: OutputOdds | None
) -> None:
    """Each edge gets those before it combined with those after it."""
    first, end, scratch = checks.starts[np.uintp(tile)], checks.starts[np.uintp(tile + 1)], rule.scratch
    factor = _factor(checks, tile, rule, outputs)
    if end == first:
        return
    before, heard = min(abs(factor), _LARGEST), _hear(source, checks, first)
    signs = factor ^ heard
    for edge in range(first + 1, end):
        store(scratch, 2 * (edge - first), heard)
        store(scratch, 2 * (edge - first) + 1, before)
        before, heard = _combined(before, smaller(abs(heard), _LARGEST)), _hear(source, checks, edge)
        signs = signs ^ heard
    _send(target, checks, end - 1, _signed(before, signs ^ heard))
    after = smaller(abs(heard), _LARGEST)
    for edge in range(end - 1, first, -1):
        heard, before = load_narrow(scratch, 2 * (edge - first)), load_narrow(scratch, 2 * (edge - first) + 1)
        _send(target, checks, edge - 1, _signed(_combined(before, after), signs ^ heard))
        if edge > first + 1 or outputs is not None:
            after = _combined(after, smaller(abs(heard), _LARGEST))
    if outputs is not None:
        store(outputs.extrinsics, tile, odds_of(widened(_signed(after, signs ^ factor)) << COARSENESS))

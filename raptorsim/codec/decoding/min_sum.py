"""The min-sum rule in 16 bits, on one tile of checks at a time. Bits still add their messages exactly."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.codec.decoding.arithmetic import CERTAIN, UNIT
from raptorsim.codec.decoding.tiles import LOOKAHEAD, Beliefs, Checks
from raptorsim.native.jit import lean_helper
from raptorsim.native.memory import aligned_zeros, gather, load, load_shorts, prefetch, scatter_add, store
from raptorsim.native.vector import WIDTH, Vector, narrowed, where, widened

_SCALE_BITS = 14


class MinSum(NamedTuple):
    """`scale` is in units of 2^-14 and `offset` in those of an LLR. `heard` has room for one tile."""

    scale: int
    offset: int
    heard: NDArray[np.int16]


def min_sum(scale: float, offset: float, degree: int) -> MinSum:
    return MinSum(round(scale * 2**_SCALE_BITS), round(offset / UNIT), aligned_zeros((degree * WIDTH,), np.int16))


@lean_helper
def _corrected(rule: MinSum, size: Vector) -> Vector:
    return narrowed(max(((widened(size) * rule.scale) >> _SCALE_BITS) - rule.offset, 0))


@lean_helper
def update_tile_by_min_sum(checks: Checks, tile: int, source: Beliefs, target: Beliefs, rule: MinSum) -> None:
    first, end = checks.starts[np.uintp(tile)], checks.starts[np.uintp(tile + 1)]
    signs = load_shorts(checks.factors, tile)
    least, second = abs(signs), max(abs(signs), CERTAIN)
    for edge in range(first, end):
        prefetch(source, checks.columns, edge + LOOKAHEAD)
        # -32768 has no absolute value.
        heard = max(narrowed(gather(source, checks.columns, edge) - load(checks.messages, edge)), -CERTAIN)
        store(rule.heard, edge - first, heard)
        signs, least, second = signs ^ heard, min(least, abs(heard)), min(second, max(least, abs(heard)))
    to_others, to_least = least, second
    if end - first > 1:  # a row with one edge just passes on its own LLR
        to_others, to_least = _corrected(rule, least), _corrected(rule, second)
    for edge in range(first, end):
        heard = load_shorts(rule.heard, edge - first)
        negative = (signs ^ heard) >> 15
        new = (where(least < abs(heard), to_others, to_least) ^ negative) - negative
        scatter_add(target, checks.columns, edge, widened(new) - load(checks.messages, edge))
        store(checks.messages, edge, new)

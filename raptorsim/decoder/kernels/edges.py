"""What the exact rule reads and writes on a vector of edges. It works in odds, whichever form they are held in.

The conversions' errors, though far below a unit, lean toward one sign, and at a very low SNR a bit adds up
thousands of them. With LLRs, half of a tile's rows therefore negate both their factor and what they send. The exact
rule is unchanged by that, and the lean cancels.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from raptorsim.decoder.kernels.arithmetic import LOUDEST, UNIT, llr_of, odds_of
from raptorsim.decoder.kernels.beliefs import ODDS, SUREST
from raptorsim.decoder.kernels.tiles import LOOKAHEAD, Beliefs, Checks, OutputOdds
from raptorsim.native.jit import lean_helper, typed_helper
from raptorsim.native.memory import (
    LANES,
    exchange_factor,
    gather,
    load,
    load_narrow,
    prefetch,
    prefetch_item,
    scatter,
    scatter_add,
    store,
)
from raptorsim.native.vector import (
    WIDTH,
    Vector,
    as_bytes,
    half_negated,
    lane_mask,
    saturating_difference,
    saturating_sum,
    where,
)

_LOUDEST = math.exp(LOUDEST * UNIT)


@typed_helper
def factor_of(number: Any) -> Callable[..., Vector]:
    """The odds of a tile's outputs. They come from `outputs`, unless that is None."""

    def beside_llrs(_: Beliefs, checks: Checks, tile: int, outputs: OutputOdds | None) -> Vector:
        if outputs is None:
            return odds_of(half_negated(load(checks.factors, tile), checks.columns))
        odds = load(outputs.factors, tile)
        return where(half_negated(lane_mask(0) + 1, checks.columns) < 0, 1.0 / odds, odds)

    def beside_odds(_: Beliefs, checks: Checks, tile: int, outputs: OutputOdds | None) -> Vector:
        if outputs is None:
            return load(checks.factors, tile)
        return load(outputs.factors, tile)

    return beside_odds if number is ODDS else beside_llrs


@typed_helper
def hear(number: Any) -> Callable[..., Vector]:
    """The odds of an edge's bit, without what that edge last sent."""

    def from_llrs(source: Beliefs, checks: Checks, edge: int) -> Vector:
        prefetch(source, checks.columns, edge + LOOKAHEAD)
        prefetch_item(checks.messages, (edge + LOOKAHEAD) * WIDTH)
        return odds_of(gather(source, checks.columns, edge) - load(checks.messages, edge))

    def from_odds(source: Beliefs, checks: Checks, edge: int) -> Vector:
        prefetch(source, checks.columns, edge + LOOKAHEAD)
        prefetch_item(checks.messages, (edge + LOOKAHEAD) * WIDTH)
        prefetch_item(checks.messages, (edge + LOOKAHEAD) * WIDTH + LANES)
        return max(min(gather(source, checks.columns, edge) * load(checks.messages, edge), _LOUDEST), 1 / _LOUDEST)

    return from_odds if number is ODDS else from_llrs


@typed_helper
def send(number: Any) -> Callable[..., None]:
    """Replace an edge's message. With LLRs, only the `live` lanes change, unless that is None."""

    def to_llrs(target: Beliefs, checks: Checks, edge: int, odds: Vector, live: Vector) -> None:
        old = load(checks.messages, edge)
        new = half_negated(llr_of(odds), checks.columns)
        if live is not None:
            new = where(live, new, old)
        scatter_add(target, checks.columns, edge, new - old)
        store(checks.messages, edge, new)

    def to_odds(target: Beliefs, checks: Checks, edge: int, odds: Vector, live: None) -> None:
        old = load(checks.messages, edge)
        store(checks.messages, edge, exchange_factor(target, checks.columns, edge, odds, old, SUREST))

    return to_odds if number is ODDS else to_llrs


@lean_helper
def send_byte(target: Beliefs, checks: Checks, edge: int, belief: Vector, old: Vector, new: Vector) -> None:
    """The edge holds only what fitted, so a belief stays the sum of its messages. Else saturation bleeds it away."""
    changed = saturating_sum(belief, saturating_difference(new, old))
    scatter(target, checks.columns, edge, changed)
    store(checks.messages, edge, old + (changed - belief))


@typed_helper
def withdraw(number: Any) -> Callable[..., None]:
    """Take an edge's message back, in the lanes where `chosen` is -1. The others stay bit for bit."""

    def from_llrs(beliefs: Beliefs, checks: Checks, edge: int, chosen: Vector) -> None:
        message = load(checks.messages, edge)
        scatter_add(beliefs, checks.columns, edge, 0 - (message & chosen))
        store(checks.messages, edge, message - (message & chosen))

    def from_odds(beliefs: Beliefs, checks: Checks, edge: int, chosen: Vector) -> None:
        old = load(checks.messages, edge)
        rest = exchange_factor(beliefs, checks.columns, edge, old / old, where(chosen < 0, old, 1.0), SUREST)
        store(checks.messages, edge, rest * where(chosen < 0, 1.0, old))

    def from_bytes(beliefs: Beliefs, checks: Checks, edge: int, chosen: Vector) -> None:
        old = load_narrow(checks.messages, edge)
        send_byte(beliefs, checks, edge, gather(beliefs, checks.columns, edge), old, old - (old & as_bytes(chosen)))

    return from_odds if number is ODDS else from_bytes if number is np.int8 else from_llrs

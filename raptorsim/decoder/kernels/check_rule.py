"""The exact sum-product rule, on one tile of checks at a time.

The sum of two bits with odds a and b has the odds (ab + 1) / (a + b). Every term is positive, so nothing
cancels. Edges go in pairs, because a third bit can join such a fraction before it has to be divided out.
"""

import numpy as np

from raptorsim.aliases import Singles
from raptorsim.decoder.kernels.edges import factor_of, hear, send
from raptorsim.decoder.kernels.tiles import Beliefs, Checks, OutputOdds
from raptorsim.native.jit import lean_helper
from raptorsim.native.memory import aligned_zeros, load, store
from raptorsim.native.vector import MANY_REGISTERS, WIDTH, Vector, multiply_add, where

# What the way out along a tile leaves for the way back: each pair's odds, and those of all before it.
Scratch = Singles
Pair = tuple[Vector, Vector]


def scratch_for(degree: int) -> Scratch:
    return aligned_zeros((3 * (degree // 2) * WIDTH,), np.float32)


@lean_helper
def _sum_of_two(a: Vector, b: Vector) -> Vector:
    return multiply_add(a, b, 1.0) / (a + b)


@lean_helper
def _sum_of_three(a: Vector, b: Vector, c: Vector) -> Vector:
    """Calls that agree in `a` and `b` share the work on them."""
    even, odd = multiply_add(a, b, 1.0), a + b
    return multiply_add(even, c, odd) / multiply_add(odd, c, even)


@lean_helper
def _hear_pair(checks: Checks, edge: int, source: Beliefs) -> Pair:
    return hear(source, checks, edge), hear(source, checks, edge + 1)


@lean_helper
def _send_pair(checks: Checks, edge: int, odds: Pair, target: Beliefs, live: Vector) -> None:
    send(target, checks, edge, odds[0], live)
    send(target, checks, edge + 1, odds[1], live)


@lean_helper
def _tell(outputs: OutputOdds, tile: int, odds: Vector, live: Vector) -> None:
    if live is not None:
        odds = where(live, odds, load(outputs.extrinsics, tile))
    store(outputs.extrinsics, tile, odds)


@lean_helper
def update_tile(
    checks: Checks,
    tile: int,
    source: Beliefs,
    target: Beliefs,
    live: Vector,
    scratch: Scratch,
    outputs: OutputOdds | None,
) -> None:
    """Compute new messages from the beliefs in `source`, and add their change to `target`.

    Only the `live` lanes change, or all of them if it is None. With `outputs`, the factors come from there, and
    the sum of all edges goes there.

    Each edge gets the sum of those before it and those after it, because taking an edge out of the total
    fails on the zero LLRs with which every Raptor decode starts. Where there are registers for it, both loops begin
    the next pair before they finish the last, so that the processor has work while it divides. The order of
    the steps has no effect on their results.
    """
    first, end = checks.starts[np.uintp(tile)], checks.starts[np.uintp(tile + 1)]
    before = factor_of(source, checks, tile, outputs)
    if end - first < 2:
        if end > first:
            if outputs is not None:
                _tell(outputs, tile, hear(source, checks, first), live)
            send(target, checks, first, before, live)
        return
    last_pair = ((end - first) >> 1) - 1

    a, b = _hear_pair(checks, first, source)
    for pair in range(last_pair):
        if MANY_REGISTERS:
            following = _hear_pair(checks, first + 2 * pair + 2, source)
        store(scratch, 3 * pair, a)
        store(scratch, 3 * pair + 1, b)
        store(scratch, 3 * pair + 2, before)
        before = _sum_of_three(a, b, before)
        a, b = following if MANY_REGISTERS else _hear_pair(checks, first + 2 * pair + 2, source)

    if (end - first) & 1:
        single = hear(source, checks, end - 1)
        to_single = _sum_of_three(a, b, before)
        replies = _sum_of_three(before, single, b), _sum_of_three(before, single, a)
        after = _sum_of_three(a, b, single) if last_pair or outputs is not None else a
        send(target, checks, end - 1, to_single, live)
    else:
        replies = _sum_of_two(before, b), _sum_of_two(before, a)
        after = _sum_of_two(a, b) if last_pair or outputs is not None else a

    for pair in range(last_pair, -1, -1):
        ready = replies
        if not MANY_REGISTERS:
            _send_pair(checks, first + 2 * pair, ready, target, live)
        if pair:
            a, b, before = load(scratch, 3 * pair - 3), load(scratch, 3 * pair - 2), load(scratch, 3 * pair - 1)
            replies = _sum_of_three(before, after, b), _sum_of_three(before, after, a)
            if pair > 1 or outputs is not None:
                after = _sum_of_three(a, b, after)
        if MANY_REGISTERS:
            _send_pair(checks, first + 2 * pair, ready, target, live)
    if outputs is not None:
        _tell(outputs, tile, after, live)

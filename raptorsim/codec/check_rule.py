"""The exact sum-product rule, on one tile of checks at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.codec.arithmetic import doubt_of, magnitude_of
from raptorsim.codec.tiles import LOOKAHEAD, Checks
from raptorsim.native.jit import lean_helper
from raptorsim.native.memory import aligned_zeros, gather, load, prefetch, scatter_add, store
from raptorsim.native.vector import WIDTH, Vector, multiply_add, where

Beliefs = NDArray[np.int32]


class Scratch(NamedTuple):
    """What the way out along a tile leaves for the way back."""

    incoming: NDArray[np.int32]
    doubts: NDArray[np.float32]


def scratch_for(*checks: Checks) -> Scratch:
    degree = max(int(np.diff(each.starts).max(initial=1)) for each in checks)
    return Scratch(aligned_zeros((degree * WIDTH,), np.int32), aligned_zeros((2 * degree * WIDTH,), np.float32))


@lean_helper
def update_tile(checks: Checks, tile: int, source: Beliefs, target: Beliefs, live: Vector, scratch: Scratch) -> None:
    """Compute new messages from the beliefs in `source`, and add their change to `target` in the `live` lanes.

    Doubts combine as a + b - ab. Each edge gets those before it combined with those after it, because
    dividing an edge out of the total fails on the zero LLRs with which every Raptor decode starts.
    """
    columns, messages = checks.columns, checks.messages
    first = checks.starts[np.uintp(tile)]
    degree = checks.starts[np.uintp(tile + 1)] - first
    parity = load(checks.factors, tile)
    before = doubt_of(parity)
    after = before - before
    for j in range(degree):
        prefetch(source, columns, first + j + LOOKAHEAD)
        incoming = gather(source, columns, first + j) - load(messages, first + j)
        doubt = doubt_of(incoming)
        parity = parity ^ incoming
        store(scratch.incoming, j, incoming)
        store(scratch.doubts, 2 * j, doubt)
        store(scratch.doubts, 2 * j + 1, before)
        before = multiply_add(before, 1.0 - doubt, doubt)
    for j in range(degree - 1, -1, -1):
        trust = 1.0 - after
        magnitude = magnitude_of(multiply_add(load(scratch.doubts, 2 * j + 1), trust, after))
        after = multiply_add(load(scratch.doubts, 2 * j), trust, after)
        old = load(messages, first + j)
        new = where(live, where((parity ^ load(scratch.incoming, j)) < 0, 0 - magnitude, magnitude), old)
        scatter_add(target, columns, first + j, new - old)
        store(messages, first + j, new)

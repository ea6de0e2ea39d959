"""One iteration of the joint decoder, for one frame or for a frame in each lane.

Sets of lanes are whole numbers with one bit for each lane of a vector.
"""

from typing import NamedTuple

import numpy as np

from raptorsim.codec.check_rule import Beliefs, Scratch, scratch_for, update_tile
from raptorsim.codec.tiles import Checks
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import align_stack, aligned_zeros, load, scatter_add, store
from raptorsim.native.vector import WIDTH, lane_mask

ALL_LANES = (1 << WIDTH) - 1


class Memory(NamedTuple):
    """Checks read from `source`: the beliefs themselves when layered, and a copy of them when flooding.

    Lanes are `staggered` if they can be at different stages of a tandem decoder. Otherwise that is None, for which
    numba compiles sweeps that update every lane and are a tenth faster on AVX2.
    """

    lt: Checks
    parity: Checks
    beliefs: Beliefs
    source: Beliefs
    flooding: bool
    scratch: Scratch
    staggered: bool | None


def decoder_memory(lt: Checks, parity: Checks, beliefs: Beliefs, schedule: str, staggered: bool = False) -> Memory:
    flooding = schedule == "flooding"
    source = aligned_zeros(beliefs.shape, np.int32) if flooding else beliefs
    return Memory(lt, parity, beliefs, source, flooding, scratch_for(lt, parity), staggered or None)


@lean_kernel
def _sweep(
    checks: Checks, tiles: int, lanes: int, staggered: bool | None, source: Beliefs, target: Beliefs, scratch: Scratch
) -> None:
    align_stack()
    for tile in range(tiles if lanes else 0):
        if staggered is None:
            update_tile(checks, tile, source, target, None, scratch)
        else:
            update_tile(checks, tile, source, target, lane_mask(lanes) < 0, scratch)


@lean_helper
def iterate(memory: Memory, lt_tiles: int, lt_lanes: int, parity_lanes: int) -> None:
    lt, parity, beliefs, source, flooding, scratch, staggered = memory
    if flooding:
        for index in range(beliefs.size // WIDTH):
            store(source, index, load(beliefs, index))
    _sweep(lt, lt_tiles, lt_lanes, staggered, source, beliefs, scratch)
    _sweep(parity, len(parity.starts) - 1, parity_lanes, staggered, source, beliefs, scratch)


@lean_helper
def withdraw_parity(memory: Memory, lanes: int) -> None:
    """Take back what the precode said, so that the LT stage of a tandem decoder never hears it."""
    checks, chosen = memory.parity, lane_mask(lanes)
    for index in range(checks.starts[-1]):
        message = load(checks.messages, index)
        scatter_add(memory.beliefs, checks.columns, index, 0 - (message & chosen))
        store(checks.messages, index, message - (message & chosen))

"""One iteration of the joint decoder, for one frame or for a frame in each lane.

Sets of lanes are whole numbers with one bit for each lane of a vector. What a decoder does not use is None,
for which numba compiles nothing.
"""

from typing import NamedTuple

import numpy as np

from raptorsim.codec.decoding.check_rule import Scratch, scratch_for, update_tile
from raptorsim.codec.decoding.demapping import Demapper, blank_demapper, demap
from raptorsim.codec.decoding.effort import Effort
from raptorsim.codec.decoding.layout import Layout
from raptorsim.codec.decoding.min_sum import MinSum, min_sum, update_tile_by_min_sum
from raptorsim.codec.decoding.tiles import Beliefs, Checks, OutputOdds, blank_beliefs, parity_checks, silent_checks
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import align_stack, aligned_zeros, load, scatter_add, store
from raptorsim.native.vector import WIDTH, lane_mask

ALL_LANES = (1 << WIDTH) - 1


class Memory(NamedTuple):
    """Checks read from `source`: the beliefs themselves when layered, and a copy of them when flooding.

    Lanes are `staggered` if they can be at different stages of a tandem decoder. Otherwise sweeps update every
    lane, which is a tenth faster on AVX2. `odds` is the demapper's side of the outputs.
    """

    lt: Checks
    parity: Checks
    beliefs: Beliefs
    source: Beliefs
    flooding: bool
    scratch: Scratch
    staggered: bool | None
    demapper: Demapper | None
    odds: OutputOdds | None
    min_sum: MinSum | None


def blank_memory(layout: Layout, effort: Effort) -> Memory:
    lt, parity = silent_checks(layout.outputs), parity_checks(layout.parity, layout.group)
    beliefs, flooding = blank_beliefs(layout.n, layout.group), effort.schedule == "flooding"
    degree = max(int(np.diff(checks.starts).max(initial=1)) for checks in (lt, parity))
    demapper = layout.groups and blank_demapper(layout.groups, len(lt.starts) - 1, layout.group, layout.largest_factor)
    return Memory(
        lt,
        parity,
        beliefs,
        aligned_zeros(beliefs.shape, np.int32) if flooding else beliefs,
        flooding,
        scratch_for(degree),
        True if effort.decoding == "tandem" and layout.group < WIDTH else None,
        demapper,
        demapper.outputs if demapper else None,
        min_sum(effort.scale, effort.offset, degree) if effort.rule == "min-sum" else None,
    )


@lean_kernel
def _sweep(
    checks: Checks,
    tiles: int,
    lanes: int,
    staggered: bool | None,
    source: Beliefs,
    target: Beliefs,
    scratch: Scratch,
    odds: OutputOdds | None,
) -> None:
    align_stack()
    for tile in range(tiles if lanes else 0):
        if staggered is None:
            update_tile(checks, tile, source, target, None, scratch, odds)
        else:
            update_tile(checks, tile, source, target, lane_mask(lanes) < 0, scratch, odds)


@lean_kernel
def _sweep_by_min_sum(checks: Checks, tiles: int, source: Beliefs, target: Beliefs, rule: MinSum) -> None:
    align_stack()
    for tile in range(tiles):
        update_tile_by_min_sum(checks, tile, source, target, rule)


@lean_helper
def iterate(
    memory: Memory,
    demapper: Demapper | None,
    rule: MinSum | None,
    group_tiles: int,
    lt_tiles: int,
    lt_lanes: int,
    parity_lanes: int,
) -> None:
    """`demapper` and `rule` are those of the memory: numba sees a None only in an argument."""
    lt, parity, beliefs, source = memory.lt, memory.parity, memory.beliefs, memory.source
    if memory.flooding:
        for index in range(beliefs.size // WIDTH):
            store(source, index, load(beliefs, index))
    if demapper is not None:
        demap(demapper, group_tiles)
    if rule is not None:
        _sweep_by_min_sum(lt, lt_tiles, source, beliefs, rule)
        _sweep_by_min_sum(parity, len(parity.starts) - 1, source, beliefs, rule)
    else:
        _sweep(lt, lt_tiles, lt_lanes, memory.staggered, source, beliefs, memory.scratch, memory.odds)
        _sweep(parity, len(parity.starts) - 1, parity_lanes, memory.staggered, source, beliefs, memory.scratch, None)


@lean_kernel
def withdraw_parity(checks: Checks, beliefs: Beliefs, lanes: int) -> None:
    """Take back what the parity checks said."""
    chosen = lane_mask(lanes)
    for index in range(checks.starts[-1]):
        message = load(checks.messages, index)
        scatter_add(beliefs, checks.columns, index, 0 - (message & chosen))
        store(checks.messages, index, message - (message & chosen))

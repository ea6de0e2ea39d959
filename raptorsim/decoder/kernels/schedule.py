"""One iteration of the joint decoder, for one frame or for a frame in each lane.

Sets of lanes are whole numbers with one bit for each lane of a vector. What a decoder does not use is None,
for which numba compiles nothing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from raptorsim.aliases import Integers
from raptorsim.decoder.kernels.beliefs import ODDS
from raptorsim.decoder.kernels.check_rule import Scratch, scratch_for, update_tile
from raptorsim.decoder.kernels.demapping import Demapper, blank_demapper, demap
from raptorsim.decoder.kernels.edges import withdraw
from raptorsim.decoder.kernels.short_rules import ShortRule, short_rule, update_tile_shortly
from raptorsim.decoder.kernels.tiles import Beliefs, Checks, OutputOdds, blank_beliefs, parity_checks, silent_checks
from raptorsim.decoder.layout import Layout
from raptorsim.decoder.turns import EVERY_ROW, is_due
from raptorsim.model.receiver import Receiver
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import align_stack, aligned_zeros, blank, load_narrow, store
from raptorsim.native.vector import WIDTH, lane_mask

# The parts of a sweep: the outputs, the parity checks, the outputs of one edge, and the other outputs.
OUTPUTS, CHECKS, _SINGLES, _LONGER = range(4)


class Memory(NamedTuple):
    """Checks read from `source`: the beliefs themselves when layered, and a copy of them when flooding.

    Lanes are `staggered` if they can be at different stages of a tandem decoder. Otherwise sweeps update every
    lane, which is a tenth faster on AVX2. `odds` is the demapper's side of the outputs. The exact rule has
    `scratch`, and the others are a `short_rule`. A sweep has these `parts`, and the outputs may lie `backward`.
    """

    lt: Checks
    parity: Checks
    beliefs: Beliefs
    source: Beliefs
    flooding: bool
    parts: Integers
    backward: bool
    scratch: Scratch | None
    staggered: bool | None
    demapper: Demapper | None
    odds: OutputOdds | None
    short_rule: ShortRule | None


class Visit(NamedTuple):
    """A sweep works on that many tiles of groups, and of outputs from the first on, in these lanes, at this `turn`.

    The `fresh` lanes begin a frame, and still hold the messages of the one before.
    """

    group_tiles: int
    first_tile: int
    tiles: int
    lt_lanes: int
    parity_lanes: int
    fresh: int
    turn: int


def blank_memory(layout: Layout, receiver: Receiver, in_odds: bool = False) -> Memory:
    messages: DTypeLike = ODDS if in_odds else np.int8 if receiver.is_quantised else np.int16
    lt, parity = silent_checks(layout.outputs, messages), parity_checks(layout.parity, layout.group, messages)
    exact, flooding = receiver.rule == "exact", receiver.schedule == "flooding"
    beliefs = blank_beliefs(layout.n, layout.group, np.int32 if exact and not in_odds else messages)
    sizes = len(lt.starts) - 1, layout.group, layout.largest_factor
    demapper = layout.groups and blank_demapper(layout.groups, *sizes, receiver.demapper == "max-log")
    parts = [CHECKS, OUTPUTS] if layout.order == "forward" else [OUTPUTS, CHECKS]
    if demapper and layout.order:  # a column must hear the demapper before any row hears the column
        parts = [_SINGLES, *(_LONGER if part == OUTPUTS else part for part in parts)]
    return Memory(
        lt,
        parity,
        beliefs,
        aligned_zeros(beliefs.shape, beliefs.dtype) if flooding else beliefs,
        flooding,
        np.array(parts),
        layout.order == "reverse",
        scratch_for(layout.degree) if exact else None,
        True if receiver.decoding == "tandem" and layout.group < WIDTH else None,
        demapper,
        demapper.outputs if demapper else None,
        None if exact else short_rule(receiver, layout.degree),
    )


_is_due = lean_helper(is_due)


@lean_helper
def _prepared(checks: Checks, tile: int, part: int, visit: Visit) -> bool:
    """Blank the tile's fresh lanes while it is in the cache, and tell whether it is due."""
    first, end = checks.starts[np.uintp(tile)], checks.starts[np.uintp(tile + 1)]
    if part >= _SINGLES and (end - first == 1) != (part == _SINGLES):
        return False
    if visit.fresh:
        blank(checks.messages, first, end, visit.fresh)
    return visit.turn == EVERY_ROW or _is_due(end - first, tile, visit.turn)


@lean_kernel
def _sweep(
    checks: Checks,
    part: int,
    visit: Visit,
    source: Beliefs,
    target: Beliefs,
    scratch: Scratch | None,
    rule: ShortRule | None,
    staggered: bool | None,
    odds: OutputOdds | None,
) -> None:
    """numba sees a None only in an argument, so it gets the fields of `Memory` one by one."""
    align_stack()
    outputs = visit.first_tile, visit.first_tile + visit.tiles, visit.lt_lanes
    first, end, lanes = (0, len(checks.starts) - 1, visit.parity_lanes) if part == CHECKS else outputs
    for tile in range(first, end):
        if _prepared(checks, tile, part, visit) and lanes:
            if rule is not None:
                update_tile_shortly(source, target, checks, tile, rule, odds)
            if scratch is not None:
                if staggered is None:
                    update_tile(checks, tile, source, target, None, scratch, odds)
                else:
                    update_tile(checks, tile, source, target, lane_mask(lanes) < 0, scratch, odds)


@lean_helper
def iterate(memory: Memory, demapper: Demapper | None, visit: Visit) -> None:
    beliefs, source, scratch, rule = memory.beliefs, memory.source, memory.scratch, memory.short_rule
    if memory.flooding:
        for index in range(beliefs.size // WIDTH):
            store(source, index, load_narrow(beliefs, index))
    if demapper is not None:
        demap(demapper, visit.group_tiles)
    for part in memory.parts:
        if part == CHECKS:
            _sweep(memory.parity, part, visit, source, beliefs, scratch, rule, memory.staggered, None)
        else:
            _sweep(memory.lt, part, visit, source, beliefs, scratch, rule, memory.staggered, memory.odds)


@lean_kernel
def withdraw_parity(checks: Checks, beliefs: Beliefs, lanes: int) -> None:
    """Take back what the parity checks said."""
    for edge in range(checks.starts[-1]):
        withdraw(beliefs, checks, edge, lane_mask(lanes))

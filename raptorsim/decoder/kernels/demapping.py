"""The node that ties a group of sent bits together by their joint likelihoods: iterative demapping.

Every sent bit is then the output of a row, if need be of a row with one edge. Its row tells the group what the
graph knows of it, and the group answers with the row's factor. Both travel as odds, so nothing is converted.
Only a bit that was sent more than once takes the way through LLRs, on which its receptions add.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Indices, Singles
from raptorsim.decoder.kernels.arithmetic import LOUDEST, UNIT, llr_of, odds_of
from raptorsim.decoder.kernels.tiles import Beliefs, OutputOdds
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import (
    align_stack,
    aligned_zeros,
    gather,
    load,
    prefetch,
    scatter,
    scatter_add,
    store,
)
from raptorsim.native.vector import WIDTH, Vector, multiply_add, where

# The least likelihood. Times the least prior it is still a normal float32, and far below any that matters.
FAINTEST = np.float32(math.exp(-56))

_LARGEST_PRIOR = math.exp(LOUDEST * UNIT)
_LOOKAHEAD = 8


class GroupTiles(NamedTuple):
    """Groups side by side, as rows are in a tile. `slots`, of shape (tiles, levels, groups a tile), has their rows.

    A tile is `repeated` if another reception shares one of its rows.
    """

    levels: int
    slots: Indices
    repeated: NDArray[np.bool_]


class Demapper(NamedTuple):
    """`likelihoods` has a vector for each tile and label, and 1 for what has not arrived.

    Of repeated bits, `sent` has each reception's last LLR and `sums` their total for each row.
    """

    groups: GroupTiles
    likelihoods: Singles
    outputs: OutputOdds
    sent: NDArray[np.int16]
    sums: Beliefs
    largest_odds: float
    scratch: Singles


def group_tiles(slots: Indices, group: int, spare: int) -> GroupTiles:
    """From the row of each bit, of shape (groups, levels). Bits that have no row name the `spare` one."""
    tiles, levels = -(-len(slots) // group), slots.shape[1]
    padded = np.full(((tiles + _LOOKAHEAD) * group, levels), spare, np.int32)
    padded[: len(slots)] = slots
    shared = (np.bincount(padded.ravel())[padded] > 1) & (padded != spare)
    by_tile = np.ascontiguousarray(padded.reshape(-1, group, levels).swapaxes(1, 2)).ravel()
    return GroupTiles(levels, by_tile, shared.reshape(-1, group * levels).any(axis=1)[:tiles].copy())


def blank_demapper(groups: GroupTiles, row_tiles: int, group: int, largest_factor: int) -> Demapper:
    tiles, labels, frames = len(groups.repeated), 1 << groups.levels, WIDTH // group
    table = ((row_tiles + 1) * group, frames)[: 1 + (frames > 1)]
    likelihoods = aligned_zeros((tiles * labels * WIDTH,), np.float32)
    outputs = OutputOdds(aligned_zeros(table, np.float32), aligned_zeros(table, np.float32))
    for odds in (likelihoods, *outputs):
        odds.fill(1)
    repeats = bool(groups.repeated.any())
    return Demapper(
        groups,
        likelihoods,
        outputs,
        aligned_zeros((repeats * tiles * groups.levels * WIDTH,), np.int16),
        aligned_zeros((repeats * table[0], *table[1:]), np.int32),
        math.exp(largest_factor * UNIT),
        aligned_zeros((2 * (labels + groups.levels) * WIDTH,), np.float32),
    )


@lean_helper
def _within(odds: Vector, largest: float) -> Vector:
    return max(min(odds, largest), 1 / largest)


@lean_helper
def _prior(demapper: Demapper, member: int, repeated: bool) -> Vector:
    slots = demapper.groups.slots
    prefetch(demapper.outputs.extrinsics, slots, member + _LOOKAHEAD)
    prefetch(demapper.outputs.factors, slots, member + _LOOKAHEAD)
    prior = gather(demapper.outputs.extrinsics, slots, member)
    if repeated:
        others = odds_of(gather(demapper.sums, slots, member) - load(demapper.sent, member))
        prior = _within(prior * others, _LARGEST_PRIOR)
    return prior


@lean_helper
def _answer(demapper: Demapper, member: int, repeated: bool, odds: Vector) -> None:
    slots, odds = demapper.groups.slots, _within(odds, demapper.largest_odds)
    if repeated:
        llr = llr_of(odds)
        scatter_add(demapper.sums, slots, member, llr - load(demapper.sent, member))
        store(demapper.sent, member, llr)
        total = gather(demapper.sums, slots, member)
        # A row that has not arrived must stay silent to the last bit, since other lanes decide whether it is swept.
        odds = where(abs(total) < 1, 1.0, _within(odds_of(total), demapper.largest_odds))
    scatter(demapper.outputs.factors, slots, member, odds)


@lean_kernel
def demap(demapper: Demapper, tiles: int) -> None:
    """Give each bit of the first `tiles` the odds that follow from the likelihoods and its partners' priors."""
    align_stack()
    joint = demapper.likelihoods
    for tile in range(tiles):
        repeated = demapper.groups.repeated[tile]
        if demapper.groups.levels == 2:
            first, second = _prior(demapper, 2 * tile, repeated), _prior(demapper, 2 * tile + 1, repeated)
            p00, p01 = load(joint, 4 * tile), load(joint, 4 * tile + 1)
            p10, p11 = load(joint, 4 * tile + 2), load(joint, 4 * tile + 3)
            _answer(demapper, 2 * tile, repeated, multiply_add(p00, second, p01) / multiply_add(p10, second, p11))
            _answer(demapper, 2 * tile + 1, repeated, multiply_add(p00, first, p10) / multiply_add(p01, first, p11))
        else:
            _demap_tile(demapper, tile, repeated)


@lean_helper
def _demap_tile(demapper: Demapper, tile: int, repeated: bool) -> None:
    """Average the other bits out, one at a time. A mean of likelihoods can neither overflow nor vanish."""
    levels, scratch = demapper.groups.levels, demapper.scratch
    size = 1 << levels
    # The scratch holds each level's P(0) and P(1), then the table without the earlier levels, then work.
    table, work = 2 * levels, 2 * levels + size
    for level in range(levels):
        prior = _prior(demapper, tile * levels + level, repeated)
        one = 1.0 / (prior + 1.0)
        store(scratch, 2 * level, prior * one)
        store(scratch, 2 * level + 1, one)
    for label in range(size):
        store(scratch, table + label, load(demapper.likelihoods, tile * size + label))
    for level in range(levels):
        source = table
        for later in range(levels - 1, level, -1):
            for label in range(1 << (later - level)):
                store(scratch, work + label, _mean(scratch, later, source + 2 * label, source + 2 * label + 1))
            source = work
        _answer(demapper, tile * levels + level, repeated, load(scratch, source) / load(scratch, source + 1))
        size >>= 1
        for label in range(size):
            store(scratch, table + label, _mean(scratch, level, table + label, table + label + size))


@lean_helper
def _mean(scratch: Singles, level: int, if_zero: int, if_one: int) -> Vector:
    weighted = load(scratch, if_one) * load(scratch, 2 * level + 1)
    return multiply_add(load(scratch, if_zero), load(scratch, 2 * level), weighted)

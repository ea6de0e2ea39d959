"""The node that ties a group of sent bits together by their joint likelihoods: iterative demapping.

Every sent bit is then the output of a row, if need be of a row with one edge. Its row tells the group what the
graph knows of it, and the group answers with the row's factor. Both travel as odds, so nothing is converted.
Only a bit that was sent more than once takes the way through LLRs, on which its receptions add.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Indices, Integers, Singles
from raptorsim.decoder.kernels.arithmetic import LOUDEST, UNIT, llr_of, odds_of
from raptorsim.decoder.kernels.marginals import extrinsic_odds, scratch_for
from raptorsim.decoder.kernels.tiles import Beliefs, OutputOdds
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import (
    LANES,
    align_stack,
    aligned_zeros,
    blank,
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
_ROWS = WIDTH // LANES
# Tiles whose groups fill a cache line of `kept`.
_RUN = 8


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

    With a frame in each lane, `kept` has the likelihoods as they came, of shape (lanes, labels, groups), and `flips`
    the scrambler's mask on each group's labels. `due` is each lane's range of groups that the next `demap` takes from
    there, while their tiles are in the cache anyway.
    """

    groups: GroupTiles
    likelihoods: Singles
    outputs: OutputOdds
    sent: NDArray[np.int16]
    sums: Beliefs
    largest_odds: float
    scratch: Singles
    max_log: bool
    kept: Singles
    flips: NDArray[np.int16]
    due: Integers


def group_tiles(slots: Indices, group: int, spare: int) -> GroupTiles:
    """From the row of each bit, of shape (groups, levels). Bits that have no row name the `spare` one."""
    tiles, levels = -(-len(slots) // group), slots.shape[1]
    padded = np.full(((tiles + _LOOKAHEAD) * group, levels), spare, np.int32)
    padded[: len(slots)] = slots
    shared = (np.bincount(padded.ravel())[padded] > 1) & (padded != spare)
    by_tile = np.ascontiguousarray(padded.reshape(-1, group, levels).swapaxes(1, 2)).ravel()
    return GroupTiles(levels, by_tile, shared.reshape(-1, group * levels).any(axis=1)[:tiles].copy())


def blank_demapper(
    groups: GroupTiles, row_tiles: int, group: int, largest_factor: int, max_log: bool = False
) -> Demapper:
    tiles, labels, frames = len(groups.repeated), 1 << groups.levels, WIDTH // group
    table = ((row_tiles + 1) * group, frames)[: 1 + (frames > 1)]
    likelihoods = aligned_zeros((tiles * labels * WIDTH,), np.float32)
    outputs = OutputOdds(aligned_zeros(table, np.float32), aligned_zeros(table, np.float32))
    for odds in (likelihoods, *outputs):
        odds.fill(1)
    repeats, lanes = bool(groups.repeated.any()), frames if frames > 1 else 0
    return Demapper(
        groups,
        likelihoods,
        outputs,
        aligned_zeros((repeats * tiles * groups.levels * WIDTH,), np.int16),
        aligned_zeros((repeats * table[0], *table[1:]), np.int32),
        math.exp(largest_factor * UNIT),
        scratch_for(groups.levels),
        max_log,
        np.zeros((lanes, labels, tiles * group), np.float32),
        np.zeros(tiles * group, np.int16),
        np.zeros((lanes, 2), np.int64),
    )


@lean_helper
def keep_groups(demapper: Demapper, lane: int, values: Singles, index: int, flips: NDArray[np.int16]) -> None:
    """Hold the frame `index` of `values`, of shape (labels, frames, groups), for a lane."""
    for label in range(len(values)):
        for group in range(len(flips)):
            demapper.kept[lane, label, group] = max(values[label, index, group], FAINTEST)
    for group in range(len(flips)):
        demapper.flips[group] = flips[group]


@lean_helper
def receive_groups(demapper: Demapper, lane: int, start: int, stop: int) -> None:
    """Let the next `demap`, which must reach that far, see the lane's groups from `start` to `stop`."""
    demapper.due[lane, 0], demapper.due[lane, 1] = start, stop
    if len(demapper.sent):  # earlier groups share their rows
        _forget_priors(demapper, lane, start, stop)


@lean_helper
def clear_demapper(demapper: Demapper, first_tiles: int, group_tiles: int, lt_tiles: int, frames: int) -> None:
    """For a set of frames. The likelihoods of the `first_tiles` stay, since a first attempt replaces them all."""
    lanes, levels = frames | frames << LANES, demapper.groups.levels
    blank(demapper.likelihoods, first_tiles << levels, group_tiles << levels, lanes)
    blank(demapper.outputs.factors, 0, lt_tiles, lanes)
    if len(demapper.sent):
        blank(demapper.sent, 0, group_tiles * levels, lanes)
        blank(demapper.sums, 0, demapper.sums.size // WIDTH, lanes)


@lean_helper
def _forget_priors(demapper: Demapper, lane: int, start: int, stop: int) -> None:
    """Whether a row was swept before its bit came depends on the other lanes, so that must not count."""
    levels, extrinsics = demapper.groups.levels, demapper.outputs.extrinsics
    for group in range(start, stop):
        for level in range(levels):
            slot = demapper.groups.slots[np.uintp((group // _ROWS * levels + level) * _ROWS + group % _ROWS)]
            extrinsics.flat[np.uintp(slot * LANES + lane)] = 1


@lean_helper
def _take_due(demapper: Demapper, first: int, end: int) -> None:
    kept, due = demapper.kept, demapper.due
    for lane in range(len(due)):
        start, stop = max(first, due[lane, 0]), min(end, due[lane, 1])
        if start < stop:
            for group in range(start, stop):
                place = group // _ROWS * kept.shape[1] * WIDTH + group % _ROWS * LANES + lane
                own, flip = demapper.likelihoods[place:], np.int64(demapper.flips[np.uintp(group)])
                for label in range(kept.shape[1]):
                    own[np.uintp((label ^ flip) * WIDTH)] = kept[lane, label, np.uintp(group)]
            _forget_priors(demapper, lane, start, stop)
            due[lane, 0] = stop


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
    joint, levels, scratch = demapper.likelihoods, demapper.groups.levels, demapper.scratch
    for tile in range(tiles):
        if tile % _RUN == 0:
            _take_due(demapper, tile * _ROWS, (tile + _RUN) * _ROWS)
        repeated = demapper.groups.repeated[tile]
        if levels == 2 and not demapper.max_log:
            first, second = _prior(demapper, 2 * tile, repeated), _prior(demapper, 2 * tile + 1, repeated)
            p00, p01 = load(joint, 4 * tile), load(joint, 4 * tile + 1)
            p10, p11 = load(joint, 4 * tile + 2), load(joint, 4 * tile + 3)
            _answer(demapper, 2 * tile, repeated, multiply_add(p00, second, p01) / multiply_add(p10, second, p11))
            _answer(demapper, 2 * tile + 1, repeated, multiply_add(p00, first, p10) / multiply_add(p01, first, p11))
            continue
        for level in range(levels):
            store(scratch, level, _prior(demapper, tile * levels + level, repeated))
        extrinsic_odds(joint, tile, levels, scratch, demapper.max_log)
        for level in range(levels):
            _answer(demapper, tile * levels + level, repeated, load(scratch, level))

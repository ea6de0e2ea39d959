"""How a frame's received values enter its lane, and how the lane is emptied for the next."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Indices, Singles
from raptorsim.codec.decoding.arithmetic import CERTAIN, quantised
from raptorsim.codec.decoding.demapping import FAINTEST, Demapper
from raptorsim.codec.decoding.tiles import Beliefs, Checks
from raptorsim.native.jit import lean_helper
from raptorsim.native.memory import LANES, keep_lanes, load, store
from raptorsim.native.vector import WIDTH, lane_mask, where

GROUP = WIDTH // LANES
# Multiplying a set of frames by this gives the lanes of both rows of a tile.
BOTH_ROWS = 1 | 1 << LANES


class Intake(NamedTuple):
    """A frame comes as values: an LLR for each bit, or with a demapper the likelihoods of each group.

    `flips` undoes the scrambler, as a sign for each bit or as a mask on each group's labels.
    Bit i then goes to `slots[i]`, as in `Layout`. If each column gets one LLR and there is nothing else,
    a frame `overwrites` the one before. Each lane keeps all values of its frame in `llrs` or `likelihoods`.
    """

    slots: Indices
    flips: NDArray[np.int16]
    units_per_llr: np.float32
    largest_factor: int
    largest_belief: int
    overwrites: bool
    llrs: NDArray[np.int16]
    likelihoods: Singles


class Queue(NamedTuple):
    """Waiting frames, numbered from `first`. No more follow the `last` queue.

    `values` has the shape (1, frames, bits) for LLRs, and (labels, frames, groups) for likelihoods.
    The sent `words` only score the outcome.
    """

    values: Singles
    words: Bits
    first: int
    last: bool


@lean_helper
def keep_frame(intake: Intake, demapper: Demapper | None, lane: int, values: Singles, index: int) -> None:
    if demapper is not None:
        for label in range(len(values)):
            for group in range(len(intake.flips)):
                likelihood = max(values[label, index, group], FAINTEST)
                intake.likelihoods[lane, group, np.uintp(label ^ intake.flips[group])] = likelihood
    else:
        for bit in range(len(intake.flips)):
            units = quantised(values[0, index, bit], intake.units_per_llr, intake.largest_factor)
            intake.llrs[lane, bit] = units * intake.flips[bit]


@lean_helper
def receive(
    intake: Intake, lt: Checks, beliefs: Beliefs, demapper: Demapper | None, lane: int, start: int, stop: int
) -> None:
    """Let the decoder see the lane's values from `start` to `stop`."""
    slots, llrs = intake.slots, intake.llrs
    if demapper is not None:
        levels, labels = demapper.groups.levels, intake.likelihoods.shape[2]
        for group in range(start, stop):
            tile, row = group // GROUP, group % GROUP
            for label in range(labels):
                place = np.uintp((tile * labels + label) * WIDTH + row * LANES + lane)
                demapper.likelihoods[place] = intake.likelihoods[lane, group, label]
            # Whether a row was swept before its bit came depends on the other lanes, so that must not count.
            for level in range(levels):
                slot = demapper.groups.slots[np.uintp((tile * levels + level) * GROUP + row)]
                demapper.outputs.extrinsics[np.uintp(slot), lane] = 1
    elif intake.overwrites:
        for bit in range(np.uintp(start), np.uintp(stop)):
            beliefs[np.uintp(~slots[bit]), lane] = llrs[lane, bit]
    else:
        for bit in range(np.uintp(start), np.uintp(stop)):
            if slots[bit] < 0:
                column = np.uintp(~slots[bit])
                total = beliefs[column, lane] + llrs[lane, bit]
                beliefs[column, lane] = min(max(total, -intake.largest_belief), intake.largest_belief)
            else:
                place = np.uintp(slots[bit] * LANES + lane)
                total = lt.factors[place] + llrs[lane, bit]
                lt.factors[place] = min(max(total, -intake.largest_factor), intake.largest_factor)


@lean_helper
def clear_checks(checks: Checks, tiles: int, factor_tiles: int, frames: int) -> None:
    kept = lane_mask(~(frames * BOTH_ROWS))
    for index in range(checks.starts[tiles]):
        keep_lanes(checks.messages, index, kept)
    for index in range(factor_tiles):
        keep_lanes(checks.factors, index, kept)


@lean_helper
def clear_beliefs(beliefs: Beliefs, n: int, frames: int) -> None:
    kept = lane_mask(~(frames * BOTH_ROWS))
    for index in range(beliefs.size // WIDTH):
        keep_lanes(beliefs, index, kept)
    for spare in range(n, len(beliefs)):
        for lane in range(LANES):
            beliefs[spare, lane] = CERTAIN


@lean_helper
def clear_demapper(demapper: Demapper, group_tiles: int, lt_tiles: int, frames: int) -> None:
    kept, levels = lane_mask(~(frames * BOTH_ROWS)), demapper.groups.levels
    for index in range(group_tiles << levels):
        store(demapper.likelihoods, index, where(kept < 0, load(demapper.likelihoods, index), 1.0))
    for index in range(lt_tiles):
        store(demapper.outputs.factors, index, where(kept < 0, load(demapper.outputs.factors, index), 1.0))
    if len(demapper.sent):
        for index in range(group_tiles * levels):
            keep_lanes(demapper.sent, index, kept)
        for index in range(demapper.sums.size // WIDTH):
            keep_lanes(demapper.sums, index, kept)

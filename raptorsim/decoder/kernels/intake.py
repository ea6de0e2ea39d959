"""How a frame's received values enter its lane."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Indices, Singles
from raptorsim.decoder.frame_layout import FrameLayout
from raptorsim.decoder.kernels.arithmetic import CERTAIN, step_of
from raptorsim.decoder.kernels.beliefs import held, in_form, largest_belief, place_of, together
from raptorsim.decoder.kernels.demapping import FAINTEST, Demapper, keep_groups, receive_groups
from raptorsim.decoder.kernels.tiles import Beliefs, Checks
from raptorsim.model.receiver import Receiver
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import LANES, blank, load, load_narrow, store
from raptorsim.native.vector import WIDTH, sign_bits

GROUP = WIDTH // LANES


class Intake(NamedTuple):
    """A frame comes as values: an LLR for each bit, or with a demapper the likelihoods of each group.

    `flips` undoes the scrambler, as a sign for each bit or as a mask on each group's labels.
    Bit i then goes to `slots[i]`, as in `Layout`, and the first `sourced` bits have the `sources` of `FrameLayout`.
    If each column gets one LLR and there is nothing else, a frame `overwrites` the one before. Each lane keeps all
    values of its frame in `llrs`, with a vector of zeros after them, or in the demapper. The former, the limits and
    `certain` are in the form of the messages. A frame that fills the vectors has its beliefs from before the first
    sweep in `direct`.
    """

    slots: Indices
    sources: Indices
    sourced: int
    group_sequence: Indices
    flips: NDArray[np.int16]
    units_per_llr: np.float32
    largest_factor: Any
    largest_belief: Any
    certain: Any
    overwrites: bool
    llrs: NDArray[Any]
    direct: Beliefs


class Queue(NamedTuple):
    """Waiting frames, numbered from `first`. No more follow the `last` queue.

    `values` has the shape (1, frames, bits) for LLRs, and (labels, frames, groups) for likelihoods.
    The sent `words` only score the outcome, and have no columns where they are not known.
    """

    values: Singles
    words: Bits
    first: int
    last: bool


def blank_intake(frame_layout: FrameLayout, lt: Checks, beliefs: Beliefs, receiver: Receiver) -> Intake:
    layout, size, dtype = frame_layout.layout, len(frame_layout.flips), lt.factors.dtype
    llrs = np.empty((WIDTH // layout.group, 1 if layout.groups else size + WIDTH), dtype)
    llrs[:, -WIDTH:] = in_form(0, dtype)
    return Intake(
        slots=layout.slots,
        sources=frame_layout.sources,
        sourced=int(frame_layout.values[0]) if len(frame_layout.sources) else -1,
        group_sequence=layout.group_sequence,
        flips=frame_layout.flips,
        units_per_llr=np.float32(1 / step_of(receiver)),
        largest_factor=in_form(layout.largest_factor_for(receiver), dtype),
        largest_belief=largest_belief(beliefs.dtype),
        certain=in_form(CERTAIN, dtype),
        overwrites=frame_layout.overwrites,
        llrs=llrs,
        direct=np.empty(len(beliefs) * (beliefs.ndim == 1), beliefs.dtype),
    )


@lean_helper
def lanes_of(beliefs: Beliefs, frames: int) -> int:
    """Those of all rows of a tile, for a set of frames."""
    return frames * (1 | 1 << LANES if beliefs.ndim == 2 else (1 << WIDTH) - 1)


@lean_helper
def keep_frame(
    intake: Intake, beliefs: Beliefs, demapper: Demapper | None, lane: int, values: Singles, index: int
) -> None:
    if demapper is not None:
        if beliefs.ndim == 2:
            keep_groups(demapper, lane, values, index, intake.flips)
        else:
            _place_groups(intake, demapper, values, index)
    else:
        own, given = intake.llrs[lane], values[0, index]
        for bit in range(len(intake.flips)):
            own[bit] = held(intake.largest_factor, given[bit] * np.float32(intake.flips[bit]), intake.units_per_llr)


@lean_helper
def receive(
    intake: Intake, lt: Checks, beliefs: Beliefs, demapper: Demapper | None, lane: int, start: int, stop: int
) -> None:
    """Let the decoder see the lane's values from `start` to `stop`."""
    slots, llrs = intake.slots, intake.llrs
    if demapper is not None:
        if beliefs.ndim == 2:
            receive_groups(demapper, lane, start, stop)
    elif beliefs.ndim == 1 and start == 0 and stop == intake.sourced:
        n = len(intake.sources) - len(lt.factors)
        fetch(beliefs[:n], llrs[0], intake.sources[:n])
        fetch(lt.factors, llrs[0], intake.sources[n:])
    elif intake.overwrites:
        # Backwards, since the last survey left the end of the beliefs in the cache.
        for bit in range(stop - 1, start - 1, -1):
            beliefs.flat[place_of(beliefs, ~slots[np.uintp(bit)], lane)] = llrs[lane, np.uintp(bit)]
    else:
        for bit in range(np.uintp(start), np.uintp(stop)):
            if slots[bit] < 0:
                place = place_of(beliefs, ~slots[bit], lane)
                beliefs.flat[place] = together(intake.largest_belief, beliefs.flat[place], llrs[lane, bit])
            else:
                place = place_of(beliefs, slots[bit], lane)
                lt.factors[place] = together(intake.largest_factor, lt.factors[place], llrs[lane, bit])
    for index in range(len(intake.direct) // WIDTH if start == 0 else 0):
        store(intake.direct, index, load_narrow(beliefs, index))


@lean_helper
def _place_groups(intake: Intake, demapper: Demapper, values: Singles, index: int) -> None:
    """All of a frame that fills the vectors, at once."""
    for place in range(len(intake.group_sequence)):
        group = np.uintp(intake.group_sequence[place])
        own, flip = demapper.likelihoods[place // WIDTH * len(values) * WIDTH + place % WIDTH :], intake.flips[group]
        for label in range(len(values)):
            own[np.uintp((label ^ flip) * WIDTH)] = max(values[label, index, group], FAINTEST)
    blank(demapper.outputs.extrinsics, 0, len(demapper.outputs.extrinsics) // WIDTH, -1)
    blank(demapper.sent, 0, len(demapper.sent) // WIDTH, -1)
    blank(demapper.sums, 0, len(demapper.sums) // WIDTH, -1)


@lean_kernel
def fetch(target: NDArray[Any], values: NDArray[Any], sources: Indices) -> None:
    """`values[sources]`, a vector at a time where the sources are neighbours."""
    for first in range(0, len(sources), WIDTH):
        own, end = sources[first:], min(first + WIDTH, len(sources))
        if end < len(sources) and sign_bits(0 - abs(load(own[1:], 0) - load(own, 0) - 1)) % (1 << WIDTH - 1) == 0:
            store(target, first // WIDTH, load_narrow(values[np.uint32(own[0]) :], 0))
        else:
            for index in range(np.uintp(first), np.uintp(end)):
                target[index] = values[np.uint32(sources[index])]

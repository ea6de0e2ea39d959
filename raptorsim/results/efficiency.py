"""The 95% interval of what a rateless run delivers for each bit that it sends.

The spread of a sample says nothing of outcomes that it happens to lack, so each method here also allows for those.
"""

import math
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.link.channels.block import Block
from raptorsim.results.intervals import NORMAL_QUANTILE, Interval, binomial_interval, ratio_interval
from raptorsim.results.run import Run
from raptorsim.simulation.transmitter import frame_keys


class Frames(NamedTuple):
    """For each frame: 1 if it was delivered, the bits that were sent, and the number of its code."""

    delivered: Floats
    bits: Floats
    codes: Integers


def delivery_interval(runs: list[Run], frames: Frames) -> Interval:
    """Of the frames delivered for each bit sent. There are two or more frames, and one was delivered."""
    experiment = runs[0].experiment
    estimate = float(frames.delivered.sum() / frames.bits.sum())
    if isinstance(experiment.link.channel, Block):
        ends = [estimate, *_by_known_fades(frames, _depths(runs), experiment.first_bits, experiment.max_bits)]
        ends += ratio_interval(*frames) if frames.codes.any() else ()
    else:
        # A few rounds hide how near a frame came to the next, and a user's channel may have rare bad frames.
        is_blind = bool(experiment.tries.rounds) or experiment.link.channel.has_bad_frames
        ends = [*ratio_interval(*frames), *_with_unseen(frames, experiment.attempts, is_blind)]
    return max(0.0, min(ends)), max(ends)


def _with_unseen(frames: Frames, attempts: Integers, is_blind: bool) -> list[float]:
    """Bounds that allow for frames one attempt outside those seen, or if `is_blind` for any outcome at all."""
    delivered, bits, _ = frames
    earliest, latest = np.searchsorted(attempts, [bits.min(), bits.max()])
    may_fail = is_blind or latest == len(attempts) - 1 or not delivered.all()
    worst = 1 - may_fail, attempts[-1 if is_blind else min(latest + 1, len(attempts) - 1)]
    best = 1, attempts[0 if is_blind else max(earliest - 1, 0)]
    unseen = binomial_interval(0, len(bits))[1]
    ends = [
        float(((1 - unseen) * delivered.mean() + unseen * worth) / ((1 - unseen) * bits.mean() + unseen * cost))
        for worth, cost in (worst, best)
    ]
    if may_fail:  # a few costly frames make Student's interval too short, and one more of them mends that
        one_code = np.zeros(len(bits) + 1, np.int64)
        ends.append(ratio_interval(np.append(delivered, worst[0]), np.append(bits, worst[1]), one_code)[0])
    return ends


def _by_known_fades(frames: Frames, depths: Floats, first_bits: int, max_bits: int) -> Interval:
    """A frame does no worse, on average, than one in a deeper fade.

    So the fades between two that were seen, whose probability is known, count as the deeper of the two for the lower
    end and as the other for the upper end. Fades deeper than all count as failures. The noise comes on top.
    """
    order = np.argsort(depths)
    delivered, bits = frames.delivered[order], frames.bits[order]
    weights, ends = np.diff(depths[order], prepend=0, append=1), []
    for sign, place, (worth, cost) in ((-1, 0, (0, max_bits)), (1, len(bits), (1, first_bits))):
        sent = weights @ np.insert(bits, place, cost)
        ratio = weights @ np.insert(delivered, place, worth) / sent
        # Neighbours have nearly the same fade, so they differ by their noise.
        halves = np.diff(delivered - ratio * bits) ** 2 / 2
        variances = np.convolve(np.pad(halves, 1, mode="edge"), [0.5, 0.5], "valid")
        deviation = math.sqrt(np.delete(weights, place) ** 2 @ variances) / sent
        ends.append(float(ratio + sign * NORMAL_QUANTILE * deviation))
    return ends[0], ends[1]


def _depths(runs: list[Run]) -> Floats:
    """For each frame on block fading, the probability of a deeper fade than its own, drawn again from its seeds."""
    keys = np.concatenate([frame_keys(run.experiment, run.tally.frames) for run in runs])
    return -np.expm1(-Block().draw_powers(keys, 1, 1)[:, 0])

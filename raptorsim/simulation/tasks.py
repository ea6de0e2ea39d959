"""A long span in parts, each with the frames of a few codes.

Only frames of one code can share the decoder's lanes, and successive frames have different codes. A span
that keeps the lanes full is therefore long where there are many codes, and cutting it by code costs no speed.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Integers
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.span import Span
from raptorsim.simulation.trial import run_code, run_frames, span_of


@dataclass(frozen=True)
class Task:
    """A worker's unit: all of `frames`, or only `frames[offset::codes]` for each of the `offsets`."""

    frames: range
    offsets: range | None = None


@dataclass(frozen=True)
class SpanPart:
    """What a task with `offsets` returns. `outcomes` and `by_attempt` run through the offsets in turn."""

    frames: range
    offsets: range
    outcomes: NDArray[Any]
    by_attempt: Integers
    decode_seconds: float
    seconds: float


def run_task(experiment: Experiment, task: Task, watch: Callable[[int], None] = lambda _: None) -> Span | SpanPart:
    if task.offsets is None:
        return run_frames(experiment, task.frames, watch)
    started, ended, results = time.perf_counter(), 0, []
    for own in (task.frames[offset :: experiment.codes] for offset in task.offsets):
        results.append(run_code(experiment, own, lambda count: watch(ended + count)))  # noqa: B023
        ended += len(own)
    outcomes, by_attempt, seconds = zip(*results, strict=True)
    elapsed = time.perf_counter() - started
    return SpanPart(task.frames, task.offsets, np.concatenate(outcomes), np.stack(by_attempt), sum(seconds), elapsed)


def all_offsets(experiment: Experiment, frames: range) -> range:
    return range(min(len(frames), experiment.codes))


def frame_count(result: Span | SpanPart) -> int:
    return len(result.outcomes if isinstance(result, SpanPart) else result.frames)


def working_seconds(result: Span | SpanPart) -> float:
    """About what the same work would take again: a worker's first task also compiles."""
    return min(result.seconds, 4 * result.decode_seconds + 1e-3)


def coalesced(parts: Sequence[SpanPart]) -> list[SpanPart]:
    """In order, with neighbours made one, so that a checkpoint writes few."""
    joined: list[SpanPart] = []
    for part in sorted(parts, key=lambda part: (part.frames.start, part.offsets.start)):
        if joined and (joined[-1].frames, joined[-1].offsets.stop) == (part.frames, part.offsets.start):
            last = joined.pop()
            part = SpanPart(
                part.frames,
                range(last.offsets.start, part.offsets.stop),
                np.concatenate([last.outcomes, part.outcomes]),
                np.concatenate([last.by_attempt, part.by_attempt]),
                last.decode_seconds + part.decode_seconds,
                last.seconds + part.seconds,
            )
        joined.append(part)
    return joined


def as_span(experiment: Experiment, whole: SpanPart) -> Span:
    """Of a part that has `all_offsets`."""
    codes = experiment.codes
    outcomes = np.empty_like(whole.outcomes)
    outcomes[np.argsort(np.arange(len(whole.frames)) % codes, kind="stable")] = whole.outcomes
    by_attempt = np.zeros((codes, *whole.by_attempt.shape[1:]), np.int64)
    by_attempt[(whole.frames.start + np.array(whole.offsets)) % codes] = whole.by_attempt
    return span_of(experiment, whole.frames, outcomes, by_attempt, whole.decode_seconds, whole.seconds)

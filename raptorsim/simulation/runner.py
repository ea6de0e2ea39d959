"""Running one experiment until its stop rule holds.

Stretches may end in any order, but join the tally in order of their frames. A tally is therefore always
the frames 0 to n - 1, whatever the workers, the batch sizes and the interruptions were.
"""

import math
import time
from collections.abc import Generator
from dataclasses import dataclass

from raptorsim.model.checks import check_integer, check_number
from raptorsim.model.limits import MAX_FRAMES
from raptorsim.native.memory import LANES
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.tally import Stretch, Tally
from raptorsim.simulation.trial import edge_count
from raptorsim.simulation.workers import Workers

# A longer stretch idles fewer lanes at its end; a shorter one loses less to a kill.
_STRETCH_SECONDS = 2.0
_MOST_FRAMES = 1 << 19
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class StopRule:
    """Totals of frames and frame errors, and the seconds that this run may add. 0 errors is no limit."""

    frames: int
    errors: int = 0
    max_time: float | None = None

    def __post_init__(self) -> None:
        check_integer("frames", self.frames, 1, MAX_FRAMES)
        check_integer("errors", self.errors, 0, MAX_FRAMES)
        if self.max_time is not None:
            check_number("max_time in seconds", self.max_time, 1e-3, 1e9)

    def met_by(self, tally: Tally) -> str | None:
        if 0 < self.errors <= tally.frame_errors:
            return "errors"
        return "frames" if tally.frames >= self.frames else None


def growing_tally(
    experiment: Experiment, tally: Tally, stop: StopRule, workers: Workers
) -> Generator[tuple[Tally, int], None, None]:
    """The tally so far, a few times a second, and the frames that have ended beyond it."""
    deadline = time.monotonic() + (stop.max_time or math.inf)
    early: dict[int, Stretch] = {}
    first = planned = tally.frames
    running = submitted = 0
    # A guess of iterations and nanoseconds an edge, until a stretch has been timed.
    frame_seconds = edge_count(experiment, experiment.first_bits) * (200 if experiment.is_rateless else 30) * 1e-9
    try:
        while not stop.met_by(tally):
            seconds = min(_STRETCH_SECONDS, deadline - time.monotonic())
            count = workers.count()
            while (
                running < count
                and len(early) < 8 * count
                and planned < stop.frames
                and (seconds > 0 or planned == first)
            ):
                size = min(seconds / frame_seconds, _MOST_FRAMES, _frames_to_errors(tally, stop, planned) / count)
                size = _even_share(stop.frames - planned, size, count, submitted, experiment.codes)
                workers.submit(experiment, range(planned, planned + size))
                planned, running, submitted = planned + size, running + 1, submitted + 1
            if running == 0:
                return
            for stretch in workers.collect(_POLL_SECONDS):
                early[stretch.frames.start], running = stretch, running - 1
                frame_seconds = min(stretch.seconds, 4 * stretch.decode_seconds + 1e-3) / len(stretch.frames)
            while tally.frames in early and not stop.met_by(tally):
                stretch = early.pop(tally.frames)
                tally = tally.extended(
                    stretch.through_error(stop.errors - tally.frame_errors) if stop.errors else stretch
                )
            yield tally, workers.frames_under_way() + sum(len(stretch.frames) for stretch in early.values())
    finally:
        workers.cancel()


def _frames_to_errors(tally: Tally, stop: StopRule, planned: int) -> float:
    """A cautious guess of the frames still needed, so that little is decoded past the last error."""
    if not stop.errors:
        return math.inf
    expected = stop.errors * (tally.frames + 1) / (tally.frame_errors + 1 + math.sqrt(tally.frame_errors))
    return max(expected - planned, 0.05 * expected)


def _even_share(remaining: int, size: float, workers: int, submitted: int, codes: int) -> int:
    """About `size` frames, in whole vectors for every code, and such that all workers end together."""
    vector = LANES * codes
    stretches = math.ceil(remaining / max(size, vector))
    stretches += -(stretches + submitted) % workers
    share = math.ceil(remaining / stretches)
    unit = vector if share > vector else LANES
    return min(remaining, -(-share // unit) * unit)

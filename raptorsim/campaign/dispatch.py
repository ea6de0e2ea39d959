"""Running one experiment until its stop rule holds.

Stretches may end in any order, but join the tally in order of their frames. A tally is therefore always
the frames 0 to n - 1, whatever the workers, the batch sizes and the interruptions were.
"""

import math
import time
from collections.abc import Generator
from dataclasses import dataclass

from raptorsim.arguments.limits import MAX_FRAMES
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.campaign.workers import Workers
from raptorsim.native.memory import LANES
from raptorsim.results.tally import Tally
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.stretch import Stretch
from raptorsim.simulation.trial import edge_count

# A longer stretch idles fewer lanes at its end; a shorter one loses less to a kill.
_STRETCH_SECONDS = 3.0
_MOST_FRAMES = 1 << 19
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class StopRule:
    """Totals of frames and frame errors, and the seconds that this run may add. 0 errors is no limit."""

    frames: int
    errors: int = 0
    max_time: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(
            frames=check_integer("frames", self.frames, 1, MAX_FRAMES),
            errors=check_integer("errors", self.errors, 0, MAX_FRAMES),
            max_time=None if self.max_time is None else check_number("max_time in seconds", self.max_time, 1e-3, 1e9),
        )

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
            count, time_left = workers.count(), deadline - time.monotonic()
            while running < count and len(early) < 8 * count and planned < stop.frames:
                if time_left <= 0 and planned > first:
                    break
                needed = _frames_to_errors(tally, stop, planned) / count
                size = _stretch_size(experiment.codes, frame_seconds, time_left, needed)
                size = _even_share(stop.frames - planned, size, count, submitted)
                workers.submit(experiment, range(planned, planned + size))
                planned, running, submitted = planned + size, running + 1, submitted + 1
            if running == 0:
                return
            for stretch in workers.collect(_POLL_SECONDS):
                early[stretch.frames.start], running = stretch, running - 1
                # The first stretch also compiles, and lanes cost the same whether they are full or idle.
                lanes = max(len(stretch.frames), LANES * min(len(stretch.frames), experiment.codes))
                frame_seconds = min(stretch.seconds, 4 * stretch.decode_seconds + 1e-3) / lanes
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


def _stretch_size(codes: int, frame_seconds: float, time_left: float, needed: float) -> float:
    """A frame in every lane of every code is fastest, unless the time or the errors will run out first."""
    if needed < codes or time_left < LANES * codes * frame_seconds:
        return max(LANES, min(needed, time_left / (LANES * frame_seconds)))
    return max(LANES * codes, min(needed, min(_STRETCH_SECONDS, time_left) / frame_seconds, _MOST_FRAMES))


def _even_share(remaining: int, size: float, workers: int, submitted: int) -> int:
    """About `size` frames, in whole vectors, and such that all workers end together."""
    stretches = math.ceil(remaining / size)
    stretches += -(stretches + submitted) % workers
    return min(remaining, LANES * math.ceil(remaining / stretches / LANES))

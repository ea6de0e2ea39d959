"""Running one experiment until its stop rule holds.

Spans may end in any order, but join the tally in order of their frames. A tally is therefore always
the frames 0 to n - 1, whatever the workers, the batch sizes and the interruptions were.
"""

from collections.abc import Generator
from dataclasses import dataclass

from raptorsim.campaign.planner import Planner
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.campaign.workers import Workers
from raptorsim.results.tally import Tally
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.span import Span
from raptorsim.simulation.tasks import SpanPart, all_offsets, as_span, coalesced, frame_count

_POLL_SECONDS = 0.2
# How far workers may run ahead of a span that is late, in tasks for each that they hold.
_LEAD = 8


@dataclass(frozen=True)
class Progress:
    """`parts` have ended beyond the tally, and can be saved. `under_way` counts all frames that have ended there."""

    tally: Tally
    parts: list[SpanPart]
    under_way: int = 0

    @property
    def kept_frames(self) -> tuple[int, int]:
        return self.tally.frames, sum(map(frame_count, self.parts))


def progress_of(
    experiment: Experiment, start: Progress, stop: StopRule, workers: Workers
) -> Generator[Progress, None, None]:
    """A few times a second."""
    tally, running = start.tally, 0
    parts = [part for part in start.parts if tally.frames <= part.frames.start and part.frames.stop <= stop.frames]
    early: dict[int, Span] = {}
    planner = Planner(experiment, stop, tally.frames, tuple(parts))
    try:
        while True:
            while not stop.met_by(tally) and (span := _taken(experiment, tally.frames, early, parts)):
                tally = tally.extended(span.through_error(stop.errors - tally.frame_errors) if stop.errors else span)
            if stop.met_by(tally):
                yield Progress(tally, [])
                return
            count = workers.count()
            # With nothing running, the next task is the one that the tally waits for.
            while running < workers.depth * count and (
                not running or len(early) + len(parts) < _LEAD * workers.depth * count
            ):
                if (task := planner.next_task(tally, count, running)) is None:
                    break
                workers.submit(experiment, task)
                running += 1
            ahead = sum(map(frame_count, early.values())) + sum(map(frame_count, parts))
            yield Progress(tally, list(parts), workers.frames_under_way() + ahead)
            if not running:
                return
            for result in workers.collect(_POLL_SECONDS):
                running -= 1
                planner.learn_from(result)
                if isinstance(result, SpanPart):
                    parts = coalesced([*parts, result])
                else:
                    early[result.frames.start] = result
    finally:
        workers.cancel()


def _taken(experiment: Experiment, first: int, early: dict[int, Span], parts: list[SpanPart]) -> Span | None:
    """Remove and return the span that starts at `first`, if all of it has ended."""
    if parts and parts[0].frames.start == first and parts[0].offsets == all_offsets(experiment, parts[0].frames):
        return as_span(experiment, parts.pop(0))
    return early.pop(first, None)

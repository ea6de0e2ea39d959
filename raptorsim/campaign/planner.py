"""Cutting an experiment's frames into tasks of a few seconds. The cuts change no count."""

import math
import time
from collections.abc import Sequence

from raptorsim.campaign.stop_rule import StopRule
from raptorsim.results.tally import Tally
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.span import Span
from raptorsim.simulation.tasks import SpanPart, Task, all_offsets, frame_count, working_seconds
from raptorsim.simulation.trial import guessed_seconds

# A longer task idles fewer lanes at its end; a shorter one loses less to a kill.
_TASK_SECONDS = 3.0
_MOST_FRAMES = 1 << 19


class Planner:
    """Gives every frame from `first` on to one task, in order, but for those in the `saved` parts."""

    def __init__(self, experiment: Experiment, stop: StopRule, first: int, saved: Sequence[SpanPart]) -> None:
        self._experiment, self._stop, self._saved = experiment, stop, saved
        self._deadline = time.monotonic() + (stop.max_time or math.inf)
        self._first = self._planned = first
        self._stretches = 0
        # The span that is being given out in parts, and the runs of its offsets that are left.
        self._open, self._left = range(0), list[range]()
        self._frame_seconds, self._lanes = guessed_seconds(experiment), experiment.lanes

    def next_task(self, tally: Tally, workers: int, running: int) -> Task | None:
        # A task that must queue starts that much later.
        queued = running // workers * max(_TASK_SECONDS, self._lanes * self._frame_seconds)
        time_left = self._deadline - time.monotonic() - queued
        while not self._left:
            if self._planned >= self._stop.frames or (time_left <= 0 and self._planned > self._first):
                return None
            if begun := [part for part in self._saved if part.frames.start == self._planned]:
                self._open, self._left = begun[0].frames, _gaps(self._experiment, begun)
                self._planned = self._open.stop
            elif self._lanes > 1 and self._lanes * self._experiment.codes * self._frame_seconds > _TASK_SECONDS:
                self._open = self._next_stretch(tally, workers, min(workers, self._experiment.codes), time_left)
                self._left = [all_offsets(self._experiment, self._open)]
            else:
                return Task(self._next_stretch(tally, workers, 1, time_left))
        # A new span was sized to end in time. One that an earlier run began was not, and its parts are kept.
        if time_left <= 0 and tally.frames and any(part.frames == self._open for part in self._saved):
            return None
        return self._next_part(workers)

    def learn_from(self, result: Span | SpanPart) -> None:
        offsets = result.offsets if isinstance(result, SpanPart) else all_offsets(self._experiment, result.frames)
        # Lanes cost the same whether they are full or idle.
        self._frame_seconds = working_seconds(result) / max(frame_count(result), self._lanes * len(offsets))

    def _next_stretch(self, tally: Tally, workers: int, team: int, time_left: float) -> range:
        """`team` workers will share it."""
        start, teams = self._planned, workers // team
        needed = _frames_to_errors(tally, self._stop, start) / teams
        size = _stretch_size(self._experiment, self._frame_seconds, time_left * team, needed)
        end = min([self._stop.frames, *(part.frames.start for part in self._saved if part.frames.start > start)])
        self._planned += _even_share(end - start, size, teams, self._stretches, self._lanes)
        self._stretches += 1
        return range(start, self._planned)

    def _next_part(self, workers: int) -> Task:
        codes = len(all_offsets(self._experiment, self._open))
        code_seconds = max(self._lanes, len(self._open) / codes) * self._frame_seconds
        count = max(1, int(min(_TASK_SECONDS / code_seconds, codes / workers)))
        offsets = self._left.pop(0)
        if offsets[count:]:
            self._left.insert(0, offsets[count:])
        return Task(self._open, offsets[:count])


def _gaps(experiment: Experiment, parts: Sequence[SpanPart]) -> list[range]:
    """The offsets that the ordered parts of one span leave out."""
    starts = [0, *(part.offsets.stop for part in parts)]
    stops = [*(part.offsets.start for part in parts), all_offsets(experiment, parts[0].frames).stop]
    return list(filter(None, map(range, starts, stops)))


def _frames_to_errors(tally: Tally, stop: StopRule, planned: int) -> float:
    """A cautious guess of the frames still needed, so that little is decoded past the last error."""
    if not stop.errors:
        return math.inf
    expected = stop.errors * (tally.frames + 1) / (tally.frame_errors + 1 + math.sqrt(tally.frame_errors))
    return max(expected - planned, 0.05 * expected)


def _stretch_size(experiment: Experiment, frame_seconds: float, time_left: float, needed: float) -> float:
    """A frame in every lane of every code is fastest, unless the time or the errors will run out first."""
    codes, lanes = experiment.codes, experiment.lanes
    if needed < codes or time_left < lanes * codes * frame_seconds:
        return max(lanes, min(needed, time_left / (lanes * frame_seconds)))
    return max(lanes * codes, min(needed, min(_TASK_SECONDS, time_left) / frame_seconds, _MOST_FRAMES))


def _even_share(remaining: int, size: float, workers: int, submitted: int, lanes: int) -> int:
    """About `size` frames, in whole vectors, and such that all workers end together."""
    spans = math.ceil(remaining / size)
    spans += -(spans + submitted) % workers
    return min(remaining, lanes * math.ceil(remaining / spans / lanes))

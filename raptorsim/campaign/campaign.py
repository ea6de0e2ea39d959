"""Experiments one after another: resumed from a store, checkpointed, and shown as they run."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from raptorsim.campaign.checkpoints import Checkpoints
from raptorsim.campaign.dispatch import Progress, progress_of
from raptorsim.campaign.revisions import continued, note_superseded
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.campaign.workers import Workers, started_workers
from raptorsim.native.memory import LANES
from raptorsim.results.run import UNFINISHED, Run
from raptorsim.results.store import Store
from raptorsim.results.tally import Tally
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.trial import code_length, memory_needed, note_limits
from raptorsim.system.memory import require_memory

Point = TypeVar("Point")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Campaign:
    """How to run, as opposed to what. One that `follows_file` goes on at the revision of the frames saved there."""

    stop: StopRule
    workers: int | None
    scheduler: Any
    out: str | Path | None
    progress: bool
    follows_file: bool

    def points(
        self,
        experiments: list[Experiment],
        point_of: Callable[[list[Run]], Point],
        on_point: Callable[[Point], None] | None = None,
        complete: Callable[[Run], Run] = lambda run: run,
    ) -> list[Point]:
        """`complete` may add to each finished run before it is saved; `on_point` then gets its point."""
        points = []
        for run in self._runs(experiments, complete):
            points.append(point_of([run]))
            if on_point:
                on_point(points[-1])
        return points

    def _runs(self, experiments: list[Experiment], complete: Callable[[Run], Run]) -> Iterator[Run]:
        store = None if self.out is None else Store(self.out)
        if store:
            runs = list(store.runs.values())
            experiments = continued(experiments, runs, self.out) if self.follows_file else experiments
            note_superseded(experiments, runs, self.out)
        with started_workers(self.workers, self.scheduler) as workers:
            count = max(1, min(workers.local, -(-self.stop.frames // LANES)))
            advice = ": use fewer workers, a lower k or fewer bits"
            for experiment in experiments:
                require_memory(memory_needed(experiment, count), f"a run on {count} workers", advice)
            for number, experiment in enumerate(experiments):
                saved = store.runs.get(experiment.key) if store else None
                run = saved or Run(experiment, Tally.empty(experiment), code_length(experiment))
                if number == 0:
                    note_limits(experiment)
                if saved:
                    _log.info("%s has %d frames at %s already", self.out, run.tally.frames, experiment.link.label)
                if not self.stop.met_by(run.tally):
                    run = self._extend(replace(run, stopped=UNFINISHED), workers, store)
                elif run.stopped in (UNFINISHED, "time"):
                    run = replace(run, stopped=self.stop.met_by(run.tally) or "")
                if (done := complete(run)) is not saved and store:
                    store.save([done], None if done.stopped == "time" else {experiment.key: []})
                # A renamed file of the same design is the same experiment, shown under its new name.
                yield replace(done, experiment=experiment)

    def _extend(self, run: Run, workers: Workers, store: Store | None) -> Run:
        experiment, stop = run.experiment, self.stop
        start = Progress(run.tally, store.parts(experiment.key) if store else [])
        bar = tqdm(
            desc=experiment.link.label,
            total=stop.errors or stop.frames,
            initial=run.tally.frame_errors if stop.errors else run.tally.frames,
            unit=" errors" if stop.errors else " frames",
            disable=None if self.progress else True,
            leave=False,
            miniters=0,
        )
        steps = progress_of(experiment, start, stop, workers)
        with Checkpoints(store, run, start) as checkpoints, bar, closing(steps):
            for progress in steps:
                run = replace(run, tally=(tally := progress.tally))
                checkpoints.offer(progress)
                if not experiment.is_rateless and tally.frames:
                    bar.set_postfix_str(_live_rates(run), refresh=False)
                bar.update((tally.frame_errors if stop.errors else tally.frames + progress.under_way) - bar.n)
        return replace(run, stopped=stop.met_by(run.tally) or "time")


def _live_rates(run: Run) -> str:
    frames, (errors, _, bit_errors, _) = run.tally.frames, run.tally.by_code.sum(axis=0)
    ber = bit_errors / frames / run.experiment.k
    return f"FRA {frames} BE {bit_errors} FE {errors} BER {ber:.2e} FER {errors / frames:.2e}"

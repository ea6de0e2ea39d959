"""Experiments one after another: resumed from a store, checkpointed, and shown as they run."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from raptorsim.campaign.dispatch import Progress, progress_of
from raptorsim.campaign.resuming import resumed
from raptorsim.campaign.session import Planned, SavedRuns, Session, Unsimulated
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.results.record import Points, Result
from raptorsim.results.run import UNFINISHED, Run, current_versions, joined_versions, united
from raptorsim.results.tally import Tally
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.trial import code_length, memory_needed, note_limits
from raptorsim.system.memory import require_memory

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Campaign:
    """How to run, as opposed to what. One that `follows_file` goes on at the revision of the frames saved there.

    `scheduler` is that of Dask, or an open `Session`, which then decides on workers and progress.
    `made_by` has the options of the command, which a run saves once it gains frames.
    """

    stop: StopRule
    workers: int | None
    scheduler: Any
    out: str | Path | None
    progress: bool
    follows_file: bool
    made_by: dict[str, Any] | None = None

    def points(
        self,
        experiments: list[Experiment],
        point_of: Callable[[list[Run]], Result],
        on_point: Callable[[Result], None] | None = None,
        complete: Callable[[Run], Run] = lambda run: run,
        notes: dict[str, Any] | None = None,
    ) -> Points[Result]:
        """`complete` may add to each finished run before it is saved; `on_point` then gets its point."""
        points = Points[Result]()
        with self.opened() as campaign:
            experiments = campaign.as_in_file(experiments, whole_curve=False)
            campaign._check(experiments, self.stop)
            note_limits(experiments[0])
            for experiment in experiments:
                if self.out and (run := campaign.runs.get(experiment.key)) and campaign.scheduler.study is None:
                    _log.info(
                        "%s has %d %s at %s already", self.out, run.tally.frames, experiment.unit, experiment.link.label
                    )
                points.append(point_of([campaign._run(experiment, self.stop, complete, notes, campaign._saved)]))
                if on_point:
                    on_point(points[-1])
        return points

    @contextmanager
    def opened(self) -> Iterator["Campaign"]:
        """The same with a session, which `runs` and `run` need."""
        if isinstance(self.scheduler, Session):
            yield self
        else:
            with Session(self.workers, self.scheduler, self.progress) as session:
                yield replace(self, scheduler=session)

    @property
    def runs(self) -> dict[str, Run]:
        """By key: those of the file, and those since."""
        return self._saved.runs

    def as_in_file(self, experiments: list[Experiment], whole_curve: bool = True) -> list[Experiment]:
        return resumed(experiments, list(self.runs.values()), self.out, self.follows_file, whole_curve)

    def run(
        self,
        experiment: Experiment,
        stop: StopRule | None = None,
        complete: Callable[[Run], Run] = lambda run: run,
        notes: dict[str, Any] | None = None,
        save: bool = True,
    ) -> Run:
        """One experiment, for a search that chooses the next by it. `notes` are added to the run's."""
        session, stop = self.scheduler, stop or self.stop
        own = self if save else replace(self, out=None)
        own._check([experiment], stop)
        if (curve := (experiment.code.name, experiment.k, experiment.receiver)) not in session.noted:
            session.noted.add(curve)
            note_limits(experiment)
        return self._run(experiment, stop, complete, notes, own._saved)

    @property
    def _saved(self) -> SavedRuns:
        return self.scheduler.saved_in(self.out)

    def _check(self, experiments: list[Experiment], stop: StopRule) -> None:
        session = self.scheduler
        if session.dry_run:
            for experiment in experiments:
                tally = run.tally if (run := self.runs.get(experiment.key)) else Tally.empty(experiment)
                session.planned.append(Planned(experiment, tally.frames, bool(stop.met_by(tally))))
            if not all(planned.done for planned in session.planned[-len(experiments) :]):
                raise Unsimulated
            return
        count = max(1, min(session.workers.local, -(-stop.frames // experiments[0].lanes)))
        advice = ": use fewer workers, a lower k or fewer bits"
        require_memory(max(memory_needed(one, count) for one in experiments), f"a run on {count} workers", advice)

    def _run(
        self,
        experiment: Experiment,
        stop: StopRule,
        complete: Callable[[Run], Run],
        notes: dict[str, Any] | None,
        held: SavedRuns,
    ) -> Run:
        saved = held.runs.get(experiment.key)
        # A renamed file of the same design is the same experiment, shown under its new name.
        if saved and self.scheduler.dry_run:
            return replace(saved, experiment=experiment)
        held.asked[experiment.key] = None
        run = saved or Run.empty(experiment, code_length(experiment))
        if (all_notes := united(run.notes, notes or {})) != run.notes:
            run = replace(run, notes=all_notes)
        if not stop.met_by(run.tally):
            growing = {"study": self.scheduler.study, "versions": joined_versions(run.versions, current_versions())}
            growing["notes"] = run.notes | ({"options": self.made_by} if self.made_by else {})
            run = self._extend(replace(run, experiment=experiment, stopped=UNFINISHED, **growing), stop, held)
        elif run.stopped in (UNFINISHED, "time"):
            run = replace(run, stopped=stop.met_by(run.tally) or "")
        if (run := complete(run)) is not saved:
            held.runs[experiment.key] = run
            if held.checkpoints:
                held.checkpoints.keep(run, None if run.stopped == "time" else [])
                held.checkpoints.save_if_due()
        return replace(run, experiment=experiment)

    def _extend(self, run: Run, stop: StopRule, held: SavedRuns) -> Run:
        experiment, session, checkpoints = run.experiment, self.scheduler, held.checkpoints
        kept = Progress(run.tally, checkpoints.parts(experiment.key) if checkpoints else [])
        place = f"point {session.points_begun}{f' of {session.total}' if session.total else ''}, {experiment.code.name}"
        bar = tqdm(
            desc=experiment.link.label if session.study is None else f"{place}, {experiment.link.label}",
            total=stop.errors or stop.frames,
            initial=run.tally.frame_errors if stop.errors else run.tally.frames,
            unit=" errors" if stop.errors else f" {experiment.unit}",
            disable=None if session.progress else True,
            leave=False,
            miniters=0,
        )
        with bar, closing(progress_of(experiment, kept, stop, session.workers)) as steps:
            for progress in steps:
                run = replace(run, tally=(tally := progress.tally))
                if progress.kept_frames != kept.kept_frames:
                    held.runs[experiment.key], kept = run, progress
                    if checkpoints:
                        checkpoints.keep(run, progress.parts)
                if checkpoints:
                    checkpoints.save_if_due()
                if not experiment.is_rateless and tally.frames:
                    bar.set_postfix_str(_live_rates(run), refresh=False)
                bar.update((tally.frame_errors if stop.errors else tally.frames + progress.under_way) - bar.n)
        return replace(run, stopped=stop.met_by(run.tally) or "time")


def _live_rates(run: Run) -> str:
    frames, (errors, _, bit_errors, _) = run.tally.frames, run.tally.by_code.sum(axis=0)
    ber = bit_errors / frames / run.experiment.k
    return f"FRA {frames} BE {bit_errors} FE {errors} BER {ber:.2e} FER {errors / frames:.2e}"

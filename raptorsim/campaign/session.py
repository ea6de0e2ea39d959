"""What the campaigns of one command or one study share: workers, results files and the count of points."""

import logging
import os
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from raptorsim.campaign.checkpoints import Checkpoints
from raptorsim.campaign.workers import Workers, started_workers
from raptorsim.errors import RunError
from raptorsim.results.points import point_of
from raptorsim.results.record import Points
from raptorsim.results.run import Run
from raptorsim.results.store import Store
from raptorsim.simulation.experiment import Experiment

_log = logging.getLogger(__name__)


class Planned(NamedTuple):
    experiment: Experiment
    frames_saved: int
    done: bool


class Unsimulated(Exception):
    """A dry run has come to points that are not done."""


class Unsaved(RunError):
    """A results file could not be written. `points` has the counts that were reached."""

    def __init__(self, message: str, points: Points | None = None) -> None:
        super().__init__(message)
        self.points = points or Points()


@dataclass
class SavedRuns:
    """The runs of one file by key, with those since its last save, and the keys that this session has asked for."""

    runs: dict[str, Run] = field(default_factory=dict)
    checkpoints: Checkpoints | None = None
    asked: dict[str, None] = field(default_factory=dict)


class Session:
    """A context manager. A campaign that is given one as its scheduler joins it. Files are complete on leaving.

    The text `study` is saved with the runs that gain frames. `total` is the number of points, for the progress bar.
    A `dry_run` writes nothing, lists in `planned` what it is asked for, and raises `Unsimulated` where it would work.
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: Any = None,
        progress: bool = False,
        study: str | None = None,
        dry_run: bool = False,
        total: int | None = None,
    ) -> None:
        self.progress, self.study, self.dry_run, self.total = progress, study, dry_run, total
        self.planned: list[Planned] = []
        self.noted: set[Any] = set()
        self._where, self._stack = (workers, scheduler), ExitStack()
        self._files: dict[str | None, SavedRuns] = {}

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        with self._stack:
            failures = [failure for held in self._files.values() if (failure := _last_save(held, error is None))]
        if failures and isinstance(error, RunError | KeyboardInterrupt | None):
            runs = [own.runs[key] for own in self._files.values() for key in own.asked if key in own.runs]
            raise Unsaved(failures[0], Points(point_of([run]) for run in runs if run.tally.frames)) from None
        for failure in failures:  # a fault of another kind keeps its traceback
            _log.warning("%s", failure)

    @cached_property
    def workers(self) -> Workers:
        return self._stack.enter_context(started_workers(*self._where))

    @property
    def points_begun(self) -> int:
        return sum(len(held.asked) for held in self._files.values())

    def saved_in(self, out: str | Path | None) -> SavedRuns:
        is_path = isinstance(out, str | os.PathLike) and "\0" not in str(out)
        key = os.path.realpath(os.path.expanduser(str(out))) if is_path else None if out is None else repr(out)
        if key not in self._files:
            store = None if out is None else Store(out)
            self._files[key] = SavedRuns(dict(store.runs), Checkpoints(store)) if store else SavedRuns()
        return self._files[key]


def _last_save(held: SavedRuns, patiently: bool) -> str | None:
    """What went wrong, if anything."""
    if (checkpoints := held.checkpoints) is None:
        return None
    try:
        try:
            checkpoints.save_patiently() if patiently else checkpoints.save()
        except KeyboardInterrupt:
            checkpoints.save()
            raise
    except RunError as error:
        return str(error)
    return None

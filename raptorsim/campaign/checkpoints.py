"""Saving a run while it grows, and when anything ends it."""

import logging
import math
import time
from dataclasses import replace

from raptorsim.campaign.dispatch import Progress
from raptorsim.errors import RunError
from raptorsim.results.run import Run
from raptorsim.results.store import Store

_INTERVAL_SECONDS = 1.0
# A file server may be away, or a disk full, for a moment.
_RETRY_SECONDS = 60.0

_log = logging.getLogger(__name__)


class Checkpoints:
    """Saving takes at most a tenth of the time. `start` is saved already."""

    def __init__(self, store: Store | None, run: Run, start: Progress) -> None:
        self._store, self._run = store, run
        self._saved = self._latest = start
        self._due, self._failing_since = 0.0, math.inf

    def __enter__(self) -> "Checkpoints":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error or self._latest.parts:  # the caller saves a run that has ended
            self._save()

    def offer(self, progress: Progress) -> None:
        self._latest = progress
        if (started := time.monotonic()) < self._due:
            return
        try:
            if not self._save():
                return
            self._failing_since = math.inf
        except RunError as error:
            if self._failing_since == math.inf:
                self._failing_since = started
                _log.warning("%s; trying again for %.0f seconds", error, _RETRY_SECONDS)
            elif started - self._failing_since > _RETRY_SECONDS:
                raise
        self._due = time.monotonic() + max(_INTERVAL_SECONDS, 10 * (time.monotonic() - started))

    def _save(self) -> bool:
        latest = self._latest
        if not self._store or latest.kept_frames == self._saved.kept_frames:
            return False
        runs = [replace(self._run, tally=latest.tally)] if latest.tally.frames else []
        self._store.save(runs, {self._run.experiment.key: latest.parts})
        self._saved = latest
        return True

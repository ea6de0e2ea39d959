"""Saving runs while they grow, and when anything ends them."""

import logging
import math
import time
from collections.abc import Sequence

from raptorsim.errors import InputError, RunError
from raptorsim.results.run import Run
from raptorsim.results.store import Store
from raptorsim.simulation.tasks import SpanPart

_INTERVAL_SECONDS = 1.0
# A file server may be away, or a disk full, for a moment.
_RETRY_SECONDS = 60.0

_log = logging.getLogger(__name__)


class Checkpoints:
    """A save copies the whole file, so runs wait here for the next one, and copying takes a tenth of the time."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._runs: dict[str, Run] = {}
        self._parts: dict[str, Sequence[SpanPart]] = {}
        self._due, self._failing_since = 0.0, math.inf

    def parts(self, key: str) -> list[SpanPart]:
        return list(self._parts[key]) if key in self._parts else self._store.parts(key)

    def keep(self, run: Run, parts: Sequence[SpanPart] | None) -> None:
        """`parts` take the place of the run's, unless they are None."""
        if run.tally.frames:
            self._runs[run.experiment.key] = run
        if parts is not None:
            self._parts[run.experiment.key] = parts

    def save_if_due(self) -> None:
        if (started := time.monotonic()) < self._due or not (self._runs or self._parts):
            return
        try:
            self.save()
        except RunError as error:
            if self._failing_since == math.inf:
                self._failing_since = started
                _log.warning("%s; trying again for %.0f seconds", error, _RETRY_SECONDS)
            elif started - self._failing_since > _RETRY_SECONDS:
                raise
        spent = time.monotonic() - started - self._store.seconds_on_ended_runs
        self._due = time.monotonic() + max(_INTERVAL_SECONDS, 10 * spent)

    def save_patiently(self) -> None:
        while self._runs or self._parts:
            self._due = 0.0
            self.save_if_due()
            if self._failing_since < math.inf:
                time.sleep(min(_INTERVAL_SECONDS, _RETRY_SECONDS))

    def save(self) -> None:
        if self._runs or self._parts:
            try:
                self._store.save(self._runs.values(), self._parts)
            except InputError as error:  # the file was sound at the start, so someone else has changed it
                raise RunError(str(error)) from None
            self._runs, self._parts, self._failing_since = {}, {}, math.inf

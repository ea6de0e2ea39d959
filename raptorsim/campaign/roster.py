"""Which of a cluster's workers can be given tasks."""

import logging
import statistics
from collections import deque

from raptorsim.campaign.remote import Answer

# A worker is stalled once it has held a task for this long, and for this many times the median recent task.
# The longest would not do: a worker that compiled or was frozen reports minutes.
_PATIENCE_SECONDS = 10.0
_PATIENCE_TASKS = 8
_RECENT_TASKS = 9
_NO_WORKERS = "the Dask scheduler has no workers that can run frames; waiting for one to join"

_log = logging.getLogger(__name__)


class Roster:
    def __init__(self) -> None:
        self.threads: dict[str, int] = {}
        self.stalled: set[str] = set()
        self._unfit: dict[str, Answer] = {}
        self._proven: set[str] = set()
        self._noted: set[str] = set()
        self._recent: deque[float] = deque(maxlen=_RECENT_TASKS)

    @property
    def patience(self) -> float:
        return max(_PATIENCE_SECONDS, _PATIENCE_TASKS * statistics.median_low(self._recent or [0]))

    @property
    def fit(self) -> set[str]:
        return self.threads.keys() - self._unfit.keys()

    @property
    def responsive(self) -> set[str]:
        return self.fit - self.stalled

    def update(self, threads: dict[str, int], stalled: set[str]) -> None:
        for worker in self.fit - threads.keys():
            _log.info("the Dask worker at %s has left; the others take its frames", worker)
        self.threads, self.stalled = threads, stalled & threads.keys()
        if self.fit:
            self._noted -= {_NO_WORKERS}
            for worker in self._unfit.keys() & threads.keys():
                self._note(f"{self._unfit[worker].error()}; the others take its frames")
            for worker in (self.stalled & self.fit) if self.responsive else ():
                self._note(f"the Dask worker at {worker} is slow or frozen; the others take its frames")
            return
        # If the last that failed had done other tasks, or none ever did, waiting for more would not help.
        present = [answer for worker, answer in self._unfit.items() if worker in threads]
        if present and (not self._proven or present[-1].worker in self._proven):
            raise present[-1].error()
        self._note(_NO_WORKERS)

    def succeeded(self, worker: str, seconds: float) -> None:
        self._proven.add(worker)
        self._recent.append(seconds)

    def failed(self, answer: Answer) -> None:
        self._unfit[answer.worker] = answer

    def _note(self, message: str) -> None:
        if message not in self._noted:
            self._noted.add(message)
            _log.warning("%s", message)

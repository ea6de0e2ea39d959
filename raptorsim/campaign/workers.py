"""Where tasks run: this machine's cores by default."""

import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Protocol

from raptorsim.errors import InputError
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.span import Span
from raptorsim.simulation.tasks import SpanPart, Task, run_task
from raptorsim.simulation.trial import forget_codes
from raptorsim.system.threads import worker_count


class Workers(Protocol):
    """`local` is how many of them use this machine's memory. Each should be given `depth` tasks at a time."""

    local: int
    depth: int

    def count(self) -> int:
        """How many tasks can run at once."""

    def submit(self, experiment: Experiment, task: Task) -> None: ...

    def collect(self, timeout: float) -> list[Span | SpanPart]:
        """Those that have ended, after waiting up to `timeout` seconds for one."""

    def frames_under_way(self) -> int:
        """The frames that have ended in tasks that have not."""

    def cancel(self) -> None:
        """Drop every task that has not been collected."""


@contextmanager
def started_workers(workers: int | None, scheduler: Any) -> Iterator[Workers]:
    """Threads, since the kernels release the GIL: they share one graph, and need no `__main__` guard."""
    try:
        if scheduler is None:
            with ThreadPoolExecutor(count := worker_count(workers)) as pool:
                yield _Threads(pool, count)
        elif workers is not None:
            raise InputError("workers counts local cores; with a scheduler, the cluster decides")
        else:
            from raptorsim.campaign.cluster import connected

            with connected(scheduler) as cluster:
                yield cluster
    finally:
        forget_codes()


class _Threads:
    depth = 1

    def __init__(self, pool: ThreadPoolExecutor, count: int) -> None:
        self.local, self._pool = count, pool
        self._ended: dict[Future[Span | SpanPart], list[int]] = {}
        self._cancelled = threading.Event()

    def count(self) -> int:
        return self.local

    def submit(self, experiment: Experiment, task: Task) -> None:
        ended, cancelled = [0], self._cancelled

        def watch(count: int) -> None:
            if cancelled.is_set():
                raise CancelledError
            ended[0] = count

        self._ended[self._pool.submit(run_task, experiment, task, watch)] = ended

    def collect(self, timeout: float) -> list[Span | SpanPart]:
        done = wait(self._ended, timeout, FIRST_COMPLETED).done
        for future in done:
            del self._ended[future]
        return [future.result() for future in done]

    def frames_under_way(self) -> int:
        return sum(ended[0] for ended in self._ended.values())

    def cancel(self) -> None:
        self._cancelled.set()
        self._ended, self._cancelled = {}, threading.Event()

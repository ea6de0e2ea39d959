"""The same tasks on a Dask cluster. Only the client writes files.

Nothing here waits for a worker, since any may be frozen. A task that is held up gets a second copy elsewhere,
and the first answer counts.
"""

import asyncio
import contextlib
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from raptorsim.campaign.remote import Answer, remote_call
from raptorsim.campaign.roster import Roster
from raptorsim.errors import InputError, RunError
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.span import Span
from raptorsim.simulation.tasks import SpanPart, Task, working_seconds

_CONNECT_SECONDS = 5
_REVIEW_SECONDS = 1.0
_POLL_SECONDS = 0.01
# Dask fails a task once four workers have died with it. After this many such failures, the task is the cause.
_MOST_FAILURES = 5


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator["_Cluster"]:
    """To an address, or through a `distributed.Client`, which stays open afterwards."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install raptorsim[cluster]") from None
    if isinstance(scheduler, Client):
        with contextlib.closing(_Cluster(scheduler)) as cluster:
            yield cluster
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError("scheduler must be an address such as tcp://127.0.0.1:8786, or a distributed.Client")
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has no error class of its own for this
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {_one_line(error)}") from None
    with client, contextlib.closing(_Cluster(client)) as cluster:
        yield cluster


@dataclass(eq=False)
class _Job:
    call: Callable[[], Any]
    has_own_parts: bool
    copies: int = 0
    failures: int = 0


@dataclass(eq=False)
class _Copy:
    """`worker` has held it `since` then, to run it or to hand over its answer. `fetch` asks for that answer."""

    job: _Job
    future: Any
    is_restricted: bool
    worker: str | None = None
    since: float = field(default_factory=time.monotonic)
    fetch: Future[Any] | None = None


class _Cluster:
    local = 0
    # An adaptive cluster grows only while it sees over five seconds of work for each thread.
    depth = 4

    def __init__(self, client: Any) -> None:
        self._client, self._roster = client, Roster()
        self._jobs: list[_Job] = []
        self._copies: list[_Copy] = []
        self._pickled = lru_cache(maxsize=1)(pickle.dumps)
        self._review_due = 0.0

    def count(self) -> int:
        if time.monotonic() >= self._review_due:
            self._review()
        return max(1, sum(self._roster.threads[worker] for worker in self._roster.responsive))

    def submit(self, experiment: Experiment, task: Task) -> None:
        self._jobs.append(job := _Job(remote_call(self._pickled(experiment), task), bool(experiment.own_parts)))
        self._send(job)

    def collect(self, timeout: float) -> list[Span | SpanPart]:
        deadline = time.monotonic() + timeout
        while True:
            results = [result for copy in list(self._copies) if (result := self._result_of(copy))]
            if results or time.monotonic() > deadline:
                return results
            time.sleep(_POLL_SECONDS)

    def frames_under_way(self) -> int:
        return 0

    def cancel(self) -> None:
        self._jobs = []
        self._drop_needless()

    def close(self) -> None:
        for copy in list(self._copies):
            self._drop(copy)

    def _send(self, job: _Job) -> None:
        roster = self._roster
        allowed = roster.responsive or roster.fit
        # With only unfit workers, the task waits for an address that none has; an adaptive cluster still sees it.
        workers = None if allowed == roster.threads.keys() else sorted(allowed) or ["no-worker"]
        with _failures_named():
            future = self._client.submit(job.call, pure=False, workers=workers, priority=job.copies, fifo_timeout=0)
        self._copies.append(_Copy(job, future, workers is not None))
        job.copies += 1

    def _result_of(self, copy: _Copy) -> Span | SpanPart | None:
        if (answer := self._answer_of(copy)) is None:
            return None
        if answer.trace and copy.job.has_own_parts and copy.job in self._jobs:  # any other worker would meet it too
            raise answer.own_fault()
        if answer.problem:
            self._roster.failed(answer)
            self._review_due = 0.0
            return None
        result: Span | SpanPart = pickle.loads(answer.result)
        self._roster.succeeded(answer.worker, working_seconds(result))
        if copy.job not in self._jobs:
            return None
        self._jobs.remove(copy.job)
        return result

    def _answer_of(self, copy: _Copy) -> Answer | None:
        """A copy that has ended is dropped, with or without an answer. The next review sends its job again."""
        if copy.fetch is None:
            if copy.future.status == "finished":
                fetching = _fetched(self._client, copy.future.key)
                copy.fetch = asyncio.run_coroutine_threadsafe(fetching, self._client.loop.asyncio_loop)
            elif copy.future.status in ("error", "cancelled"):
                copy.job.failures += 1
                if copy.job.failures >= _MOST_FAILURES:
                    with _failures_named():
                        copy.future.result()
                self._drop(copy)
            return None
        if not copy.fetch.done():
            return None
        self._drop(copy)
        with _failures_named():
            return copy.fetch.result()

    def _review(self) -> None:
        """Ask the scheduler who holds what, and send again what is lost or held up."""
        with _failures_named():
            threads = self._client.nthreads()
            holders = {key: worker for worker, keys in self._client.processing().items() for key in keys}
            if ended := [copy.future for copy in self._copies if copy.future.key not in holders]:
                holders |= {key: workers[0] for key, workers in self._client.who_has(ended).items() if workers}
        now, roster = time.monotonic(), self._roster
        for copy in list(self._copies):
            if (worker := holders.get(copy.future.key)) != copy.worker:
                copy.worker, copy.since = worker, now
            elif worker is None and copy.is_restricted and now - copy.since > _REVIEW_SECONDS:
                self._drop(copy)  # all the workers that it was meant for have left
        roster.update(
            threads, {copy.worker for copy in self._copies if copy.worker and now - copy.since > roster.patience}
        )
        self._drop_needless()
        held_up = roster.stalled if roster.responsive else set()
        served = {copy.job for copy in self._copies if copy.worker not in held_up}
        for job in self._jobs:
            if job not in served:
                self._send(job)
        self._review_due = time.monotonic() + _REVIEW_SECONDS

    def _drop_needless(self) -> None:
        """Copies on a stalled worker stay: when they end, it is known to work again."""
        wanted = set(self._jobs)
        for copy in list(self._copies):
            if copy.job not in wanted and copy.worker not in self._roster.stalled:
                self._drop(copy)

    def _drop(self, copy: _Copy) -> None:
        self._copies.remove(copy)
        if copy.fetch:
            copy.fetch.cancel()
        copy.future.release()


async def _fetched(client: Any, key: str) -> Answer | None:
    """None if it was lost with its worker. `Client.gather` joins requests, so a frozen worker would hold up all."""
    reply = await client.scheduler.gather(keys=[key])
    return Answer(*reply["data"][key]) if reply["status"] == "OK" else None


@contextlib.contextmanager
def _failures_named() -> Iterator[None]:
    try:
        yield
    except (Exception, asyncio.CancelledError) as error:
        raise RunError(f"the Dask cluster failed: {_one_line(error)}") from None


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__

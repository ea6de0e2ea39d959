"""The same stretches of frames on a Dask cluster. Only the client writes files."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

from raptorsim.errors import InputError, RunError
from raptorsim.simulation.experiment import REVISION, Experiment
from raptorsim.simulation.stretch import Stretch
from raptorsim.simulation.trial import run_frames
from raptorsim.version import VERSION

_CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 2

_log = logging.getLogger(__name__)


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator["_Cluster"]:
    """To an address, or through a `distributed.Client`, which stays open afterwards."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install raptorsim[cluster]") from None
    if isinstance(scheduler, Client):
        yield _Cluster(scheduler)
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError("scheduler must be an address such as tcp://127.0.0.1:8786, or a distributed.Client")
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has no error class of its own for this
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {_one_line(error)}") from None
    with client:
        yield _Cluster(client)


class _Cluster:
    local = 0

    def __init__(self, client: Any) -> None:
        self._client = client
        self._running: list[Any] = []
        self._threads, self._counted_at = -1, -float("inf")
        with self._failures_named():
            for address, problem in client.run(_version_check()).items():
                if problem:
                    raise InputError(f"the Dask worker at {address} {problem}")

    def count(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            with self._failures_named():
                threads = sum(self._client.nthreads().values())
            if threads == 0 and self._threads != 0:
                _log.warning("the Dask scheduler has no workers; waiting for one to join")
            self._threads, self._counted_at = threads, time.monotonic()
        return max(1, self._threads)

    def submit(self, experiment: Experiment, frames: range) -> None:
        with self._failures_named():
            self._running.append(self._client.submit(_task(experiment, frames), pure=False))

    def collect(self, timeout: float) -> list[Stretch]:
        from distributed import wait

        with self._failures_named():
            with contextlib.suppress(TimeoutError, asyncio.TimeoutError), self._client.as_current():
                wait(self._running, timeout, "FIRST_COMPLETED")
            done = [future for future in self._running if future.done()]
            self._running = [future for future in self._running if future not in done]
            results = [future.result() for future in done]
        for result in results:
            if isinstance(result, str):
                raise RunError(f"a Dask worker {result}")
        return results

    def frames_under_way(self) -> int:
        return 0

    def cancel(self) -> None:
        self._running = []  # Dask drops a task once nobody holds its future

    @contextlib.contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (Exception, asyncio.CancelledError) as error:
            raise RunError(f"the Dask cluster failed: {_one_line(error)}") from None


def _version_check() -> Callable[[], str]:
    """A nested function travels by value, so it runs even where this package is missing."""
    expected = f"version {VERSION} (revision {REVISION})"

    def problem() -> str:
        try:
            from raptorsim.simulation.experiment import REVISION as revision
            from raptorsim.version import VERSION as version
        except ImportError as error:
            return f"cannot import raptorsim: {error}"
        found = f"version {version} (revision {revision})"
        return "" if found == expected else f"has raptorsim {found}, but this is {expected}"

    return problem


def _task(experiment: Experiment, frames: range) -> Callable[[], Stretch | str]:
    """It checks the version again, since workers may join at any time."""
    problem = _version_check()

    def raptorsim_frames() -> Stretch | str:
        return problem() or run_frames(experiment, frames)

    return raptorsim_frames


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__

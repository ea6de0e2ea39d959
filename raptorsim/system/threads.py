"""Work on several cores that an interrupt or a deadline ends promptly."""

import math
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

from raptorsim.arguments.limits import MAX_WORKERS
from raptorsim.arguments.values import check_integer
from raptorsim.system.cgroups import cpu_quota

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = threading.local()


def worker_count(workers: int | None) -> int:
    """The checked number of threads: by default, one for each core that this process may use."""
    if workers is not None:
        return check_integer("workers", workers, 1, MAX_WORKERS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota(), MAX_WORKERS))


def checkpoint() -> None:
    """Long loops call this, so that a thread ends once nobody waits for its result."""
    abandoned = getattr(_this_thread, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise CancelledError


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item], workers: int) -> list[Result]:
    """The results in order. The first error in that order is raised, as with one worker."""
    items = list(items)
    if workers == 1 or len(items) < 2:
        return [function(item) for item in items]
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(workers, initializer=lambda: setattr(_this_thread, "abandoned", abandoned))
    try:
        futures = [pool.submit(function, item) for item in items]
        for future in futures:
            while not wait([future], timeout=0.2).done:  # an endless wait ignores Ctrl-C on Windows
                pass
            future.result()
        return [future.result() for future in futures]
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)

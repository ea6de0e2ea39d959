"""What scripts/benchmark.py measures of `goodput`."""

import cProfile
import gc
import time
import tracemalloc
from typing import Any

from numba.extending import is_jitted

import raptorsim as rs
from raptorsim.api.planning import planned
from raptorsim.traffic.episode import Episode, Slot

LINK: dict[str, Any] = {
    "channel": "tdl-c",
    "delay_spread": 300,
    "antennas": 2,
    "subcarriers": 150,
    "doppler": 40,
    "snr": 10,
}


def episode_cost(**options: Any) -> tuple[float, float]:
    """The share of an episode's CPU time that compiled kernels take, and the slots that it runs in a second."""
    experiment: Any = planned(rs.goodput, LINK | options)[0].experiment
    slots: list[Slot] = []
    Episode(experiment, 0).run(slots.append)  # compiles, and builds the codes
    started = time.process_time()
    Episode(experiment, 0).run(lambda _: None)
    seconds = time.process_time() - started
    # The profiler slows Python, and not the kernels, so only their time is taken from it.
    (profile := cProfile.Profile(time.process_time)).runcall(Episode(experiment, 0).run, lambda _: None)
    kernels = {item.py_func.__code__ for item in gc.get_objects() if is_jitted(item)}
    return sum(entry.inlinetime for entry in profile.getstats() if entry.code in kernels) / seconds, len(
        slots
    ) / seconds


def peak_bytes(slots: int) -> int:
    options: dict[str, Any] = LINK | {
        "code": "nr",
        "k": 1000,
        "sender": "blind",
        "round_symbols": 300,
        "slot_symbols": 300,
        "workers": 1,
    }
    rs.goodput(**options, slots=100)
    tracemalloc.start()
    rs.goodput(**options, slots=slots)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak

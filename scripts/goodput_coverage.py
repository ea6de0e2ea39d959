"""How often the intervals of `goodput` hold the truth, and whether short episodes bias it.

Real episodes make a population whose own result is the truth, and runs are drawn from it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

import raptorsim as rs
from raptorsim.results.goodput import goodput_point

LINK: dict[str, Any] = {
    "code": "nr",
    "snr": 8,
    "slot_symbols": 150,
    "subcarriers": 12,
    "channel": "tdl-c",
    "iterations": 20,
}
TOP_UP: dict[str, Any] = {"k": 600, "crc": 16, "delay_price": 0.01}
CASES: dict[str, dict[str, Any]] = {
    "top-up, 4 Hz": TOP_UP | {"doppler": 4},
    "top-up, 200 Hz, interference": TOP_UP | {"doppler": 200, "interference": (0.3, 6)},
    "olla, 40 Hz": {"sender": "olla", "doppler": 40},
}
FIELDS = ("goodput", "shannon_efficiency", "mean_delay")
EPISODES, DRAWS = 60, 1000


def coverage(truth: rs.GoodputPoint, count: int) -> np.ndarray:
    (run,), random, hits = truth.runs, np.random.default_rng(1), []
    for _ in range(DRAWS):
        drawn = goodput_point([replace(run, tally=replace(run.tally, records=random.choice(run.tally.records, count)))])
        intervals = [getattr(drawn, f"{name}_ci") for name in FIELDS]
        hits.append([low <= getattr(truth, name) <= high for name, (low, high) in zip(FIELDS, intervals, strict=True)])
    return np.mean(hits, axis=0)


def main() -> None:
    print("coverage of", ", ".join(FIELDS))
    for name, case in CASES.items():
        (short,) = rs.goodput(**LINK, **case, slots=100 * EPISODES)
        (long,) = rs.goodput(**LINK, **case, slots=100 * EPISODES, episode_slots=1000, seed=2)
        print(name, *(f"  {count} episodes: {coverage(short, count)}" for count in (4, 20)), sep="\n")
        for point in (short, long):
            values = (f"{getattr(point, field):.3f} {np.round(getattr(point, field + '_ci'), 3)}" for field in FIELDS)
            print(f"  episodes of {point.slots // point.frames} slots:", *values, flush=True)


if __name__ == "__main__":
    main()

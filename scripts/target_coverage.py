"""How often the interval of `ber --target-fer` holds the truth, over runs with the seeds 1, 2, ...

The truth is a closed form, or else a search on another seed with a sixth of the interval.
"""

import argparse
import math
from typing import Any

import numpy as np
from scipy.special import ndtri

import raptorsim as rs

THRICE = {"matrix": np.array([[1, 1, 0], [0, 1, 1]])}
NR = {"code": "nr", "rate": 0.5, "iterations": 20}
# Each with its options, target, precision, and required Es/N0 if that is known.
CASES: dict[str, tuple[dict[str, Any], float, float, float | None]] = {
    "repetition": (THRICE, 0.01, 0.1, 10 * math.log10(ndtri(0.01) ** 2 / 6)),
    "repetition-bent": (THRICE, 0.3, 0.5, 10 * math.log10(ndtri(0.3) ** 2 / 6)),
    "repetition-block": (THRICE | {"channel": "block"}, 0.01, 0.3, 10 * math.log10(0.98**2 / (1 - 0.98**2) / 3)),
    "nr-1024": (NR | {"k": 1024}, 0.1, 0.03, None),
    "nr-8448": (NR | {"k": 8448}, 0.1, 0.03, None),
    "wide": ({"dist": "wide", "k": 1024, "symbols": 341, "iterations": 20}, 0.1, 0.1, None),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    for name in given.cases:
        options, fer, precision, truth = CASES[name]
        options = options | {"target_fer": fer, "workers": given.workers}
        if truth is None:
            truth = rs.ber(precision=precision / 6, seed=0, **options)[0].required_esn0_db
        points = [rs.ber(precision=precision, seed=1 + run, **options)[0] for run in range(given.runs)]
        held = sum(low <= truth <= high for low, high in (point.required_esn0_db_ci for point in points))
        frames = np.mean([point.frames for point in points])
        print(
            f"{name}: {held} of {given.runs} intervals hold {truth:.3f} dB, with {frames:.0f} frames a run", flush=True
        )


if __name__ == "__main__":
    main()

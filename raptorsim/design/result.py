"""What the optimiser returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from raptorsim.analysis.points import RaptorPoint, ThresholdPoint
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.results.points import RatelessPoint

Stopped = Literal["finished", "max_time", "interrupted"]


@dataclass(frozen=True)
class Optimized:
    """The best design found: a `distribution` or an `ensemble`, the other being None.

    `points` is its full density evolution at each SNR. For a design for one length, `simulated` is its
    performance at each SNR on frames and a code that the search never saw; it is empty after an interrupt.
    `path` is where the design was saved.
    """

    distribution: Distribution | None
    ensemble: Ensemble | None
    points: tuple[RaptorPoint, ...] | tuple[ThresholdPoint, ...]
    simulated: tuple[RatelessPoint, ...]
    stopped: Stopped
    path: Path | None = None

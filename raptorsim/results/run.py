"""An experiment with its counts: the unit that a store keeps."""

import platform
from dataclasses import dataclass, field

import numba
import numpy as np

from raptorsim.results.tally import Tally
from raptorsim.simulation.experiment import Experiment
from raptorsim.version import VERSION

UNFINISHED = "unfinished"


def _versions() -> dict[str, str]:
    return {
        "raptorsim": VERSION,
        "numpy": np.__version__,
        "numba": numba.__version__,
        "python": platform.python_version(),
    }


@dataclass(frozen=True)
class Run:
    """`n` is the length of the matrix or precode. `stopped` is "frames", "errors", "time" or `UNFINISHED`.

    `merge` sets `pooled`: such runs of one family are reported as one point.
    """

    experiment: Experiment
    tally: Tally
    n: int
    stopped: str = UNFINISHED
    efficiency_de: float | None = None
    published_efficiency: float | None = None
    pooled: bool = False
    versions: dict[str, str] = field(default_factory=_versions)

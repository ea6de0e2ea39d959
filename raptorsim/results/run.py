"""An experiment with its counts: the unit that a store keeps."""

import platform
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np

from raptorsim.link.own_channel import OwnChannel
from raptorsim.results.tally import Tally
from raptorsim.simulation.experiment import Experiment
from raptorsim.version import VERSION

UNFINISHED = "unfinished"


def current_versions() -> dict[str, str]:
    return {
        "raptorsim": VERSION,
        "numpy": np.__version__,
        "numba": numba.__version__,
        "python": platform.python_version(),
    }


def joined_versions(old: dict[str, str], new: dict[str, str]) -> dict[str, str]:
    """Where frames were made by several versions, as in "1.2.0, 1.3.0"."""
    both = {name: f"{old[name]}, {new[name]}".split(", ") for name in old.keys() & new.keys()}
    return old | new | {name: ", ".join(dict.fromkeys(versions)) for name, versions in both.items()}


def united(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Of two runs' notes. Lists are joined, and otherwise the newer value holds."""
    lists = [name for name in old.keys() & new.keys() if isinstance(old[name], list) and isinstance(new[name], list)]
    return old | new | {name: old[name] + [value for value in new[name] if value not in old[name]] for name in lists}


@dataclass(frozen=True)
class Run:
    """`n` is the length of the matrix or precode. `stopped` is "frames", "errors", "time" or `UNFINISHED`.

    `merge` sets `pooled`: such runs of one family are reported as one point. `notes` are JSON values that say
    what the run was for, and `study` is the text of the study that made its last frames. `capacity` is the estimate
    and the interval for a user's channel, which a file must show without the user's script.
    """

    experiment: Experiment
    tally: Tally
    n: int
    stopped: str = UNFINISHED
    efficiency_de: float | None = None
    published_efficiency: float | None = None
    pooled: bool = False
    versions: dict[str, str] = field(default_factory=current_versions)
    notes: dict[str, Any] = field(default_factory=dict)
    study: str | None = None
    capacity: tuple[float, float, float] | None = None

    @classmethod
    def empty(cls, experiment: Experiment, n: int) -> "Run":
        link, capacity = experiment.link, None
        if isinstance(link.channel, OwnChannel) and experiment.is_rateless:
            capacity = link.channel.capacity_estimate(link, experiment.max_bits // link.bits_per_symbol)
        return cls(experiment, Tally.empty(experiment), n, capacity=capacity)

"""Designs for one message length, chosen by simulation.

A finite code strays from the trajectory of density evolution, so it needs a wider tunnel. The best design
for a lower iteration limit has one, so that limit and the precode are what simulation has to choose.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from raptorsim.analysis.evolution import Goal
from raptorsim.design.progress import Progress, Search
from raptorsim.design.raptor_problem import RaptorProblem
from raptorsim.model.distribution import Distribution
from raptorsim.model.scheme import Scheme


@dataclass(frozen=True)
class Trial:
    """How designs are simulated. Each `stream` has its own frames and codes."""

    scheme: Scheme
    snrs: Sequence[float]
    k: int
    seed: int
    workers: int


def finite_search(
    problem: RaptorProblem, search: Search, goal: Goal, trial: Trial, free: bool, progress: Progress
) -> None:
    progress.follow(
        search, problem, replace(goal, iterations=min(goal.iterations, round(3 * math.sqrt(trial.k))))
    )


def held_out(design: Distribution, trial: Trial) -> tuple[Any, ...]:
    return ()

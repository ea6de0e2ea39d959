"""The best design so far, the bar that shows it, and the clock that ends a search."""

import math
import sys
import time
from collections.abc import Callable

from tqdm import tqdm

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.design.problem import Candidate, Design, Offer, Problem

Search = Callable[[Problem, Goal, Offer], None]


class TimeIsUp(Exception):
    """Unwinds a search that has used its time."""


class Progress:
    def __init__(self, max_time: float | None, show: bool) -> None:
        self.best: Design | None = None
        self._deadline = math.inf if max_time is None else time.monotonic() + max_time
        self._bar = tqdm(
            desc="optimize",
            bar_format="{desc}: {n_fmt} steps in {elapsed}{postfix}",
            file=sys.stderr,
            disable=None if show else True,
            leave=False,
        )

    def step(self) -> None:
        """Count a step of the search, and end the search if its time is up and there is something to keep."""
        self._bar.update()
        if self.best is not None and time.monotonic() > self._deadline:
            raise TimeIsUp

    def seconds_left(self) -> float | None:
        return None if self._deadline == math.inf else max(self._deadline - time.monotonic(), 0.01)

    def follow(self, search: Search, problem: Problem, goal: Goal, keep: bool = True) -> tuple[Design, float]:
        """Run a search and return its best design and hardness. With `keep`, each improvement also becomes `best`."""
        improvements: list[Candidate] = []

        def offer(candidate: Candidate) -> None:
            if not improvements or candidate.hardness > improvements[-1].hardness:
                improvements.append(candidate)
                if keep:
                    self.keep(problem.design(candidate.fractions), problem.label(candidate.hardness))
            self.step()

        search(problem, goal, offer)
        return problem.design(improvements[-1].fractions), improvements[-1].hardness

    def keep(self, design: Design, label: str) -> None:
        self.best = design
        self._bar.set_postfix_str(f"best {label}")

    def close(self) -> None:
        self._bar.close()

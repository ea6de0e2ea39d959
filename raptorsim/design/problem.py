"""What the search methods need to know about the thing that they design."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.decoding import RESOLUTION, Decoding, Goal
from raptorsim.analysis.engine.search import hardest_success
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble

Design = Distribution | Ensemble

_STRIDE = 25


@dataclass(frozen=True, eq=False)
class Candidate:
    """Fractions, and the greatest hardness at which they meet a goal."""

    fractions: Floats
    hardness: float


# A search calls this after every step with its latest candidate. It may raise to end the search.
Offer = Callable[[Candidate], None]


class Problem(ABC):
    """Find fractions x >= `floors` with `equations` @ x = `totals` that decode at the greatest hardness.

    Hardness is the logarithm of the efficiency, or of the noise power. Decoding has to succeed under each of
    `conditions` conditions. `scales` says how far each fraction can move for a like effect.
    """

    start: Floats
    floors: Floats
    equations: Floats
    totals: Floats
    scales: Floats
    conditions: int
    hardness_range: tuple[float, float]

    @abstractmethod
    def design(self, fractions: Floats) -> Design:
        """The rounded design that these fractions stand for."""

    @abstractmethod
    def label(self, hardness: float) -> str:
        """The hardness in the user's terms."""

    @abstractmethod
    def first(self, goal: Goal) -> Candidate:
        """The start. Raises InputError if it does not decode at all."""

    @abstractmethod
    def decoding(self, fractions: Floats, hardness: float, condition: int, goal: Goal) -> Decoding:
        """Under one of the conditions."""

    @abstractmethod
    def violations(self, fractions: Floats, hardness: float) -> Floats:
        """Values that must not exceed 0."""

    def iterations_needed(self, fractions: Floats, hardness: float, goal: Goal) -> float | None:
        """The most that any condition takes, or None if one fails."""
        if (self.violations(fractions, hardness) > 0).any():
            return None
        most = 0.0
        for condition in range(self.conditions):
            needed = self.decoding(fractions, hardness, condition, goal).iterations_needed
            if needed is None:
                return None
            most = max(most, needed)
        return most

    def rated(
        self, fractions: Floats, goal: Goal, near: float, lowest: float = -np.inf, gain: float = 0.0
    ) -> Candidate | None:
        """The fractions with their hardness, sought from `near`; None if it lies below `lowest`.

        If it is expected to lie `gain` above `near`, a small share of that may be left unfound.
        """
        low, high = self.hardness_range
        position = hardest_success(
            lambda position: self.iterations_needed(fractions, position * RESOLUTION, goal),
            goal.iterations,
            round(near / RESOLUTION),
            max(round(0.6 * gain / RESOLUTION), 1) if gain else _STRIDE,
            round(max(low, lowest) / RESOLUTION),
            round(high / RESOLUTION),
            int(0.05 * gain / RESOLUTION),
        )
        return None if position is None else Candidate(fractions, position * RESOLUTION)

    def improved(self, fractions: Floats, goal: Goal, rival: Candidate, gain: float = 0.0) -> Candidate | None:
        """The fractions with their hardness if they beat the rival. One run is enough to reject them."""
        above = rival.hardness + RESOLUTION
        return self.rated(fractions, goal, above, above, gain)

    def nearest_feasible(self, fractions: Floats, free: Floats | None = None) -> Floats:
        """The closest fractions that meet the constraints, and are 0 wherever `free` is."""
        from scipy.optimize import lsq_linear

        used = np.arange(len(fractions)) if free is None else np.flatnonzero(free)
        weight = 1e4  # a heavier one would lose the distance in rounding
        metric = 1 / np.sqrt(self.scales[used] * (np.abs(fractions[used]) + 1e-3))
        matrix = np.vstack([weight * self.equations[:, used], np.diag(metric)])
        missing = self.totals - self.equations @ self.floors
        wanted = np.concatenate([weight * missing, (fractions - self.floors)[used] * metric])
        nearest = np.zeros(len(fractions))
        # The method of multipliers: each round aims past what the last one missed, until the equations hold.
        # nnls of scipy 1.12 to 1.14 squares the condition number, and fails here.
        for _ in range(3):
            nearest[used] = lsq_linear(matrix, wanted, (0, np.inf), "bvls", tol=1e-14, max_iter=30 * len(used)).x
            wanted[: len(missing)] += weight * (missing - self.equations @ nearest)
        # Dust would cost density evolution as much time as a real term.
        return self.floors + np.where(nearest > 1e-9, nearest, 0.0)

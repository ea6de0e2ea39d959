"""Designs for one message length, chosen by simulation.

A finite code strays from the trajectory of density evolution, so it needs a wider tunnel. The best design
for a lower iteration limit has one, so that limit and the precode are what simulation has to choose.
"""

import math
from dataclasses import replace

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.engine.grid import COARSE_STEP
from raptorsim.design.degrees.precode import rescaled
from raptorsim.design.degrees.raptor_problem import RaptorProblem
from raptorsim.design.progress import Progress, Search
from raptorsim.design.race import Race
from raptorsim.model.distribution import Distribution
from raptorsim.model.precode import Precode

# A step of the search multiplies the iteration limit, or the precode's check degree, by this.
_RATIO = 1.5
_FEWEST_ITERATIONS = 12
# A precode has no 4-cycles if each pair of checks shares at most one bit. One too weak for that is efficient,
# but accepts wrong words at a rate that is too low for the search to see and too high to publish.
_MOST_PAIRS_USED = 2 / 3
_FINALISTS = 3

# Of the iteration limit and of the precode.
Steps = tuple[int, int]


def search_for_length(
    method: Search, problem: RaptorProblem, goal: Goal, race: Race, free_precode: bool, progress: Progress
) -> None:
    """Climb along the precode and then along the limit, and let the best few designs race on fresh frames."""
    designs: dict[Steps, Distribution] = {}
    scores: dict[Steps, float] = {}

    def visit(steps: Steps, start: Distribution) -> None:
        iterations, precode = _limit(race.k, goal, steps[0]), _precode(race.k, problem.scheme.precode, steps[1])
        if steps in scores or iterations is None or precode is None:
            return
        limited = replace(goal, iterations=iterations, step=COARSE_STEP)
        design, _ = progress.follow(method, problem.restarted(start, precode), limited, keep=not scores)
        assert isinstance(design, Distribution)
        designs[steps], scores[steps] = design, race.efficiencies(design, 0, progress).min()
        if leader() == steps:
            progress.keep(design, f"{scores[steps]:.4f} in simulation")

    def leader() -> Steps:
        return max(scores, key=scores.__getitem__)

    visit((0, 0), problem.scheme.distribution)
    for along in [(0, 1), (1, 0)] if free_precode else [(1, 0)]:
        # The place behind a step that gained is known to be worse, so this goes one way only.
        for sign in (1, -1):
            centre = None
            while centre != leader():
                centre = leader()
                visit((centre[0] + sign * along[0], centre[1] + sign * along[1]), designs[centre])
    final = replace(race, number=1)
    final.winner(
        sorted(scores, key=scores.__getitem__, reverse=True)[:_FINALISTS],
        designs.__getitem__,
        lambda field, heat: [final.efficiencies(designs[steps], heat, progress) for steps in field],
        progress,
    )


def _limit(k: int, goal: Goal, steps: int) -> int | None:
    limit = round(min(max(_RATIO * math.sqrt(k), _FEWEST_ITERATIONS), goal.iterations) * _RATIO**steps)
    return limit if steps == 0 or _FEWEST_ITERATIONS <= limit <= goal.iterations else None


def _precode(k: int, given: Precode, steps: int) -> Precode | None:
    precode = rescaled(given, _RATIO**steps) if steps else given
    if precode is None or steps <= 0:
        return precode
    bit_degree, bits = max(precode.variables), k / precode.rate
    return precode if bits * bit_degree * (bit_degree - 1) / (bits - k) ** 2 <= _MOST_PAIRS_USED else None

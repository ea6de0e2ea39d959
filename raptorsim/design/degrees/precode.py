"""The choice of a regular precode's check degree. A weaker one wastes less rate, and leaves more to the LT code."""

import logging
from dataclasses import replace

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.engine.grid import COARSE_STEP
from raptorsim.design.degrees.raptor_problem import RaptorProblem
from raptorsim.design.progress import Progress, Search
from raptorsim.errors import InputError
from raptorsim.model.distribution import Distribution
from raptorsim.model.precode import Precode

_RATIO = 2
_MOST_CHECK_DEGREE = 1000
# Precodes are compared at this share of the iteration limit, but at no fewer than these.
_QUICKER, _FEWEST_ITERATIONS = 4, 120
_LEAST_GAIN = 5e-4

_log = logging.getLogger(__name__)


def rescaled(precode: Precode, factor: float) -> Precode | None:
    """With its check degree times `factor`, or None if it has no such neighbour."""
    bit_degree, check_degree = max(precode.variables), round(max(precode.checks) * factor)
    if precode.is_regular and precode.matrix is None and 2 * bit_degree <= check_degree <= _MOST_CHECK_DEGREE:
        return Precode.regular(bit_degree, check_degree)
    return None


def search_with_precode(method: Search, problem: RaptorProblem, goal: Goal, progress: Progress) -> None:
    """Double the check degree, or else halve it, while that gains. Then design for the winner in full."""
    if not rescaled(problem.scheme.precode, 1):
        _log.info("precode auto changes only a regular precode, so that of the start stays")
    iterations = min(goal.iterations, max(goal.iterations // _QUICKER, _FEWEST_ITERATIONS))
    quick = replace(goal, iterations=iterations, step=COARSE_STEP)
    best, hardness = progress.follow(method, problem, quick)
    assert isinstance(best, Distribution)
    first = best
    for factor in (_RATIO, 1 / _RATIO):
        while (precode := rescaled(best.precode, factor)) is not None:
            try:
                design, reached = progress.follow(method, problem.restarted(best, precode), quick, keep=False)
            except InputError:  # nothing decodes with it
                break
            if reached < hardness + _LEAST_GAIN:
                break
            assert isinstance(design, Distribution)
            best, hardness = design, reached
            progress.keep(best, problem.label(hardness))
        if best is not first:
            break
    progress.follow(method, problem.restarted(best, best.precode), goal)

"""The paper's method: adaptive range for the fractions, inside differential evolution for the degrees."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.decoding import Goal
from raptorsim.design.degrees.raptor_problem import RaptorProblem
from raptorsim.design.problem import Candidate, Offer, Problem
from raptorsim.system.threads import parallel_map

# Candidates are screened on a coarse grid with few iterations.
_SCREEN_STEP, _SCREEN_ITERATIONS = 0.5, 200
_POPULATION = 16
_FIRST_WINDOW, _LEAST_WINDOW = 0.1, 1e-4
_SCREEN_GENERATIONS, _POLISH_GENERATIONS = 20, 60

# Every level may use degrees 1 to 3, and differential evolution chooses this many more.
_FIXED_DEGREES, _FREE_DEGREES = 3, 2
_DEGREE_SETS, _DEGREE_GENERATIONS = 8, 8


def adaptive_range_search(problem: Problem, goal: Goal, offer: Offer, seed: int, workers: int) -> None:
    """What it offers is rated by full density evolution. An ensemble keeps its degrees."""
    rng = np.random.default_rng(seed)
    screen = replace(goal, iterations=min(goal.iterations, _SCREEN_ITERATIONS), step=_SCREEN_STEP)
    best = problem.first(goal)
    offer(best)

    def confirm(fractions: Floats) -> None:
        nonlocal best
        best = problem.improved(fractions, goal, best) or best
        offer(best)

    def search(fractions: Floats, free: Floats) -> Candidate | None:
        result = problem.rated(fractions, screen, best.hardness)
        if result is not None:
            for leader in _generations(problem, result, free, screen, _SCREEN_GENERATIONS, rng, workers):
                result = leader
                offer(best)
            confirm(result.fractions)
        return result

    if isinstance(problem, RaptorProblem) and problem.degrees[-1] > _FIXED_DEGREES + _FREE_DEGREES:
        _evolve_degrees(problem, search, rng)
        free = np.sign(best.fractions)
    else:
        free = np.ones(len(best.fractions))
        search(best.fractions, free)
    for candidate in _generations(problem, best, free, goal, _POLISH_GENERATIONS, rng, workers):
        offer(candidate)


def _evolve_degrees(
    problem: RaptorProblem, search: Callable[[Floats, Floats], Candidate | None], rng: np.random.Generator
) -> None:
    """Each set of degrees starts from the best fractions so far, moved to its nearest degrees."""
    from scipy.optimize import differential_evolution

    leader = Candidate(problem.start, -math.inf)
    distances = np.abs(np.log(problem.degrees[:, None] / problem.degrees))

    def cost(chosen: Floats) -> float:
        nonlocal leader
        fractions, free = np.zeros((2, problem.levels, len(problem.degrees)))
        for level, places in enumerate(chosen.astype(int).reshape(problem.levels, -1)):
            used = np.union1d(np.arange(_FIXED_DEGREES), places)
            old = leader.fractions.reshape(problem.levels, -1)[level]
            np.add.at(fractions[level], used[distances[:, used].argmin(axis=1)], old)
            free[level, used] = 1
        result = search(fractions.ravel(), free.ravel())
        if result is None:
            return -problem.hardness_range[0]
        leader = max(leader, result, key=lambda candidate: candidate.hardness)
        return -result.hardness

    count, bounds = problem.levels * _FREE_DEGREES, (_FIXED_DEGREES, len(problem.degrees) - 1)
    differential_evolution(
        cost,
        [bounds] * count,
        maxiter=_DEGREE_GENERATIONS,
        init=rng.uniform(*bounds, (_DEGREE_SETS, count)),
        integrality=True,
        tol=0,
        polish=False,
        seed=rng,
    )


def _generations(
    problem: Problem,
    best: Candidate,
    free: Floats,
    goal: Goal,
    count: int,
    rng: np.random.Generator,
    workers: int,
) -> Iterator[Candidate]:
    """The best point after each population. Only fractions whose `free` is 1 move.

    One run at the best point's hardness ranks a point, by the iterations that it needs.
    """

    def needed(fractions: Floats) -> float:
        return problem.iterations_needed(fractions, best.hardness, goal) or math.inf

    window = _FIRST_WINDOW
    for _ in range(count):
        # A small fraction, such as that of degree 1, needs small moves.
        reach = np.sqrt(problem.scales * (best.fractions + 1e-3))
        moves = rng.uniform(-window, window, (_POPULATION, len(free))) * reach
        points = [best.fractions, *(problem.nearest_feasible(best.fractions + move, free) for move in moves)]
        times = parallel_map(needed, points, workers)
        winner, second = np.argsort(times, kind="stable")[:2]
        better = problem.improved(points[winner], goal, best) if winner else None
        if better is None:
            apart = np.abs((points[winner] - points[second]) / reach).max()
            window = max(apart * (0.8 if math.isfinite(times[second]) else 0.5), _LEAST_WINDOW)
        else:
            best, window = better, min(1.2 * window, _FIRST_WINDOW)
        yield best

"""Sequential linear programming inside a trust region."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.decoding import RESOLUTION, Goal
from raptorsim.analysis.engine.grid import COARSE_STEP
from raptorsim.design.degrees.sensitivity import NUDGE, Linearised, linearised, nudged
from raptorsim.design.problem import Candidate, Offer, Problem
from raptorsim.system.threads import parallel_map

# A wide tunnel is quick to pass and bears long steps, so the iteration limit is approached from below.
_FIRST_ITERATIONS = 120
_FIRST_RADIUS, _MOST_RADIUS, _LEAST_RADIUS = 0.04, 0.2, 2e-4
_MOST_ROUNDS = 40
_PATIENCE = 3
_LEAST_GAIN = 1e-4

# Speeds, relative to the present one, between which the time of a segment is taken to be linear.
_KNOTS = np.exp(0.25 * np.sinh(np.linspace(-3.4, 3.4, 21)))


def linear_search(problem: Problem, goal: Goal, offer: Offer, workers: int) -> None:
    """Each candidate offered meets the goal at its hardness, and early ones do so with time to spare."""
    best = problem.first(goal)
    offer(best)
    limits = [goal.iterations >> shift for shift in (4, 2) if goal.iterations >> shift >= _FIRST_ITERATIONS]
    for stage in [*(replace(goal, iterations=limit, step=max(goal.step, COARSE_STEP)) for limit in limits), goal]:
        start = problem.rated(best.fractions, stage, best.hardness)
        if start is not None:
            best = _rounds(problem, start, stage, offer, workers)


def _rounds(problem: Problem, best: Candidate, goal: Goal, offer: Offer, workers: int) -> Candidate:
    radius, record = _FIRST_RADIUS, [best.hardness]
    for _ in range(_MOST_ROUNDS):
        tunnels = parallel_map(partial(linearised, problem, best, goal=goal), range(problem.conditions), workers)
        better = None
        while better is None:
            step = _best_step(problem, best, tunnels, radius)
            if step is None or step[-1] < RESOLUTION or radius < _LEAST_RADIUS:
                return best
            better = problem.improved(problem.nearest_feasible(best.fractions + step[:-1]), goal, best, step[-1])
            realised = (better.hardness - best.hardness) / step[-1] if better else 0.0
            if realised < 0.3:
                radius /= 2
            elif realised > 0.6:
                radius = min(2 * radius, _MOST_RADIUS)
            offer(better or best)
        best = better
        record.append(best.hardness)
        if len(record) > _PATIENCE and record[-1] - record[-1 - _PATIENCE] < _LEAST_GAIN:
            break
    return best


def _best_step(problem: Problem, at: Candidate, tunnels: Sequence[Linearised], radius: float) -> Floats | None:
    """The change of (fractions, hardness) that gains most while each tunnel is passed within its budget.

    A segment's speed is the lowest knot plus a part of each gap between knots. Time is convex in speed, so
    the program fills the gaps in order.
    """
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    gaps, savings = np.diff(_KNOTS), 1 / (_KNOTS[:-1] * _KNOTS[1:])
    speedups = np.vstack([tunnel.speedups for tunnel in tunnels])
    parts = sparse.kron(sparse.eye(len(speedups)), np.ones((1, len(gaps))))
    saved = sparse.block_diag([np.kron(t.iterations / t.budget, savings)[None] for t in tunnels])
    excess = problem.violations(at.fractions, at.hardness)
    growth = np.array([problem.violations(*operating_point) - excess for operating_point in nudged(at)]).T / NUDGE
    equations = np.pad(problem.equations, ((0, 0), (0, 1)))
    matrix = sparse.bmat([[equations, None], [-speedups, parts], [None, -saved], [growth, None]], "csc")
    upper = np.concatenate(
        [
            np.zeros(len(equations)),
            np.full(len(speedups), 1 - _KNOTS[0]),
            [1 - tunnel.iterations.sum() / tunnel.budget / _KNOTS[0] for tunnel in tunnels],
            -excess - 1e-6,  # the solver's tolerance must not break these
        ]
    )
    lower = np.where(np.arange(len(upper)) < len(equations), 0, -np.inf)
    reach, hardness = radius * problem.scales, len(at.fractions)
    bounds = Bounds(
        np.concatenate([-np.minimum(reach, at.fractions - problem.floors), [-1], np.zeros(parts.shape[1])]),
        np.concatenate([reach, [1], np.tile(gaps, len(speedups))]),
    )
    cost = -np.eye(1, matrix.shape[1], hardness)[0]
    solution = milp(cost, constraints=LinearConstraint(matrix, lower, upper), bounds=bounds).x
    return None if solution is None else solution[: hardness + 1]

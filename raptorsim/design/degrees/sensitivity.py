"""How the speed of density evolution along its own trajectory depends on a design.

One pass in reverse gives, for each iteration, the lead that any small change of its outcome is worth at the end.
"""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.analysis.engine.decoding import Decoding, Goal
from raptorsim.analysis.engine.evolution import Evolution
from raptorsim.design.problem import Candidate, Problem

NUDGE = 1e-6
# Added to every fraction, this gives each its node type and changes nothing else.
_TRACE = 1e-12

_SEGMENTS = 48
# A long segment changes slowly, so these few of its iterations stand for all.
_VISITS = 5
_ENTROPY_FALLS = np.array([0.0, -1.0])


@dataclass(frozen=True, eq=False)
class Linearised:
    """The trajectory in segments, which together may take `budget` iterations.

    After a change d of (fractions, hardness), segment i takes iterations[i] / (1 + speedups[i] @ d).
    """

    iterations: Floats
    speedups: Floats
    budget: int


def nudged(candidate: Candidate) -> list[tuple[Floats, float]]:
    """The fractions and the hardness, with each of them in turn raised by NUDGE."""
    rows = np.append(candidate.fractions, candidate.hardness) + NUDGE * np.eye(len(candidate.fractions) + 1)
    return [(row[:-1], float(row[-1])) for row in rows]


def linearised(problem: Problem, candidate: Candidate, condition: int, goal: Goal) -> Linearised:
    decoding = problem.decoding(candidate.fractions, candidate.hardness, condition, goal)
    evolution, budget = decoding.phases[0]
    borders = _borders(evolution.advance(evolution.start.copy(), _tunnel_length(decoding))[:, 1])
    segments = [
        np.unique((low + (np.arange(_VISITS) + 0.5) * (high - low) / _VISITS).astype(int))
        for low, high in pairwise(borders)
    ]
    means = np.repeat(np.diag([1 / len(visits) for visits in segments]), list(map(len, segments)), axis=1)
    states = _states_before(evolution, np.concatenate(segments))

    centre = Candidate(candidate.fractions + _TRACE, candidate.hardness)
    full = problem.decoding(centre.fractions, centre.hardness, condition, goal).evolution
    outcomes = _outcomes(full, states)
    leads, by_weight = _leads(full, states, outcomes)
    by_weight = means @ by_weight

    def speedups(nudge: tuple[Floats, float]) -> Floats:
        changed = problem.decoding(*nudge, condition, goal).evolution
        if changed.program is full.program and changed.link == full.link:
            return by_weight @ (changed.weights - full.weights)
        return means @ (leads * (_outcomes(changed, states) - outcomes)).sum(axis=(1, 2))

    return Linearised(
        np.diff(borders).astype(np.float64), np.transpose(list(map(speedups, nudged(centre)))) / NUDGE, budget
    )


def _tunnel_length(decoding: Decoding) -> int:
    """In tandem, the LT code's tunnel ends where the precode can finish alone."""
    spent, goal = decoding.spent[0], decoding.goal

    def finishes(iterations: int) -> bool:
        (lt, _), (precode, _) = decoding.phases
        lt.advance(state := lt.start.copy(), iterations)
        return bool((precode.run(state, goal.iterations - spent, goal.target_ber)[:, 0] < goal.target_ber).any())

    return bisect_left(range(spent), True, lo=1, key=finishes) if decoding.later else spent


def _states_before(evolution: Evolution, iterations: Integers) -> Floats:
    state, states = evolution.start.copy(), []
    for gap in np.diff(iterations, prepend=0):
        evolution.advance(state, gap)
        states.append(state.copy())
    return np.array(states)


def _outcomes(evolution: Evolution, states: Floats) -> Floats:
    outcomes = states.copy()
    for state in outcomes:
        evolution.advance(state, 1)
    return outcomes


def _leads(evolution: Evolution, states: Floats, outcomes: Floats) -> tuple[Floats, Floats]:
    """The gradients of the lead, in iterations, by the outcome of each state and by the weights on its way there."""
    leads, by_weight = np.zeros_like(states), np.zeros((len(states), len(evolution.weights)))
    # The last iteration may end on the floor of the grid, so the one before it says what counts.
    last = max(len(states) - 2, 0)
    gradient, _ = evolution.pull_back(states[last], leads[last], _ENTROPY_FALLS)
    for visit in range(last - 1, -1, -1):
        # An iteration's own step is worth a lead of one.
        if (worth := np.vdot(gradient, outcomes[visit] - states[visit])) > 0:
            leads[visit] = gradient / worth
            gradient, by_weight[visit] = evolution.pull_back(states[visit], leads[visit], np.zeros(2))
    return leads, by_weight


def _borders(entropies: Floats) -> Integers:
    """Stretches that are short both in iterations and in progress."""
    angles = np.arccos(np.sqrt(np.clip(entropies, 0, 1)))
    position = np.maximum.accumulate(np.linspace(0, 1, len(angles)) + 2 * angles)
    inner = np.searchsorted(position, np.linspace(position[0], position[-1], _SEGMENTS, endpoint=False))
    return np.unique(np.append(inner, len(angles)))

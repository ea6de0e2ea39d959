"""How the speed of density evolution along its own trajectory depends on a design."""

from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.evolution import Evolution, Goal
from raptorsim.design.problem import Candidate, Problem
from raptorsim.system.threads import parallel_map

NUDGE = 1e-6

_STRETCHES = 48
# A nudge also changes the shape of the densities. After this many iterations only a shift in time is left.
_SETTLING = 8


@dataclass(frozen=True, eq=False)
class Tunnel:
    """The trajectory in stretches, which together may take `budget` iterations.

    After a change d of (fractions, hardness), stretch i takes iterations[i] / (1 + speedups[i] @ d).
    """

    iterations: Floats
    speedups: Floats
    budget: int


def nudged(candidate: Candidate) -> list[tuple[Floats, float]]:
    """The fractions and the hardness, with each of them in turn raised by NUDGE."""
    rows = np.append(candidate.fractions, candidate.hardness) + NUDGE * np.eye(len(candidate.fractions) + 1)
    return [(row[:-1], float(row[-1])) for row in rows]


def linearised(problem: Problem, candidate: Candidate, condition: int, goal: Goal, workers: int) -> Tunnel:
    """Nudge one iteration in the middle of each stretch, and see how far ahead that puts the decoder."""

    def base() -> Evolution:
        return problem.evolution(candidate.fractions, candidate.hardness, condition, goal)

    length, budget = problem.tunnel(candidate, condition, goal)
    evolution = base()
    entropies = evolution.advance(evolution.start.copy(), max(length, 2))[:, 1]
    clock = _clock(entropies)
    borders = _borders(entropies[:length])
    middles = (borders[:-1] + borders[1:] - 1) // 2
    ends = np.minimum(middles + _SETTLING, length - 1)
    state, states = evolution.start.copy(), []
    for gap in np.diff(middles, prepend=0):
        evolution.advance(state, gap)
        states.append(state.copy())

    def leads(setting: tuple[Floats, float]) -> Floats:
        changed, unchanged = problem.evolution(*setting, condition, goal), base()
        reached = []
        for start, settling in zip(states, ends - middles, strict=True):
            state = start.copy()
            history = changed.advance(state, 1)
            reached.append((unchanged.advance(state, settling) if settling else history)[-1, 1])
        return _clock(np.array(reached)) - clock[ends]

    speeds = np.maximum(np.gradient(clock)[ends], 1e-12)
    speedups = np.transpose(parallel_map(leads, nudged(candidate), workers)) / speeds[:, None] / NUDGE
    return Tunnel(np.diff(borders).astype(np.float64), speedups, budget)


def _clock(entropies: Floats) -> Floats:
    """A measure of progress that runs evenly both where decoding takes off and where it dies out."""
    entropies = np.clip(entropies, 1e-300, 1 - 1e-15)
    return np.log((1 - entropies) / entropies)


def _borders(entropies: Floats) -> np.ndarray:
    """Stretches that are short both in iterations and in progress."""
    angles = np.arccos(np.sqrt(np.clip(entropies, 0, 1)))
    position = np.maximum.accumulate(np.linspace(0, 1, len(angles)) + 2 * angles)
    inner = np.searchsorted(position, np.linspace(position[0], position[-1], _STRETCHES, endpoint=False))
    return np.unique(np.append(inner, len(angles)))

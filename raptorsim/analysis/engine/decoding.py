"""One decoding by density evolution, from its start until it meets its goal or fails."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.evolution import Evolution
from raptorsim.analysis.engine.graph import Graph
from raptorsim.analysis.engine.grid import STEP, Grid
from raptorsim.analysis.engine.stability import stability
from raptorsim.arguments.limits import MAX_ITERATIONS
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.link.link import Link
from raptorsim.model.options import first_stage

RESOLUTION = 2e-5
# The further iterations in which a BER below its target may come to rest.
_PATIENCE = 2000
# In a bottleneck the entropy falls by about the margin in efficiency. A run gives up at this share of the resolution.
_LEAST_FALL = 0.05

_Value = TypeVar("_Value")


class _once(cached_property[_Value]):
    """Before Python 3.12, `cached_property` has one lock for all instances, which would leave one thread at work."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else vars(instance).setdefault(self.attrname, self.func(instance))


@dataclass(frozen=True)
class Goal:
    """Decoding succeeds if the BER falls below `target_ber` within `iterations`, on a grid of this step.

    Efficiencies are searched on a fixed lattice, `resolution` apart in their logarithm.
    """

    iterations: int = 2000
    target_ber: float = 1e-6
    step: float = STEP
    resolution: float = RESOLUTION

    def __post_init__(self) -> None:
        iterations = check_integer("iterations", self.iterations, 1, MAX_ITERATIONS)
        vars(self).update(iterations=iterations, target_ber=check_number("target_ber", self.target_ber, 1e-15, 0.1))

    def coarser(self, resolution: float) -> "Goal":
        return replace(self, resolution=max(self.resolution, resolution))

    def __str__(self) -> str:
        return f"a BER of {self.target_ber:g} in {self.iterations} iterations"


class Tunnel(NamedTuple):
    """After each iteration, the mutual information of a message with its bit: into the checks, and out of them.

    Both are means over the edges of the bits that pass messages on, which have degree 2 or more.
    """

    into_checks: tuple[float, ...]
    out_of_checks: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Decoding:
    """Each result is computed once, when it is first asked for.

    In tandem, the edge types `later` wait for all the others, and then go on alone.
    `check_degree` is the highest of the checks that can leave a floor, which by default all can.
    """

    graph: Graph
    link: Link
    demapping: str
    goal: Goal
    later: Collection[int] = ()
    check_degree: int | None = None

    @_once
    def phases(self) -> list[tuple[Evolution, int]]:
        """Each update rule in turn, with the iteration by which it has to end."""
        degree = self.check_degree or max(sum(node.degrees) for node in self.graph.checks)
        grid, iterations = Grid.resolving(self.goal.target_ber, degree, self.goal.step), self.goal.iterations
        first = Evolution(self.graph, self.link, grid, self.demapping, self.later)
        if not self.later:
            return [(first, iterations)]
        others = set(range(self.graph.edge_types)) - set(self.later)
        second = Evolution(self.graph, self.link, grid, self.demapping, others)
        return [(first, first_stage("tandem", iterations)), (second, iterations)]

    @property
    def evolution(self) -> Evolution:
        return self.phases[0][0]

    @property
    def spent(self) -> list[int]:
        """The iterations of each phase that was begun."""
        return list(map(len, self._run[0]))

    @property
    def bers(self) -> Floats:
        """After each iteration, until the goal, a fixed point or the limit."""
        return np.concatenate(self._run[0])

    @property
    def iterations_needed(self) -> float | None:
        """None if it fails. Of the last iteration, only the part needed counts."""
        bers, target = self.bers, self.goal.target_ber
        if not bers[-1] < target:
            return None
        before, after = bers[-2] if len(bers) > 1 else 0.5, max(bers[-1], 1e-30)
        return len(bers) - math.log(target / after) / math.log(before / after)

    @_once
    def stability(self) -> float:
        """In tandem, that of the second phase after all the iterations that the first may take."""
        if not self.later:
            return stability(self.graph, self.link, self.demapping)
        (first, limit), (second, _) = self.phases
        first.run(state := first.start.copy(), limit, -1.0)
        return stability(self.graph, self.link, self.demapping, first.grid, state, second.frozen)

    def floor(self) -> float | None:
        """The BER at which a joint decoding that succeeded comes to rest, if that is barely below the target."""
        deeper = self.goal.target_ber / 4
        if self.later or self.bers[-1] < deeper:
            return None
        limit = self.goal.iterations + _PATIENCE - len(self.bers)
        bers = self.evolution.run(self._run[1].copy(), limit, deeper)[:, 0]
        return float(bers[-1]) if len(bers) < limit and bers[-1] >= deeper else None

    def tunnel(self) -> Tunnel:
        """Its path as an EXIT chart draws it."""
        nodes = self.graph.variables
        shares = np.sum([node.fraction * np.array(node.degrees) * (sum(node.degrees) > 1) for node in nodes], 0)
        state, entropies, rows = self.evolution.start.copy(), np.ones((2, self.graph.edge_types)), []
        for (evolution, _), iterations in zip(self.phases, self.spent, strict=False):
            for _ in range(iterations):
                evolution.advance(state, 1)
                evolution.read_entropies(entropies)
                rows.append(1 - entropies @ shares / shares.sum())
        return Tunnel(*map(tuple, np.clip(rows, 0, 1).T.tolist()))

    @_once
    def _run(self) -> tuple[list[Floats], Floats]:
        """The BERs of each phase, and the last state."""
        state, parts = self.evolution.start.copy(), list[Floats]()
        target, least_fall = self.goal.target_ber, _LEAST_FALL * self.goal.resolution
        for evolution, end in self.phases:
            if not parts or parts[-1][-1] >= target:
                parts.append(evolution.run(state, end - sum(map(len, parts)), target, least_fall)[:, 0])
        return parts, state

"""The search for a base graph: a random start, annealing over the SNRs, and then the stages beyond the lowest."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.design.base_graph.annealing import Aim, Cuts, Guard, anneal, find_cuts, mistakes
from raptorsim.design.base_graph.light_words import level_constants, light_words
from raptorsim.design.base_graph.moment_tables import channel_moments, tables
from raptorsim.design.base_graph.surrogate import Graph, scratch_for
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.link.link import Link
from raptorsim.model.stages import StreamBase
from raptorsim.native.random import Word, random_words, stream_key

_CHECKS = 4
_MOST_ROWS = 400
# A start has stages enough for this efficiency on the worst link.
_POOREST = 0.5
_HOT, _WARM, _COLD = 2e-4, 3e-5, 6e-6
_ROUNDS = 20
# Of the bound on wrong words in a frame, which lies about four times above their rate.
_MOST_MISTAKES = 2e-4
# Stages beyond the worst link are made for that link with these shares of its symbols left.
_RESERVES = (0.92, 0.84, 0.76)


@dataclass(frozen=True)
class BaseSearch:
    """`links` run from the best to the worst, each with its target. `moves` is the length of one annealing."""

    links: tuple[Link, ...]
    targets: tuple[float, ...]
    demapping: str
    message_columns: int
    iterations: float
    softness: float
    edge_cost: float
    max_degree: int
    parallel: int
    moves: int
    mistake_weight: float = 0.0

    def start(self, seed: int) -> StreamBase:
        """Every column is sent by itself but the first, a hub. Random sums follow."""
        columns = self.message_columns + _CHECKS
        checks = [tuple(c + 1 for c in range(columns) if c == 0 or (c + row) % _CHECKS < 3) for row in range(_CHECKS)]
        return self._grown(checks, [(column,) for column in range(2, columns + 1)], seed)

    def annealed(self, start: StreamBase, seed: int, watch: Callable[[StreamBase], None]) -> StreamBase:
        return self._anneal(start, self.aim(), (_HOT, _COLD), self.moves, seed, watch)[0]

    def polished(self, start: StreamBase, seed: int, watch: Callable[[StreamBase], None]) -> StreamBase:
        """Annealed gently with the SNRs halfway between too, then given reserves and cut to their length."""
        links, targets = [self.links[0]], [self.targets[0]]
        for (a, first), (b, second) in itertools.pairwise(zip(self.links, self.targets, strict=True)):
            links += [replace(a, operating_point=(a.operating_point + b.operating_point) / 2), b]
            targets += [(first + second) / 2, second]
        aim = replace(self, links=tuple(links), targets=tuple(targets)).aim()
        base, stages = self._anneal(start, aim, (_WARM, _COLD / 2), self.moves, seed, watch)
        shares = np.array(_RESERVES)
        reserves = aim._replace(
            channels=shares[:, None, None, None, None] * aim.channels[-1],
            stages=aim.stages[-1] / shares,
            targets=np.full(len(shares), aim.targets[-1]),
            softness=1.0,
            guard=aim.guard._replace(weight=0.0),
            fixed_rows=len(base.checks) + stages * self.links[0].levels,
        )
        base, stages = self._anneal(base, reserves, (_WARM, _COLD), self.moves // 8, seed, watch)
        return replace(base, outputs=base.outputs[:stages])

    def guarding(self, base: StreamBase, k: int) -> "BaseSearch | None":
        """The search that also shuns wrong words, if this base would accept too many without a CRC."""
        if len(base.checks) != _CHECKS:  # a user's own start, whose words are not listed
            return None
        search = replace(self, mistake_weight=k / self.message_columns / _MOST_MISTAKES)
        aim, graph = search.aim(), graph_of(base, self.max_degree)
        cuts = _guessed_cuts(aim)
        decodes = find_cuts(graph, aim, cuts, tables(), scratch_for(graph))
        return search if decodes and mistakes(graph, aim, cuts) > 1 else None

    def aim(self) -> Aim:
        channels = np.array([channel_moments(link, self.demapping) for link in self.links])
        stages, targets = np.array([self._stages_at(link) for link in self.links]), np.array(self.targets, float)
        limits = self.max_degree, self.parallel
        constants = np.array([level_constants(link, self.demapping) for link in self.links])
        guard = Guard(float(self.mistake_weight), light_words(_CHECKS), constants)
        return Aim(channels, stages, targets, float(self.iterations), self.softness, self.edge_cost, *limits, guard)

    def _stages_at(self, link: Link) -> float:
        return self.message_columns * link.bits_per_symbol / link.levels / max(capacity(link), 1e-9)

    def _grown(self, checks: Sequence[tuple[int, ...]], rows: list[tuple[int, ...]], seed: int) -> StreamBase:
        worst, columns = self.links[-1], max(map(max, checks))
        count = max(math.ceil(self._stages_at(worst) / _POOREST), -(-len(rows) // worst.levels)) * worst.levels
        if count > _MOST_ROWS:
            raise InputError(f"at {worst.label} a stream is too long to design in stages: leave that point out")
        for number in range(len(rows), count):
            words = random_words(stream_key("start", seed), columns * number, columns)
            others = np.argsort(words[1:])[: 2 + number % 3] + 2
            rows = [*rows, (1, *others.tolist())[int(words[0] & Word(1)) :][: self.max_degree]]
        stages = [tuple(rows[first : first + worst.levels]) for first in range(0, count, worst.levels)]
        return StreamBase(tuple(checks), tuple(stages))

    def _anneal(
        self,
        start: StreamBase,
        aim: Aim,
        temperatures: tuple[float, float],
        moves: int,
        seed: int,
        watch: Callable[[StreamBase], None],
    ) -> tuple[StreamBase, int]:
        """The base, and the stages that the worst link needs."""
        base = self._grown(start.checks, list(start.rows[len(start.checks) :]), seed)
        graph = graph_of(base, self.max_degree)
        work, cuts = scratch_for(graph), _guessed_cuts(aim)
        if not find_cuts(graph, aim, cuts, tables(), work):
            raise InputError(f"no start decodes in {aim.iterations:.0f} iterations with degrees up to {aim.max_degree}")
        schedule: Floats = np.geomspace(*temperatures, _ROUNDS)
        for number, temperature in enumerate(schedule):
            key = stream_key("annealing", seed, aim.fixed_rows, len(aim.stages), number)
            anneal(graph, aim, cuts, temperature, -(-moves // _ROUNDS), key, tables(), work)
            find_cuts(graph, aim, cuts, tables(), work)
            watch(base := _base_of(graph))
        return base, math.ceil(cuts.stages.max())


def _guessed_cuts(aim: Aim) -> Cuts:
    """Where `find_cuts` starts to look."""
    return Cuts(aim.stages / 0.9, *np.zeros((2, len(aim.stages))))


def graph_of(base: StreamBase, max_degree: int) -> Graph:
    degrees = np.array([len(row) for row in base.rows], np.int32)
    entries = np.zeros((len(degrees), max(base.columns, max_degree, degrees.max()) + 2), np.int32)
    for own, row in zip(entries, base.rows, strict=True):
        own[: len(row)] = np.array(row) - 1
    return Graph(entries, degrees, len(base.checks), len(base.outputs[0]), base.columns)


def _base_of(graph: Graph) -> StreamBase:
    rows = [tuple((own[:degree] + 1).tolist()) for own, degree in zip(graph.entries, graph.degrees, strict=True)]
    firsts = range(graph.checks, len(rows), graph.levels)
    return StreamBase(tuple(rows[: graph.checks]), tuple(tuple(rows[i : i + graph.levels]) for i in firsts))

"""The search for a base graph: a random start, annealing over the SNRs, and then the stages beyond the lowest."""

import itertools
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.design.base_graph.annealing import Aim, Cuts, Guard, anneal, find_cuts, retry, wrong_words
from raptorsim.design.base_graph.low_weight import LISTED_CHECKS, level_constants, low_weight_words
from raptorsim.design.base_graph.moment_tables import channel_moments, tables
from raptorsim.design.base_graph.surrogate import Graph, Sweep, scratch_for
from raptorsim.design.constellation import reshaped, shannon_of
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.model.stages import MAX_BASE_ENTRIES, StreamBase
from raptorsim.native.random import Word, random_words, stream_key

_CHECKS = 4
_MOST_ROWS = MAX_BASE_ENTRIES // 4
# A start has stages enough for this efficiency on the worst link.
_POOREST = 0.5
# Temperatures times the message columns, since one entry matters the less the more there are.
_HOT, _WARM, _COOL, _COLD = 8e-3, 8e-4, 2e-4, 3e-5
# The opening is for the links that need up to this many times the best one's rows.
_OPENING = 2.1
# Moves between two looks at the clock.
_ROUND = 500
# Stages beyond the worst link are made for that link with these shares of its symbols left.
_RESERVES = (0.92, 0.84, 0.76)

_log = logging.getLogger(__name__)


class Draft(NamedTuple):
    base: StreamBase
    modulation: Constellation


Watch = Callable[[Draft], None]


@dataclass(frozen=True)
class BaseSearch:
    """`links` run from the best to the worst, each with its target. `moves` is the length of one annealing.

    `edge_cost` is the efficiency that one more edge for each message bit must gain. With `shannon`, efficiencies
    are shares of Shannon's capacity, and with `shape` the constellation changes too.
    """

    links: tuple[Link, ...]
    targets: tuple[float, ...]
    demapping: str
    message_columns: int
    iterations: float
    sweep: Sweep
    softness: float
    edge_cost: float
    max_degree: int
    parallel: int
    moves: int
    shannon: bool = False
    shape: bool = False
    hubs: bool = False
    word_weight: float = 0.0

    def start(self, seed: int) -> Draft:
        """Every column is sent by itself but the first of the parity, a hub. Random sums follow."""
        count, columns = self.message_columns, range(1, self.message_columns + _CHECKS + 1)
        patterns = [{(c + row) % _CHECKS for row in range(3)} for c in range(count + 1)]
        patterns += [{row, row + 1} for row in range(_CHECKS - 1)]
        checks = tuple(tuple(c for c in columns if row in patterns[c - 1]) for row in range(_CHECKS))
        first = StreamBase(checks, (((1,),) * self.links[0].levels,), staircase=True)
        return Draft(self._grown(first, [(c,) for c in columns if c != count + 1], seed), self.links[0].modulation)

    @property
    def opening(self) -> "BaseSearch":
        """For the better links alone. They decide the first rows, which matter most and cost least to judge."""
        count = sum(self.stages_at(link) <= _OPENING * self.stages_at(self.links[0]) for link in self.links)
        return replace(self, links=self.links[:count], targets=self.targets[:count])

    def annealed(self, draft: Draft, seed: int, watch: Watch) -> Draft:
        return self._anneal(draft, self.aim(draft), (_HOT, _COOL), self.moves, seed, watch)

    def extended(self, draft: Draft, seed: int, watch: Watch) -> Draft:
        """From the opening to all links, warm enough for the later rows to settle."""
        for temperatures in itertools.pairwise(np.geomspace(_WARM, _COOL, 3).tolist()):
            draft = self._anneal(draft, self.aim(draft), temperatures, self.moves // 4, seed, watch)
            draft = self._shaped(draft, watch)
        return draft

    def polished(self, draft: Draft, seed: int, watch: Watch) -> Draft:
        """Annealed gently with the SNRs halfway between too, then given reserves and cut to their length."""
        links, targets = [self.links[0]], [self.targets[0]]
        for (a, first), (b, second) in itertools.pairwise(zip(self.links, self.targets, strict=True)):
            links += [replace(a, operating_point=(a.operating_point + b.operating_point) / 2), b]
            targets += [(first + second) / 2, second]
        finer = replace(self, links=tuple(links), targets=tuple(targets))
        draft = self._anneal(draft, finer.aim(draft), (_COOL, _COLD), self.moves // 2, seed, watch)
        draft = finer._shaped(draft, watch)
        aim, shares = self.aim(draft), np.array(_RESERVES, np.float32)
        reserves = aim._replace(
            channels=shares[:, None, None, None] * aim.channels[-1],
            stages=aim.stages[-1] / shares.astype(float),
            targets=np.full(len(shares), aim.targets[-1]),
            softness=1.0,
            edge_costs=np.full(len(shares), aim.edge_costs[-1]),
            guard=aim.guard._replace(weight=0.0),
            fixed_rows=len(draft.base.checks) + math.ceil(self._cuts(draft, aim)[1].stages[-1]) * self.links[0].levels,
        )
        draft = self._anneal(draft, reserves, (_COOL, _COLD), self.moves // 25, seed, watch)
        stages = math.ceil(self._cuts(draft, reserves)[1].stages.max())
        return draft._replace(base=replace(draft.base, outputs=draft.base.outputs[:stages]))

    def guarding(self, draft: Draft, k: int, most_wrong: float) -> "BaseSearch | None":
        """The search that also shuns low-weight words, if the bound on them is above `most_wrong` a frame."""
        if (checks := len(draft.base.checks)) not in LISTED_CHECKS:
            advice = "low-weight words are listed for 3 or 4 checks; this base has %d: its error floor is not guarded"
            _log.warning(advice, checks)
            return None
        search = replace(self, word_weight=k / self.message_columns / most_wrong)
        graph, cuts = self._cuts(draft, aim := search.aim(draft))
        return search if wrong_words(graph, aim, cuts) > 1 else None

    def stages_needed(self, draft: Draft) -> Floats:
        """On each link, by the estimate."""
        return self._cuts(draft, self.aim(draft))[1].stages

    def aim(self, draft: Draft) -> Aim:
        links = [replace(link, modulation=draft.modulation) for link in self.links]
        channels = np.array([channel_moments(link, self.demapping) for link in links])
        stages, targets = np.array([self.stages_at(link) for link in links]), np.array(self.targets, float)
        # Equal shares of each link's work count alike.
        costs = self.edge_cost / self.message_columns / stages / (1 / stages).sum()
        guard = Guard(float(self.word_weight), np.zeros((0, 1, 2), np.int64), np.zeros((0, 0)))
        if self.word_weight:
            constants = np.array([level_constants(link, self.demapping) for link in links])
            guard = guard._replace(words=low_weight_words(len(draft.base.checks)), constants=constants)
        limits = self.max_degree, self.parallel, draft.base.staircase, self.hubs
        return Aim(channels, stages, targets, float(self.iterations), self.sweep, self.softness, costs, *limits, guard)

    def stages_at(self, link: Link) -> float:
        """At an efficiency of 1."""
        limit = shannon_of(link) if self.shannon else capacity(link)
        return self.message_columns * link.bits_per_symbol / link.levels / max(limit, 1e-9)

    def _grown(self, base: StreamBase, rows: list[tuple[int, ...]], seed: int) -> StreamBase:
        worst, hub = self.links[-1], base.message_columns + 1
        stages = self.message_columns * worst.bits_per_symbol / worst.levels / max(capacity(worst), 1e-9)
        count = max(math.ceil(stages / _POOREST), -(-len(rows) // worst.levels)) * worst.levels
        if count > _MOST_ROWS:
            raise InputError(f"at {worst.label} a stream is too long to design in stages: leave that point out")
        for number in range(len(rows), count):
            words = random_words(stream_key("start", seed), base.columns * number, base.columns)
            others = (np.argsort(words[1:])[: 2 + number % 3] + hub) % base.columns + 1
            rows = [*rows, (hub, *others.tolist())[int(words[0] & Word(1)) :][: self.max_degree]]
        return replace(base, outputs=tuple(tuple(rows[i : i + worst.levels]) for i in range(0, count, worst.levels)))

    def _cuts(self, draft: Draft, aim: Aim) -> tuple[Graph, Cuts]:
        graph, cuts = graph_of(draft.base, self.max_degree), Cuts(aim.stages / 0.9, *np.zeros((2, len(aim.stages))))
        if not find_cuts(graph, aim, cuts, tables(), scratch_for(graph)):
            raise InputError(f"no start decodes in {aim.iterations:.0f} iterations with degrees up to {aim.max_degree}")
        return graph, cuts

    def _anneal(
        self, draft: Draft, aim: Aim, temperatures: tuple[float, float], moves: int, seed: int, watch: Watch
    ) -> Draft:
        draft = draft._replace(base=self._grown(draft.base, list(draft.base.rows[len(draft.base.checks) :]), seed))
        graph, cuts = self._cuts(draft, aim)
        work, rounds = scratch_for(graph), max(2, moves // _ROUND)
        for number, temperature in enumerate(np.geomspace(*temperatures, rounds) / self.message_columns):
            watch(draft)
            key = stream_key("annealing", seed, round(1e9 * temperatures[0]), aim.fixed_rows, number)
            anneal(graph, aim, cuts, temperature, -(-moves // rounds), key, tables(), work)
            if number % 4 == 3:
                find_cuts(graph, aim, cuts, tables(), work)
            draft = draft._replace(base=_base_of(graph, draft.base.staircase))
        return draft

    def _shaped(self, draft: Draft, watch: Watch) -> Draft:
        if not self.shape:
            return draft
        graph, cuts = self._cuts(draft, self.aim(draft))
        work, unguarded = scratch_for(graph), replace(self, word_weight=0.0)

        def merit(modulation: Constellation) -> float:
            watch(draft)
            return retry(graph, unguarded.aim(draft._replace(modulation=modulation)), cuts, tables(), work)

        return draft._replace(modulation=reshaped(draft.modulation, merit, reach=0.5, steps=6))


def graph_of(base: StreamBase, max_degree: int) -> Graph:
    degrees = np.array([len(row) for row in base.rows], np.int32)
    entries = np.zeros((len(degrees), max(base.columns, max_degree, degrees.max()) + 2), np.int32)
    for own, row in zip(entries, base.rows, strict=True):
        own[: len(row)] = np.array(row) - 1
    return Graph(entries, degrees, len(base.checks), len(base.outputs[0]), base.columns)


def _base_of(graph: Graph, staircase: bool) -> StreamBase:
    rows = [tuple((own[:degree] + 1).tolist()) for own, degree in zip(graph.entries, graph.degrees, strict=True)]
    stages = tuple(tuple(rows[i : i + graph.levels]) for i in range(graph.checks, len(rows), graph.levels))
    return StreamBase(tuple(rows[: graph.checks]), stages, staircase=staircase)

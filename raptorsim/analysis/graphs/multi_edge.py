"""A Raptor code as a multi-edge ensemble. Without stages, that is equations (1) to (6) of the paper.

In a staged stream, each entry of a base graph is an edge type. So is each run of a deck's permutations that lies
within one stage, and each single permutation that spans a border: a permutation gives every bit exactly one edge, so
a bit's edges are spread over the stages far more evenly than by chance.
"""

import itertools
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping

from raptorsim.analysis.engine.graph import Graph, Pairing
from raptorsim.analysis.scheme import Scheme
from raptorsim.model.degrees import Degrees
from raptorsim.model.ensemble import CheckType, VariableType

# A node's degree on each kind of edge that it has.
Sockets = Mapping[Hashable, int]

_NEGLIGIBLE, _POISSON_TAIL = 1e-12, 1e-18


def raptor_nodes(scheme: Scheme, rate_lt: float) -> Graph:
    """The start of the stream, up to `rate_lt` precoded bits for each output. They are the measured ones."""
    design, nodes = scheme.distribution, _Nodes(scheme)
    left, levels = 1 / rate_lt, len(nodes.last_stage)
    if design.base is not None:
        size = 1 / design.base.columns
        for number, rows in enumerate(design.base.outputs):
            if left > _NEGLIGIBLE:
                nodes.add_whole_stage([nodes.base_row((number, i), row) for i, row in enumerate(rows)], size, left)
            left -= size * levels
    drawn = []
    for number, stage in enumerate(design.stages):
        length = 1.0 if stage.length is None else stage.length * scheme.precode.rate
        if left > _NEGLIGIBLE and stage.systematic:
            nodes.shared.append([(1.0, {("systematic", number): 1})])
            nodes.add_whole_stage([{("systematic", number): 1}] * levels, 1 / levels, left)
        elif left > _NEGLIGIBLE:
            drawn.append((min(length, left) / levels, stage.levels))
        left -= length
    if left > _NEGLIGIBLE:
        drawn.append((left / levels, nodes.last_stage))
    nodes.add_drawn_stages(drawn)
    return nodes.graph(rate_lt)


class _Nodes:
    """Counts are for one precoded bit. A bit has the sockets of its class, and of one choice from each of `shared`."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, base, precode = scheme, scheme.distribution.base, scheme.precode
        self.last_stage = scheme.distribution.levels if scheme.distribution.is_staged else scheme.levels
        self.shared: list[list[tuple[float, Sockets]]] = []
        self._outputs: list[tuple[float, int, Sockets]] = []
        self._pairings: list[Pairing] = []
        self._classes: list[tuple[float, dict[Hashable, int]]]
        self._checks: list[tuple[float, Sockets]]
        if base is None:
            self._classes = [(share, {"precode": degree}) for degree, share in precode.variables.items()]
            self._checks = [((1 - precode.design_rate) * f, {"precode": d}) for d, f in precode.checks.items()]
        else:
            self._classes = [(1 / base.columns, {}) for _ in range(base.columns)]
            self._checks = [(1 / base.columns, self.base_row(i, row)) for i, row in enumerate(base.checks)]

    def base_row(self, name: Hashable, row: tuple[int, ...]) -> Sockets:
        for column, count in Counter(row).items():
            self._classes[column - 1][1]["base", name, column] = count
        return {("base", name, column): count for column, count in Counter(row).items()}

    def add_whole_stage(self, rows: list[Sockets], each: float, available: float) -> None:
        """A stage with `each` outputs of every row. Those beyond the `available` stay in the graph, unsent."""
        sent = min(each, available / len(rows))
        for channel, row in zip(self._new_channels(sent), rows, strict=True):
            self._checks.append((each, {**row, ("output", channel): 1}))
            if each - sent > _NEGLIGIBLE:
                self._outputs.append((each - sent, 0, {("output", channel): 1}))

    def add_drawn_stages(self, stages: list[tuple[float, tuple[Degrees, ...]]]) -> None:
        """Each stage has that many outputs on each level."""
        balanced = self._scheme.inputs == "balanced" and self._scheme.distribution.is_staged
        borders = self._scheme.distribution.decks or () if balanced else ()
        channels = [self._new_channels(each) for each, _ in stages]
        for deck in range(len(borders) + 1):
            kinds = [
                [
                    (each * share, degree, channel)
                    for channel, level in zip(own, levels, strict=True)
                    for degree, share in level.items()
                    if bisect_right(borders, degree) == deck
                ]
                for own, (each, levels) in zip(channels, stages, strict=True)
            ]
            dealt = [0, *itertools.accumulate(sum(count * degree for count, degree, _ in kind) for kind in kinds)]
            for low, high in _runs(dealt) if balanced else [(0, dealt[-1])] * bool(stages):
                edge = ("deck", deck, low)
                degrees = _spread_degrees(high - low, self._scheme.inputs)
                self.shared.append([(share, {edge: degree}) for degree, share in degrees.items()])
                for kind, (start, end) in zip(kinds, itertools.pairwise(dealt), strict=True):
                    if (overlap := min(end, high) - max(start, low)) > 0:
                        part = overlap / (end - start)
                        self._checks += [(part * count, {edge: d, ("output", own): 1}) for count, d, own in kind]

    def _new_channels(self, each: float) -> tuple[int, ...]:
        """A class of sent bits for each level of a stage. They are partners of each other alone."""
        levels = len(self.last_stage)
        channels = tuple(range(1 + levels * len(self._pairings), 1 + levels * (len(self._pairings) + 1)))
        self._pairings.append(Pairing(each, channels * (self._scheme.modulation.levels // levels)))
        self._outputs += [(each, channel, {("output", channel): 1}) for channel in channels]
        return channels

    def graph(self, scale: float) -> Graph:
        edges = dict.fromkeys(edge for _, sockets in self._checks for edge in sockets)
        places = {edge: place for place, edge in enumerate(edges)}

        def degrees(*parts: Sockets) -> tuple[int, ...]:
            row = [0] * len(places)
            for edge, degree in (socket for part in parts for socket in part.items() if socket[1]):
                row[places[edge]] = degree
            return tuple(row)

        inputs = [
            VariableType(scale * math.prod(share for share, _ in parts), 0, degrees(*(part for _, part in parts)))
            for parts in itertools.product(self._classes, *self.shared)
        ]
        outputs = [VariableType(scale * count, channel, degrees(sockets)) for count, channel, sockets in self._outputs]
        checks = [CheckType(scale * count, degrees(sockets)) for count, sockets in self._checks]
        return Graph((*inputs, *outputs), tuple(checks), inputs, self._pairings)


def _spread_degrees(mean: float, inputs: str) -> Degrees:
    """The fractions of input bits by LT degree: two adjacent degrees if balanced, else Poisson."""
    if inputs == "balanced":
        low = math.floor(mean)
        return {low: 1.0} if low == mean else {low: low + 1 - mean, low + 1: mean - low}
    spread = math.sqrt(mean)
    # A wide bell is smooth, so four samples in a standard deviation give the same means as all degrees.
    degrees = range(max(0, int(mean - 9 * spread)), int(mean + 9 * spread) + 20, max(1, int(spread / 4)))
    weights = {j: math.exp(j * math.log(mean) - mean - math.lgamma(j + 1)) for j in degrees}
    total = math.fsum(weights.values())
    return {j: weight / total for j, weight in weights.items() if weight > _POISSON_TAIL}


def _runs(dealt: list[float]) -> Iterator[tuple[float, float]]:
    """A deck cut between permutations, given how many it has dealt at each border of stages."""
    cuts = {rounded(count) for count in dealt for rounded in (math.floor, math.ceil)}
    return itertools.pairwise(sorted({min(cut, dealt[-1]) for cut in cuts}))

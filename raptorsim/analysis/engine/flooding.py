"""One flooding iteration of a graph as a program: the demapper, then the variables, then the checks."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.analysis.engine.graph import KNOWN, Graph, channels_of
from raptorsim.analysis.engine.program import (
    COMBINE,
    MAP,
    MULTIPLY,
    OUTER,
    TO_DENSITY,
    TO_SPECTRUM,
    Builder,
    Share,
    Side,
    Sockets,
)

# The constant registers, counted from the end of the state. Each level's spectrum follows them.
IGNORANT, CERTAIN, SURE_DENSITY, FIRST_LEVEL = range(4)

_Variable = tuple[tuple[int, ...], tuple[int, ...]]


class Shape(NamedTuple):
    """A graph without its fractions. A variable is its degrees and its channels."""

    variables: tuple[_Variable, ...]
    checks: tuple[tuple[int, ...], ...]
    measured: tuple[_Variable, ...]
    pairings: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Program:
    """The first registers are the state: the spectrum out of the checks on each edge type, then that of each channel.

    `results` names the register with the next value of each, and last that with the posterior spectrum.
    The rows of `into_checks` are edge types, and the registers with their densities.
    """

    steps: Integers
    results: Integers
    registers: int
    terms: Integers
    into_checks: Integers

    def weights(self, fractions: Floats) -> Floats:
        steps, mixtures, numbers, multiplicities = self.terms
        shares = fractions[numbers] * multiplicities
        weights = np.ones(len(self.steps))
        weights[steps] = shares / np.bincount(mixtures, shares)[mixtures]
        return weights


def shape_and_fractions(graph: Graph) -> tuple[Shape, Floats]:
    """Without the types whose fraction is 0."""
    variables, measured = ([v for v in nodes if v.fraction > 0] for nodes in (graph.variables, graph.measured))
    checks, pairings = [c for c in graph.checks if c.fraction > 0], [p for p in graph.pairings if p.fraction > 0]
    shape = Shape(
        tuple((node.degrees, channels_of(node)) for node in variables),
        tuple(node.degrees for node in checks),
        tuple((node.degrees, channels_of(node)) for node in measured),
        tuple(pairing.channels for pairing in pairings),
    )
    return shape, np.array([item.fraction for group in (variables, checks, measured, pairings) for item in group])  # type: ignore[attr-defined]


@lru_cache(maxsize=64)
def flooding_program(shape: Shape, channels: int, frozen: frozenset[int], size: int, points: int) -> Program:
    """`points` is the length of a coarse prior, or 0 to demap once. A `frozen` edge type keeps its state."""
    edges, levels = len(shape.checks[0]), len(shape.pairings[0])
    rows = edges + channels
    builder = Builder(rows + FIRST_LEVEL + levels)
    first_check = len(shape.variables)
    first_measured = first_check + len(shape.checks)
    first_pairing = first_measured + len(shape.measured)

    def sockets(variable: _Variable) -> Sockets:
        degrees, heard = variable
        inputs = Counter(rows if channel == KNOWN else edges + channel - 1 for channel in heard)
        return _sockets(degrees) + tuple(sorted(inputs.items()))

    def variable_side(nodes: tuple[_Variable, ...], first: int, spectra: list[int]) -> Side:
        source = [*spectra, rows + CERTAIN].__getitem__
        return Side(builder, enumerate(map(sockets, nodes), first), source, MULTIPLY, rows + IGNORANT)

    results = list(range(rows))
    beliefs = variable_side(shape.variables, 0, results)

    def prior(channel: int) -> int:
        row = edges + channel - 1
        spectrum = beliefs.message(row) if beliefs.has(row) else rows + IGNORANT
        return builder.step(MAP, builder.step(TO_DENSITY, spectrum), 0, size)

    def demapped(pairing: tuple[int, ...], level: int) -> int:
        if not points:
            return rows + FIRST_LEVEL + level
        joint, *others = (priors(channel) for other, channel in enumerate(pairing) if other != level)
        for number, other in enumerate(others, 1):
            joint = builder.step(OUTER, joint, other, points**number)
        cases = points ** (levels - 1)
        return builder.step(MAP, joint, size + level * cases, cases)

    priors = cache(prior)
    places: dict[int, list[tuple[int, Share]]] = defaultdict(list)
    for number, pairing in enumerate(shape.pairings, first_pairing):
        for level, channel in enumerate(pairing):
            places[channel].append((demapped(pairing, level), (number, 1)))
    for channel, parts in places.items():
        results[edges + channel - 1] = builder.mean(parts)

    variables = variable_side(shape.variables, 0, results)

    sent: dict[int, int] = {}

    def into_checks(edge: int) -> int:
        if edge not in sent:
            sent[edge] = builder.step(TO_DENSITY, variables.message(edge) if variables.has(edge) else rows + IGNORANT)
        return sent[edge]

    check_nodes = enumerate(map(_sockets, shape.checks), first_check)
    checks = Side(builder, check_nodes, into_checks, COMBINE, rows + SURE_DENSITY)
    # A bit of degree 1 passes nothing on, unless to the demapper.
    listening = [degrees for degrees, _ in shape.variables if points or sum(degrees) > 1]
    heard = {
        edge for degrees in listening + [degrees for degrees, _ in shape.measured] for edge, _ in _sockets(degrees)
    }
    for edge in sorted(heard - frozen):
        if checks.has(edge):
            results[edge] = builder.step(TO_SPECTRUM, checks.message(edge))
    results.append(variable_side(shape.measured, first_measured, results).posterior())
    steps, terms = np.array(builder.steps, np.int64).reshape(-1, 5), np.array(builder.terms, np.int64).reshape(-1, 4)
    return Program(
        steps,
        np.array(results, np.int64),
        builder.registers,
        terms.T,
        np.array([list(sent), list(sent.values())], np.int64),
    )


@lru_cache(maxsize=4096)
def _sockets(degrees: tuple[int, ...]) -> Sockets:
    return tuple((edge, degree) for edge, degree in enumerate(degrees) if degree)

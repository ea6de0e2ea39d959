"""A fast estimate of density evolution on a base graph, with two numbers for a message and the demapper in the loop.

It visits the rows in the decoder's order, so a graph can be judged by a receiver that has few iterations.
"""

from typing import Any, NamedTuple

import numpy as np

from raptorsim.aliases import Indices, Singles
from raptorsim.design.base_graph.moment_tables import FIRST_ROW, MOST_LEVELS, SHAPES, SHIFT, Tables
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import aligned_zeros, load, store
from raptorsim.native.vector import WIDTH, multiply_add

_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-9)
_STRONGEST, _LEAST_DOUBT = np.float32(15.9), np.float32(4e-6)
# Products stop here, short of the slow subnormal numbers.
_FLOOR = np.float32(1e-25)
_UNHEARD: Any = np.float32(1e-6)

# A float32, or an unsigned index, which spares numba the test for a negative one.
Native = Any


class Graph(NamedTuple):
    """Row r joins the columns `entries[r, :degrees[r]]`. The `checks` come first, then `levels` rows for each stage."""

    entries: Indices
    degrees: Indices
    checks: int
    levels: int
    columns: int


class Sweep(NamedTuple):
    """How the decoder visits the rows. It has ended once the columns' mean Bhattacharyya constant is exp(-`done`)."""

    done: float
    flooding: bool = True
    checks_first: bool = False
    reverse: bool = False


class Scratch(NamedTuple):
    """Pairs of numbers: for each edge, for each edge of one row, and for each column, also as it was before the sweep.

    `heard` is what the code tells an output, and `factors` what the demapper does. Their shape is (levels, 2, stages).
    """

    to_bits: Singles
    to_check: Singles
    totals: Singles
    earlier: Singles
    heard: Singles
    factors: Singles
    terms: Singles


def scratch_for(graph: Graph) -> Scratch:
    stages = -(-len(graph.degrees) // graph.levels // WIDTH) * WIDTH
    pairs = [(2 * size,) for size in (graph.entries.size, graph.entries.shape[1], graph.columns, graph.columns)]
    shapes = *pairs, *[(graph.levels, 2, stages)] * 2, (3 ** (min(graph.levels, MOST_LEVELS) - 1), WIDTH)
    return Scratch(*(aligned_zeros(shape, np.float32) for shape in shapes))


@lean_kernel
def iterations_needed(
    graph: Graph, stages: float, channel: Singles, limit: int, sweep: Sweep, tables: Tables, work: Scratch
) -> float:
    """Iterations, the last in part, with that many `stages` received; infinite beyond `limit`.

    `channel` is from `channel_moments`. An output that has not arrived is an erasure.
    """
    to_bits, _, totals, earlier, heard, factors, _ = work
    count, checks = int(np.ceil(stages)), graph.checks
    outputs, edges = graph.levels * count, 0
    for index in range(checks + outputs):
        edges += graph.degrees[index]
    for index in range(2 * edges):
        to_bits[index] = 0
    for index in range(len(totals)):
        totals[index] = 0
    for index in range(heard.size // WIDTH):
        store(heard, index, min(load(heard, index), _ZERO))
    source, strength = earlier if sweep.flooding else totals, 0.0
    for iteration in range(limit):
        for index in range(len(totals) if sweep.flooding else 0):
            earlier[index] = totals[index]
        _demap(count, channel, work)
        for level in range(graph.levels):
            for moment in range(2):
                factors[level, moment, count - 1] *= max(stages + 1 - count, 1e-4)
        edge = np.uintp(0)
        for step in range(checks + outputs):
            # From -checks: the checks, and then the outputs.
            place = step - checks if sweep.checks_first else step if step < outputs else step - outputs - checks
            if sweep.reverse:
                place = outputs - 1 - place if place >= 0 else -checks - 1 - place
            stage, own = divmod(np.uint32(max(place, 0)), np.uint32(graph.levels))
            first, second = (factors[own, 0, stage], factors[own, 1, stage]) if place >= 0 else (_ONE, _ONE)
            row = np.uintp(place + checks)
            first, second = _update(graph, row, edge, first, second, source, tables, work)
            edge += np.uintp(2 * graph.degrees[row])
            if place >= 0:
                heard[own, 0, stage], heard[own, 1, stage] = max(first, _UNHEARD), max(second, _UNHEARD)
        before, strength = max(strength, 1e-3), _mean_strength(totals)
        if strength >= sweep.done:
            return iteration + np.log(sweep.done / before) / np.log(strength / before)
    return np.inf


@lean_helper
def _update(
    graph: Graph, row: Native, edge: Native, own2: Native, own4: Native, source: Singles, tables: Tables, work: Scratch
) -> tuple[Native, Native]:
    """Renew the row's messages, which start at `edge`. Returns the moments of its sum, without its own evidence."""
    to_bits, to_check, totals, one, two = work.to_bits, work.to_check, work.totals, np.uintp(1), np.uintp(2)
    sum2, sum4, degree = _ONE, _ONE, np.uintp(graph.degrees[row])
    for place in range(degree):
        column, at = two * np.uintp(graph.entries[row, place]), two * place
        strength = max(source[column] - to_bits[edge + at], _TINY)
        shape = (source[column + one] - to_bits[edge + at + one]) / strength
        second, fourth = _converted(tables.to_check, min(strength, _STRONGEST), shape)
        to_check[at], to_check[at + one] = second, fourth
        sum2, sum4 = max(sum2 * second, _FLOOR), max(sum4 * fourth, _FLOOR)
    all2, all4 = sum2 * own2, sum4 * own4
    for place in range(degree):
        column, at = two * np.uintp(graph.entries[row, place]), two * place
        second, fourth = all2 / to_check[at], all4 / to_check[at + one]
        doubt = max(_ONE - second, _LEAST_DOUBT)
        strength, spread = _converted(tables.to_bit, second / doubt, (second - fourth) / (second * doubt))
        totals[column] += strength - to_bits[edge + at]
        totals[column + one] += spread - to_bits[edge + at + one]
        to_bits[edge + at], to_bits[edge + at + one] = strength, spread
    return sum2, sum4


@lean_helper
def _converted(terms: Singles, size: Native, shape: Native) -> tuple[Native, Native]:
    shape = min(max(_ZERO, shape), np.float32(0.9999))
    row = max(np.int32(np.int32(np.float32(size).view(np.int32) >> SHIFT) - FIRST_ROW), np.int32(0))
    cell = np.uintp(row * SHAPES + np.int32(shape * np.float32(SHAPES)))
    first = terms[cell, 0] + terms[cell, 1] * size + (terms[cell, 2] + terms[cell, 3] * size) * shape
    second = terms[cell, 4] + terms[cell, 5] * size + (terms[cell, 6] + terms[cell, 7] * size) * shape
    return max(first, _TINY), max(second, _TINY * np.float32(1e-3))


@lean_helper
def _demap(stages: int, channel: Singles, work: Scratch) -> None:
    """A stage takes a lane. The `terms` are the products of its partners' moments."""
    heard, terms, levels, vectors = work.heard, work.terms, len(channel), work.heard.shape[2] // WIDTH
    for vector in range(-(-stages // WIDTH)):
        for level in range(levels):
            ones, count = max(load(heard, vector), _ONE), 1
            store(terms, 0, ones)
            for partner in range(levels - 1, -1, -1):
                if partner != level and count < channel.shape[2]:
                    for moment in range(2):
                        factor = load(heard, (2 * partner + moment) * vectors + vector)
                        for term in range(count):
                            store(terms, (moment + 1) * count + term, load(terms, term) * factor)
                    count *= 3
            second = fourth = ones * _ZERO
            for term in range(count):
                second = multiply_add(load(terms, term), channel[level, 0, term], second)
                fourth = multiply_add(load(terms, term), channel[level, 1, term], fourth)
            store(work.factors, 2 * level * vectors + vector, min(max(second, _TINY), _ONE))
            store(work.factors, (2 * level + 1) * vectors + vector, min(max(fourth, _TINY), _ONE))


@lean_helper
def _mean_strength(totals: Singles) -> float:
    weakest, total = totals[0], 0.0
    for index in range(0, len(totals), 2):
        weakest = min(weakest, totals[index])
    if weakest < 0.5:  # far from the end, where the exponentials would only cost time
        return weakest  # type: ignore[no-any-return]
    for index in range(0, len(totals), 2):
        total += np.exp(-totals[index])
    return -np.log(max(2 * total / len(totals), 1e-30))  # type: ignore[no-any-return]

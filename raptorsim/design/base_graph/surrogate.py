"""A fast estimate of density evolution on a base graph, with two numbers for a message and the demapper in the loop."""

from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats, Indices, Singles
from raptorsim.design.base_graph.moment_tables import FIRST_ROW, SHAPES, SHIFT, Tables
from raptorsim.native.jit import lean_helper, lean_kernel

# Decoding has ended once every column has this strength: a BER of 2e-4, and falling fast.
_DONE = 6.25
_ONE, _TINY = np.float32(1), np.float32(1e-9)
_STRONGEST, _LEAST_DOUBT = np.float32(15.9), np.float32(4e-6)
# Products stop here, short of the slow subnormal numbers.
_FLOOR = np.float32(1e-25)


class Graph(NamedTuple):
    """Row r joins the columns `entries[r, :degrees[r]]`. The `checks` come first, then `levels` rows for each stage."""

    entries: Indices
    degrees: Indices
    checks: int
    levels: int
    columns: int


class Scratch(NamedTuple):
    """`places` has each edge's row, column and table cell. The others have a pair of numbers for each edge or node."""

    places: Indices
    to_bits: Singles
    to_checks: Singles
    arguments: Singles
    products: Singles
    factors: Singles
    totals: Singles


def scratch_for(graph: Graph) -> Scratch:
    edges, rows = graph.entries.size + 24, len(graph.degrees)
    pairs = (np.zeros((2, size), np.float32) for size in (edges, edges, edges, rows, rows, graph.columns))
    return Scratch(np.zeros((3, edges), np.int32), *pairs)


@lean_kernel
def iterations_needed(graph: Graph, stages: float, channel: Floats, limit: int, tables: Tables, work: Scratch) -> float:
    """Flooding iterations, the last in part, with that many `stages` received; infinite beyond `limit`.

    Moment i of a bit of level l is `channel[l, l, i, 0]`, plus `channel[l, m, i, j]` times moment j of what its
    partner on level m hears from the code.
    """
    places, to_bits, to_checks, arguments, products, factors, totals = work
    rows, edges = graph.checks + graph.levels * int(np.ceil(stages)), 0
    for row in range(rows):
        for place in range(graph.degrees[row]):
            places[0, edges], places[1, edges] = row, graph.entries[row, place]
            to_bits[0, edges] = to_bits[1, edges] = 0
            edges += 1
    _fill(totals, graph.columns, 0)
    weakest = 0.0
    for iteration in range(limit):
        _others_at_bits(work, edges)
        _convert(tables.to_check, work, edges, to_checks)
        _fill(products, rows, 1)
        for edge in range(edges):
            check = np.uintp(places[0, edge])
            products[0, check] = max(products[0, check] * to_checks[0, edge], _FLOOR)
            products[1, check] = max(products[1, check] * to_checks[1, edge], _FLOOR)
        _demap(graph, stages, channel, products, factors)
        _others_at_checks(work, edges)
        _convert(tables.to_bit, work, edges, to_bits)
        _fill(totals, graph.columns, 0)
        for edge in range(edges):
            column = np.uintp(places[1, edge])
            totals[0, column] += to_bits[0, edge]
            totals[1, column] += to_bits[1, edge]
        before, weakest = max(weakest, 1e-3), totals[0, 0]
        for each in range(graph.columns):
            weakest = min(weakest, totals[0, each])
        if weakest >= _DONE:
            return iteration + np.log(_DONE / before) / np.log(weakest / before)
    return np.inf


@lean_helper
def _fill(pairs: Singles, count: int, value: int) -> None:
    for index in range(count):
        pairs[0, index] = pairs[1, index] = value


@lean_helper
def _others_at_bits(work: Scratch, edges: int) -> None:
    columns, sizes, shapes = work.places[1], work.arguments[0], work.arguments[1]
    for edge in range(edges):
        sizes[edge], shapes[edge] = work.totals[0, np.uintp(columns[edge])], work.totals[1, np.uintp(columns[edge])]
    strengths, spreads = work.to_bits[0], work.to_bits[1]
    for edge in range(edges):
        strength = max(sizes[edge] - strengths[edge], _TINY)
        sizes[edge], shapes[edge] = min(strength, _STRONGEST), (shapes[edge] - spreads[edge]) / strength


@lean_helper
def _others_at_checks(work: Scratch, edges: int) -> None:
    rows, sizes, shapes = work.places[0], work.arguments[0], work.arguments[1]
    for edge in range(edges):
        sizes[edge], shapes[edge] = work.factors[0, np.uintp(rows[edge])], work.factors[1, np.uintp(rows[edge])]
    seconds, fourths = work.to_checks[0], work.to_checks[1]
    for edge in range(edges):
        second, fourth = sizes[edge] / seconds[edge], shapes[edge] / fourths[edge]
        doubt = max(_ONE - second, _LEAST_DOUBT)
        sizes[edge], shapes[edge] = second / doubt, (second - fourth) / (second * doubt)


@lean_helper
def _convert(table: Singles, work: Scratch, edges: int, results: Singles) -> None:
    cells, sizes, shapes, terms = work.places[2], work.arguments[0], work.arguments[1], table
    for edge in range(edges):
        shapes[edge] = shape = min(max(shapes[edge], np.float32(0)), np.float32(0.9999))
        row = max(np.int32(np.int32(np.float32(sizes[edge]).view(np.int32) >> SHIFT) - FIRST_ROW), np.int32(0))
        cells[edge] = row * SHAPES + np.int32(shape * np.float32(SHAPES))
    firsts, seconds = results[0], results[1]
    for edge in range(edges):
        cell, size, shape = np.uintp(cells[edge]), sizes[edge], shapes[edge]
        first = terms[cell, 0] + terms[cell, 1] * size + (terms[cell, 2] + terms[cell, 3] * size) * shape
        second = terms[cell, 4] + terms[cell, 5] * size + (terms[cell, 6] + terms[cell, 7] * size) * shape
        firsts[edge], seconds[edge] = max(first, _TINY), max(second, _TINY * np.float32(1e-3))


@lean_helper
def _demap(graph: Graph, stages: float, channel: Floats, products: Singles, factors: Singles) -> None:
    """Each row's product, times its channel. An output that has not arrived is an erasure."""
    for row in range(graph.checks):
        factors[0, row], factors[1, row] = products[0, row], products[1, row]
    for level in range(graph.levels):
        for moment in range(2):
            own, first = factors[moment], np.uintp(graph.checks + level)
            count, step = np.uintp(np.ceil(stages)), np.uintp(graph.levels)
            for stage in range(count):
                own[first + stage * step] = channel[level, level, moment, 0]
            for other in range(graph.levels):
                a, b = np.float32(channel[level, other, moment, 0]), np.float32(channel[level, other, moment, 1])
                for stage in range(count if other != level else np.uintp(0)):
                    partner = np.uintp(graph.checks + other) + stage * step
                    own[first + stage * step] += a * products[0, partner] + b * products[1, partner]
            for stage in range(count):
                own[first + stage * step] *= products[moment, first + stage * step]
            own[first + (count - np.uintp(1)) * step] *= max(stages + 1 - count, 1e-4)

"""A random LDPC matrix with a given degree profile: sockets matched at random, then short cycles swapped away."""

import math
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Indices, Integers
from raptorsim.arguments.limits import MAX_DEGREE, MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.errors import InputError
from raptorsim.gf2.rows import Rows, starts_of
from raptorsim.model.degrees import Degrees, mean_degree
from raptorsim.model.precode import Precode
from raptorsim.native.jit import kernel, lean_helper, lean_kernel
from raptorsim.native.memory import ahead, prefetch_item
from raptorsim.native.random import Word, random_below, shuffle, stream_key

# What a repeated edge or two equal columns cost, in 4-cycles.
_FORBIDDEN = 1 << 32
# The edges that a search may look at.
_SEARCH_WORK = 200_000_000
_RETRIES = 8


class _Graph(NamedTuple):
    """Edges are numbered bit by bit, and bits by degree: those of `degrees[i]` begin at the `first_...[i]`.

    Check c holds the edges `members[check_starts[c]:check_starts[c + 1]]`.
    """

    degrees: Integers
    first_bits: Integers
    first_edges: Integers
    check_of: Indices
    check_starts: Integers
    members: Indices


def check_count(precode: Precode, k: int) -> int:
    """The checks that give the design rate, or more where fewer could not keep the columns distinct."""
    bit_degree, check_degree = mean_degree(precode.variables), mean_degree(precode.checks)
    m = max(math.ceil(k * bit_degree / (check_degree - bit_degree) - 1e-6), max(precode.variables))
    while any(d > 1 and math.comb(m, d) < math.ceil(1.1 * f * (k + m)) for d, f in precode.variables.items()):
        m += 1
    if k + m > MAX_MATRIX_SIDE or (k + m) * bit_degree > MAX_MATRIX_ONES:
        raise InputError(
            f"precode {precode} at k = {k} is past the limit of {MAX_MATRIX_SIDE} columns or {MAX_MATRIX_ONES} ones"
        )
    return m


def precode_rows(precode: Precode, k: int, seed: int) -> tuple[int, Rows]:
    """The number of columns, which is k more than that of rows, and the rows."""
    fewest = check_count(precode, k)
    for m in range(fewest, fewest + _RETRIES):
        graph = _matched(precode, k + m, m, stream_key("precode", seed))
        edges = len(graph.check_of)
        affordable = _SEARCH_WORK * m * (k + m) // edges**2 // 4
        # Without 4-cycles, no two checks have more than one bit in common.
        room = 10 * int(np.diff(graph.first_edges) @ (graph.degrees - 1)) < 9 * m * (m - 1)
        trials = affordable if room else min(edges, affordable)
        suspects = _swap_away(graph, _suspects(graph), 1, trials, stream_key("cycles", seed))
        if len(_swap_away(graph, suspects, _FORBIDDEN, affordable, stream_key("twins", seed))) == 0:
            return k + m, Rows(graph.check_starts, _member_bits(graph))
    raise InputError(f"precode {precode} is too dense for k = {k}: lower its degrees or raise k")


def _matched(precode: Precode, n: int, m: int, key: Word) -> _Graph:
    degrees, counts = _apportioned(precode.variables, n)
    check_degrees, edges = np.repeat(*_apportioned(precode.checks, m)), int(degrees @ counts)
    # Rounding, and any added checks, leave the two sides with different numbers of sockets.
    check_degrees = np.minimum(check_degrees * edges // check_degrees.sum(), MAX_DEGREE)
    each, extra = divmod(edges - int(check_degrees.sum()), m)
    check_degrees += each + (np.arange(m) < extra)
    check_of = np.repeat(np.arange(m, dtype=np.int32), check_degrees)
    shuffle(check_of, key)
    starts, members = Rows(np.arange(edges + 1), check_of).transposed(m)
    return _Graph(degrees, starts_of(counts), starts_of(degrees * counts), check_of, starts, members)


def _apportioned(fractions: Degrees, count: int) -> tuple[Integers, Integers]:
    """The degrees, and how many of the nodes have each."""
    borders = np.rint(np.cumsum(list(fractions.values())) * count).astype(np.int64)
    return np.array(list(fractions), np.int64), np.diff(borders, prepend=0)


@lean_helper
def _bit_of(graph: _Graph, edge: int) -> tuple[int, int, int]:
    """The bit of an edge, and the range of its edges. On a long code, a table of these would miss the cache."""
    kind = 0
    while graph.first_edges[kind + 1] <= edge:
        kind += 1
    degree = graph.degrees[kind]
    number = np.int64(np.uint32(edge - graph.first_edges[kind]) // np.uint32(degree))
    first = graph.first_edges[kind] + number * degree
    return graph.first_bits[kind] + number, first, first + degree


@kernel
def _member_bits(graph: _Graph) -> Indices:
    bits = np.empty(len(graph.members), np.int32)
    for place in range(len(bits)):
        bits[place] = _bit_of(graph, graph.members[place])[0]
    return bits


@lean_kernel
def _cost(graph: _Graph, edge: int, marks: Indices) -> int:
    """The 4-cycles through an edge. `marks` has a zero for each check, before and after."""
    check, (bit, first, end) = graph.check_of[edge], _bit_of(graph, edge)
    for own in range(first, end):
        marks[graph.check_of[own]] = 1
    marks[check], cost = 0, 0
    for place in range(graph.check_starts[check], graph.check_starts[check + 1]):
        prefetch_item(graph.check_of, graph.members[place])
    for place in range(graph.check_starts[check], graph.check_starts[check + 1]):
        neighbour, start, stop = _bit_of(graph, graph.members[place])
        if neighbour == bit:
            cost += _FORBIDDEN * (graph.members[place] != edge)
            continue
        shared = 0
        for other in range(start, stop):
            shared += marks[np.uintp(graph.check_of[np.uintp(other)])]
        cost += shared + _FORBIDDEN * (0 < shared == stop - start - 1 == end - first - 1)
    for own in range(first, end):
        marks[graph.check_of[own]] = 0
    return cost


@lean_helper
def _replace_member(graph: _Graph, old: int, new: int) -> None:
    place = graph.check_starts[graph.check_of[old]]
    while graph.members[place] != old:
        place += 1
    graph.members[place] = new


@lean_helper
def _swap(graph: _Graph, a: int, b: int) -> None:
    _replace_member(graph, a, b)
    _replace_member(graph, b, a)
    graph.check_of[a], graph.check_of[b] = graph.check_of[b], graph.check_of[a]


@kernel
def _suspects(graph: _Graph) -> Indices:
    """At least one edge of every short cycle, found in linear time."""
    marks, suspects = np.zeros(len(graph.check_starts) - 1, np.int32), np.empty(len(graph.check_of) + 1, np.int32)
    count = 0
    for check in range(len(marks)):
        for place in range(graph.check_starts[check], graph.check_starts[check + 1]):
            # A bit's edges are neighbours, but may lie in two cache lines.
            coming = ahead(graph.members, place)
            prefetch_item(graph.check_of, coming - 2)
            prefetch_item(graph.check_of, coming + 2)
            _, first, end = _bit_of(graph, graph.members[place])
            seen = repeats = 0
            for edge in range(first, end):
                other = graph.check_of[np.uintp(edge)]
                repeats += other == check
                seen += (marks[np.uintp(other)] == check + 1) & (other != check)
                marks[np.uintp(other)] = check + 1
            suspects[count] = graph.members[place]
            count += (seen > 0) | (repeats > 1)
    return suspects[:count]


@kernel
def _swap_away(graph: _Graph, suspects: Indices, unit: int, trials: int, key: Word) -> Indices:
    """Swap the checks of two edges unless that raises their cost in `unit`s. Returns the suspects that are left."""
    edges, marks = len(graph.check_of), np.zeros(len(graph.check_starts) - 1, np.int32)
    # A swap can only make cycles through its own two edges, so the queue always covers all cycles.
    queue, queued = np.empty(edges, np.int32), np.zeros(edges, np.bool_)
    head, tail = 0, len(suspects)
    for index in range(tail):
        queue[index], queued[suspects[index]] = suspects[index], True
    while head < tail and trials > 0:
        edge, other = queue[head % edges] + 0, random_below(key, trials, edges)
        head, queued[edge] = head + 1, False
        cost, other_cost = _cost(graph, edge, marks) // unit, 0
        if cost == 0:
            continue
        trials -= 1
        if graph.check_of[other] != graph.check_of[edge]:
            before = cost + _cost(graph, other, marks) // unit
            _swap(graph, edge, other)
            cost, other_cost = _cost(graph, edge, marks) // unit, _cost(graph, other, marks) // unit
            if cost + other_cost > before:
                _swap(graph, edge, other)
                cost, other_cost = before, 0
        for suspect, costly in ((edge, cost), (other, other_cost)):
            if costly and not queued[suspect]:
                queue[tail % edges], queued[suspect] = suspect, True
                tail += 1
    left = np.empty(tail - head, np.int32)
    for index in range(tail - head):
        left[index] = queue[(head + index) % edges]
    return left

"""The output graph of stream version 2. A stretch needs no rows before it.

Stages are counted in axes: axis j is output j of every level, and those share one real dimension of a symbol.
Each level walks through its degrees with a step of its own, so the degrees on one axis are independent.
Each deck is an endless run of random permutations of the precoded bits, which goes on from stage to stage.
"""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Indices, Integers
from raptorsim.arguments.limits import MAX_STREAM_POSITION
from raptorsim.codes.raptor.lt_graph import DegreeWalk, OutputGraph, draw_uniformly, fill_deck
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows, joined, starts_of
from raptorsim.model.distribution import Distribution
from raptorsim.native.jit import kernel
from raptorsim.native.random import Word, stream_key
from raptorsim.system.memory import require_memory

# Odd 32-bit fractions of (p + sqrt(q)) / 2. All are far from any ratio, and no sum of their multiples is whole.
_STEPS = [(((p << 32) + math.isqrt(q << 64)) >> 1) % (1 << 32) | 1 for p, q in enumerate((8, 5, 12, 13, 40, 29))]


class _Span(NamedTuple):
    """The axes from `first` up to `end`. Without `walks`, they are systematic."""

    first: int
    end: int
    walks: list[DegreeWalk]


class StagedGraph(OutputGraph):
    """`head` has the lifted outputs of the design's base, axis by axis."""

    def __init__(self, design: Distribution, precode: ParityCode, head: Rows | None, inputs: str, seed: int) -> None:
        self._n, self._levels, self._decks = precode.n, len(design.levels), design.decks or ()
        self._head, self._balanced, self._seed = head, inputs == "balanced", seed
        self._head_axes = first = 0 if head is None else len(head.degrees) // self._levels
        self._spans = []
        lengths = [stage.length * precode.k if stage.length else self._n for stage in design.stages]
        stages = zip([*(stage.levels for stage in design.stages), design.levels], [*lengths, None], strict=True)
        for number, (levels, bits) in enumerate(stages):
            walks = [
                DegreeWalk(level, self._n // 2, stream_key("degrees", seed, number, i), _STEPS[i])
                for i, level in enumerate(levels)
            ]
            axes = 2 * MAX_STREAM_POSITION if bits is None else 2 * math.ceil(round(bits) / (2 * self._levels))
            self._spans.append(_Span(first, first + axes, walks))
            first += axes
        self._window = max(int(walk.degrees.max()) for span in self._spans for walk in span.walks)
        self.max_degree = max(self._window, 0 if head is None else int(head.degrees.max()))
        if any(stage.systematic for stage in design.stages):
            parity = np.setdiff1d(np.arange(self._n, dtype=np.int32), precode.message_columns)
            self._message_first = np.concatenate([precode.message_columns, parity])

    def rows(self, start: int, count: int) -> Rows:
        width = 2 * self._levels
        first, end = 2 * (start // width), 2 * ((start + count) // width + 1)
        dealt = self._dealt_before(first)
        require_memory(12 * (sum(self._dealt_before(end)) - sum(dealt)) + 96 * count, f"a stretch of {count} bits")
        parts = []
        if self._head is not None and first < self._head_axes:
            parts.append(self._head.selected(np.arange(first * self._levels, min(end, self._head_axes) * self._levels)))
        for span in self._spans:
            if (low := max(first, span.first)) < (high := min(end, span.end)):
                parts.append(self._drawn(span, low, high) if span.walks else self._systematic(span, low, high))
        by_position = np.arange((end - first) * self._levels).reshape(-1, 2, self._levels).transpose(0, 2, 1)
        return joined(parts).selected(by_position.ravel()[start % width :][:count])

    def _dealt_before(self, axis: int) -> list[int]:
        """The cards that each deck has given out."""
        dealt = [0] * (len(self._decks) + 1)
        for span in self._spans:
            for walk in span.walks if span.first < axis else ():
                for degree, outputs in walk.counts_before(min(axis, span.end) - span.first):
                    dealt[bisect_right(self._decks, degree)] += degree * outputs
        return dealt

    def _systematic(self, span: _Span, low: int, high: int) -> Rows:
        axes = np.arange(low - span.first, high - span.first)[:, None]
        places = (axes // 2 * self._levels + np.arange(self._levels)) * 2 + axes % 2
        return Rows(np.arange(places.size + 1, dtype=np.int64), self._message_first[places.ravel() % self._n])

    def _drawn(self, span: _Span, low: int, high: int) -> Rows:
        numbers = np.arange(low - span.first, high - span.first, dtype=np.int64)
        degrees = np.column_stack([walk.degrees_at(numbers) for walk in span.walks]).ravel()
        indptr = starts_of(degrees)
        if not self._balanced:
            key = stream_key("neighbours", self._seed)
            return Rows(indptr, draw_uniformly(indptr, low * self._levels, self._n, key))
        indices = np.empty(indptr[-1], np.int32)
        decks = np.searchsorted(np.array(self._decks, np.int64), degrees, side="right")
        for deck, dealt in enumerate(self._dealt_before(low)):
            if (chosen := np.flatnonzero(decks == deck)).size:
                key = stream_key("deck", self._seed, deck)
                _deal(Rows(indptr, indices), chosen, *divmod(dealt, self._n), self._n, self._window, key)
        return Rows(indptr, indices)


@kernel
def _deal(rows: Rows, chosen: Integers, number: int, top: int, n: int, window: int, key: Word) -> None:
    """Fill the `chosen` rows from card `top` of permutation `number` on. No `window` cards in a row have a repeat."""
    deck, free_from = np.empty(n, np.int32), np.zeros(n, np.int32)
    for each in range(max(0, number - 1), number + 1):
        _next_deck(deck, free_from, window if each == number and each else 0, key, each)
    for row in chosen:
        for edge in range(rows.indptr[row], rows.indptr[row + 1]):
            if top == n:
                number, top = number + 1, 0
                _next_deck(deck, free_from, window, key, number)
            rows.indices[edge] = deck[top]
            top += 1


@kernel
def _next_deck(deck: Indices, free_from: Indices, window: int, key: Word, number: int) -> None:
    """Only the first `window` cards move, so up to a window of n / 2 the last ones follow from `number` alone."""
    for place in range(window):
        free_from[deck[len(deck) - window + place]] = place
    fill_deck(deck, key, number)
    for place in range(window):
        spare = place
        while free_from[deck[spare]] > place:
            spare += 1
        deck[place], deck[spare] = deck[spare], deck[place]
    free_from[:] = 0

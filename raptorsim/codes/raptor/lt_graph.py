"""The endless LT graph of stream version 1, and the scrambler. A stretch needs no rows before it.

Each level takes its degrees from a Weyl sequence, so that every prefix has nearly the exact shares.
With balanced inputs, all levels deal their neighbours from one stream of random permutations.
"""

import itertools
import math
from abc import ABC, abstractmethod

import numpy as np

from raptorsim.aliases import Bits, Indices, Integers
from raptorsim.gf2.rows import Rows, joined, starts_of
from raptorsim.model.degrees import Degrees
from raptorsim.native.jit import helper, kernel
from raptorsim.native.random import Word, random_below, random_word, random_words, shuffle, stream_key
from raptorsim.system.memory import require_memory

_CIRCLE = 1 << 32
_GOLDEN_STEP = 0x9E3779B9
_MOST_KEPT_ROWS = 1 << 18


class OutputGraph(ABC):
    """Output bit p belongs to level (p // 2) % levels, as the bits of a QAM symbol do."""

    max_degree: int
    # Of a lifted base graph: Z, and the column of each bit.
    lifting: tuple[int, Integers] | None = None
    # The longest start of the stream so far, since packet after packet asks for stretches of it.
    _first_rows = Rows(np.zeros(1, np.int64), np.zeros(0, np.int32))

    @abstractmethod
    def rows(self, start: int, count: int) -> Rows:
        """The precoded bits that each output of a stretch adds up."""

    def rows_at(self, positions: Integers) -> Rows:
        """The rows at rising positions. A short gap costs less to fill than to jump."""
        first, (indptr, indices) = int(positions[0]), self._first_rows
        if positions[-1] == first + len(positions) - 1 < len(indptr) - 1:
            starts = indptr[first : first + len(positions) + 1]
            return Rows(starts - starts[0], indices[starts[0] : starts[-1]])
        parts = []
        for run in np.split(positions, np.flatnonzero(np.diff(positions) > 1024) + 1):
            rows = self.rows(int(run[0]), int(run[-1] - run[0]) + 1)
            parts.append(rows if len(rows.degrees) == len(run) else rows.selected(run - run[0]))
        rows = joined(parts)
        if positions[-1] == len(positions) - 1 < _MOST_KEPT_ROWS:
            self._first_rows = rows
        return rows


class LtGraph(OutputGraph):
    def __init__(self, n: int, levels: tuple[Degrees, ...], inputs: str, seed: int) -> None:
        self._n = n
        self._balanced = inputs == "balanced"
        self._key = stream_key("neighbours", seed)
        # Up to n / 2, mending the head of a permutation never touches its tail.
        self._levels = [DegreeWalk(level, n // 2, stream_key("degrees", seed, i)) for i, level in enumerate(levels)]
        self.max_degree = max(int(level.degrees.max()) for level in self._levels)

    def edges_before(self, position: int) -> int:
        symbols, rest = divmod(position, 2 * len(self._levels))
        return sum(
            level.edges_before(2 * symbols + min(2, max(0, rest - 2 * i))) for i, level in enumerate(self._levels)
        )

    def rows(self, start: int, count: int) -> Rows:
        # The rows just before the stretch may have mended the permutation in which it starts.
        lead = min(start, self.max_degree) if self._balanced else 0
        first_edge = self.edges_before(start - lead)
        require_memory(4 * (self.edges_before(start + count) - first_edge) + 64 * count, f"a stretch of {count} bits")
        indptr = starts_of(self._degrees(start - lead, start + count))
        if self._balanced:
            indices = _deal(indptr, first_edge, self._n, self._key)
        else:
            indices = draw_uniformly(indptr, start, self._n, self._key)
        return Rows(indptr[lead:] - indptr[lead], indices[indptr[lead] :])

    def _degrees(self, start: int, stop: int) -> Integers:
        width = 2 * len(self._levels)
        numbers = np.arange(2 * (start // width), 2 * (stop // width + 1))
        by_symbol = np.hstack([level.degrees_at(numbers).reshape(-1, 2) for level in self._levels])
        return by_symbol.ravel()[start % width :][: stop - start]


def scrambler(seed: int, start: int, count: int) -> Bits:
    """The bits that are added to a stretch: the paper's i.i.d. channel adapter."""
    words = random_words(stream_key("scrambler", seed), start // 64, count // 64 + 2)
    return np.unpackbits(words.astype("<u8").view(np.uint8), bitorder="little")[start % 64 :][:count]


class DegreeWalk:
    """Output i has the degree whose arc of the circle holds offset + i * step."""

    def __init__(self, fractions: Degrees, cap: int, key: Word, step: int = _GOLDEN_STEP) -> None:
        self._step = step
        self.degrees = np.minimum(list(fractions), cap)
        shares = list(fractions.values())
        self._borders = [min(_CIRCLE, round(math.fsum(shares[:i]) * _CIRCLE)) for i in range(1, len(shares))]
        self._offset = int(key) % _CIRCLE

    def degrees_at(self, numbers: Integers) -> Integers:
        points = (numbers.astype(np.uint64) * Word(self._step) + Word(self._offset)).astype(np.uint32)
        return self.degrees[np.searchsorted(np.array(self._borders, np.int64), points, side="right")]

    def edges_before(self, count: int) -> int:
        return sum(degree * outputs for degree, outputs in self.counts_before(count))

    def counts_before(self, count: int) -> list[tuple[int, int]]:
        """Each degree, and how many of the first `count` outputs have it."""
        # Turning the circle until a border is at zero adds a turn to just the points beyond it.
        turns = [
            _floor_sum(count, self._step, self._offset + _CIRCLE - border, _CIRCLE)
            for border in (0, *self._borders, _CIRCLE)
        ]
        return [
            (int(d), more - fewer) for d, (more, fewer) in zip(self.degrees, itertools.pairwise(turns), strict=True)
        ]


def _floor_sum(count: int, slope: int, offset: int, divisor: int) -> int:
    """The sum of (slope * i + offset) // divisor over i < count, by Euclid's algorithm."""
    total = 0
    while count:
        total += slope // divisor * (count * (count - 1) // 2) + offset // divisor * count
        slope, offset = slope % divisor, offset % divisor
        # What is left counts lattice points under a line; count them again along the other axis.
        count, offset = divmod(slope * count + offset, divisor)
        slope, divisor = divisor, slope
    return total


@helper
def fill_deck(deck: Indices, key: Word, number: int) -> None:
    for bit in range(len(deck)):
        deck[bit] = bit
    shuffle(deck, random_word(key, number))


@kernel
def _deal(indptr: Integers, first_edge: int, n: int, key: Word) -> Indices:
    indices = np.empty(indptr[-1], np.int32)
    deck, held_by = np.empty(n, np.int32), np.zeros(n, np.int32)
    number, top = divmod(first_edge, n)
    fill_deck(deck, key, number)
    for row in range(len(indptr) - 1):
        for edge in range(indptr[row], indptr[row + 1]):
            if top == n:
                number, top = number + 1, 0
                fill_deck(deck, key, number)
                # A row that spans two permutations trades the bits that it already has for later ones.
                for earlier in range(indptr[row], edge):
                    held_by[indices[earlier]] = row + 1
                spare = indptr[row + 1] - edge
                for place in range(indptr[row + 1] - edge):
                    while held_by[deck[place]] == row + 1:
                        deck[place], deck[spare] = deck[spare], deck[place]
                        spare += 1
            indices[edge] = deck[top]
            top += 1
    return indices


@kernel
def draw_uniformly(indptr: Integers, start: int, n: int, key: Word) -> Indices:
    indices, held_by = np.empty(indptr[-1], np.int32), np.zeros(n, np.int32)
    for row in range(len(indptr) - 1):
        row_key, edge, draws = random_word(key, start + row), indptr[row], 0
        while edge < indptr[row + 1]:
            bit = random_below(row_key, draws, n)
            draws += 1
            if held_by[bit] != row + 1:
                held_by[bit], indices[edge] = row + 1, bit
                edge += 1
    return indices

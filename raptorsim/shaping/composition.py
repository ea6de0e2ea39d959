"""Constant composition (CCDM): every block is an order of the same amplitudes.

The bits are a point in an interval, which each amplitude cuts in proportion to those that are left. Only the top bits
of its width are kept. The margin in `capacity` makes up for that, so no block ever stands for two messages.
"""

import math

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Floats, Integers
from raptorsim.native.jit import kernel, lean_helper
from raptorsim.shaping.boltzmann import energies, narrowest

LONGEST = 1 << 15
# Widths are whole numbers in a float. One that gets narrower than this takes in the next piece of the message.
_NARROWEST, _PIECE = 2.0**36, 16
_ROUNDED_UP = 1 + 2.0**-50
_AT_ONCE = 64


def capacity(counts: Integers) -> int:
    """The bits that the orders of a composition carry."""
    orders = (math.lgamma(counts.sum() + 1) - sum(map(math.lgamma, counts + 1))) / math.log(2)
    # Below 2^24 no width is rounded, and lgamma tells a power of two from its neighbours.
    return math.floor(orders + (1e-9 if orders < 24 else -0.005))


def likeliest(probabilities: Floats, length: int) -> Integers:
    """The composition that independent draws have most often."""
    counts = (probabilities * length).astype(np.int64)
    while counts.sum() < length:
        counts[np.argmax(probabilities / (counts + 1))] += 1
    return counts


def lightest(amplitudes: int, length: int, bits: int) -> Integers:
    """That of the narrowest Maxwell-Boltzmann distribution which carries the bits, or else the most even one."""
    return likeliest(narrowest(amplitudes, lambda p: capacity(likeliest(p, length)) >= bits), length)


class Composition:
    def __init__(self, amplitudes: int, length: int, bits: int | None, probabilities: Floats | None) -> None:
        counts = lightest(amplitudes, length, bits or 0) if probabilities is None else likeliest(probabilities, length)
        self.capacity, self.max_energy = capacity(counts), int(counts @ energies(amplitudes))
        self._counts, self._edges = counts, np.append(0, counts.cumsum())

    def probabilities(self, bits: int) -> Floats:
        return self._counts / self._counts.sum()

    def match(self, messages: Bits, ranks: Bits) -> None:
        # Zeros in front let the message end on a whole piece, and one more piece lets the kernel look ahead.
        padded = np.pad(messages, ((0, 0), (-messages.shape[1] % _PIECE, _PIECE)))
        pieces = np.packbits(padded, axis=1).view(">u2").astype(np.uint16)
        for first in range(0, len(ranks), _AT_ONCE):
            _match(self._edges, pieces[first : first + _AT_ONCE], messages.shape[1], ranks[first : first + _AT_ONCE])

    def unmatch(self, ranks: Bits, messages: Bits, is_word: NDArray[np.bool_]) -> None:
        _unmatch(self._edges, ranks, messages, is_word)


@lean_helper
def _cut(width: float, edge: float, left: int) -> float:
    """The floor of width * edge / left, where `edge` counts those left below a rank. It is exact on a narrow width."""
    return min(np.floor(width * (_ROUNDED_UP / left) * edge), width)  # type: ignore[no-any-return]


@kernel
def _match(first_edges: Integers, pieces: NDArray[np.uint16], bits: int, ranks: Bits) -> None:
    """The blocks advance together, so that the loops over them vectorise."""
    blocks, length = ranks.shape
    edges, state, read = np.empty((len(first_edges), blocks)), np.empty((5, blocks)), np.empty(blocks, np.uint64)
    widths, points, starts, stops, chosen = state[0], state[1], state[2], state[3], state[4]
    for block in range(blocks):
        starts[block], stops[block], points[block], read[block] = 0, 2 << (bits - 1) % _PIECE, pieces[block, 0], 1
        for rank in range(len(edges)):
            edges[rank, block] = first_edges[rank]
    last = np.uint64(pieces.shape[1] - 1)
    for place in range(length):
        for _ in range(1 if place else 3):
            for block in range(blocks):
                width = stops[block] - starts[block]
                is_due = (width < _NARROWEST) & (read[block] < last)
                scale = 1.0 + is_due * (2.0**_PIECE - 1)
                points[block] = (points[block] - starts[block]) * scale + is_due * pieces[block, read[block]]
                starts[block], stops[block], read[block] = 0, width * scale, read[block] + np.uint64(is_due)
        for block in range(blocks):
            widths[block], chosen[block] = stops[block], 0
        for rank in range(1, len(edges) - 1):
            for block in range(blocks):
                cut = _cut(widths[block], edges[rank, block], length - place)
                is_above = cut > points[block]
                starts[block] = max(starts[block], cut * (1.0 - is_above))
                stops[block] = min(stops[block], cut if is_above else np.inf)
                edges[rank, block] -= is_above
                chosen[block] += 1.0 - is_above
        for block in range(blocks):
            ranks[block, place] = np.int32(chosen[block])


@kernel
def _unmatch(first_edges: Integers, ranks: Bits, messages: Bits, is_word: NDArray[np.bool_]) -> None:
    length, bits = ranks.shape[1], messages.shape[1]
    for block in range(len(ranks)):
        edges, sums = first_edges.copy(), np.zeros(bits, np.int64)
        width, unread = 2.0 * (1 << (bits - 1) % _PIECE), (bits - 1) // _PIECE
        for place, rank in enumerate(ranks[block]):
            while unread and 0 < width < _NARROWEST:
                width, unread = width * 2.0**_PIECE, unread - 1
            start = _cut(width, edges[rank], length - place)
            width = _cut(width, edges[rank + 1], length - place) - start
            sums[_PIECE * unread] += int(start)
            for above in range(rank + 1, len(edges)):
                edges[above] -= 1
        carry, is_word[block] = 0, width > 0
        for bit in range(bits):
            carry += sums[bit]
            messages[block, bits - 1 - bit], carry = carry & 1, carry >> 1

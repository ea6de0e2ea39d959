"""Ordered statistics: the likeliest of the words that differ from the hard decisions in few of the surest bits.

It always finds a word, and takes a CRC as part of the code, so neither confirms anything. A word's margin is the lesser
of two log-likelihood ratios: against the next best that the search saw, and against all the words of a random code
with as many message bits, which stands for those that it did not see.
"""

import math
from collections.abc import Callable

import numpy as np

from raptorsim.aliases import Bits, Floats, Indices, Integers, Singles
from raptorsim.decoder.acceptance import CONFIDENT_LLR
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.near_ml.beliefs import NodeGraph
from raptorsim.decoder.near_ml.search import Search, search
from raptorsim.errors import InputError
from raptorsim.gf2.rows import Rows, joined, row_sums
from raptorsim.gf2.words import frames_of, words_of
from raptorsim.native.memory import aligned_zeros
from raptorsim.system.memory import require_memory

# Costs are whole multiples of 1 / _UNITS, up to _DEAREST for a group.
_UNITS, _DEAREST = 4096, 60
# In table look-ups, of which a core makes about two a nanosecond: the most for a frame, and between looks at a run.
_MOST_WORK, _CALL_WORK = 1e10, 2e8
# With no more message bits or redundant bits than this, belief propagation often accepts a word that is not the best.
_FEW_BITS = 32


def work_of(k: int, bits: int, order: int) -> float:
    """Of one search, for k message bits. A candidate is dropped after about half of its bytes."""
    return k * k * (k + bits) / 128 + sum(math.comb(k, flips) for flips in range(max(1, order) + 1)) * (8 + bits / 16)


def check_size(k: int, bits: int, order: int, searches: int = 1) -> None:
    """Refuse what takes many seconds a frame, and so hours a curve."""

    def fits(length: int, order: int) -> bool:
        return searches * work_of(length, bits * length // k, order) <= _MOST_WORK

    if not fits(k, order):
        longest = next((2**power for power in range(20, 0, -1) if fits(2**power, order)), 1)
        lower = next((f"osd {own}, or " for own in range(order, -1, -1) if fits(k, own)), "")
        raise InputError(f"osd {order} on {k} message bits would take hours: use {lower}k = {longest} at this rate")


def searches_every_frame(k: int, bits: int) -> bool:
    return min(k, bits - k) <= _FEW_BITS


class OrderedStatistics:
    """For frames that send the `bits` with these numbers, plus the `scrambler`. `members` is as in `Received`.

    The nodes are the columns, a 0 that pads groups, and the outputs in the order of their arrival.
    """

    def __init__(self, code: CodeGraph, bits: Integers, scrambler: Bits, members: Indices | None, order: int) -> None:
        self._code, self._order, n = code, order, code.n
        sent = np.arange(len(bits))[:, None] if members is None else members
        if sent.shape[1] > 8:
            raise InputError("osd with iterative demapping takes at most 256 points in the plane: demap once")
        self._flips = np.append(scrambler, 0).take(sent, mode="clip") @ (1 << np.arange(sent.shape[1])[::-1])
        numbers, firsts, inverse = np.unique(np.append(bits, -1).take(sent, mode="clip"), True, True)
        outputs = np.flatnonzero(numbers >= n)[np.argsort(firsts[numbers >= n])]
        nodes = np.where(numbers < 0, n, numbers)
        nodes[outputs] = n + 1 + np.arange(len(outputs))
        self._groups: Integers = nodes[inverse].reshape(sent.shape)
        self._receptions = np.argsort(np.argsort(firsts))[inverse.ravel()]
        if members is None:  # the receptions of a bit add up
            self._groups = self._groups[np.sort(firsts)]
        sums = code.rows_of(numbers[outputs])
        self._checks = joined([code.checks, sums.extended(nodes[outputs])])
        self._graph = NodeGraph(code.checks, n + 1, nodes[:0])
        self._pack(sums)

    def decode(
        self, values: Singles, guesses: Bits, watch: Callable[[], None] = lambda: None
    ) -> tuple[Bits, Floats, Integers]:
        """Each frame's message, margin and candidates, from the first `values` of a `Received`.

        `guesses` has a message for each frame that competes too, or no bits.
        """
        work = work_of(len(self._code.message_columns), self._groups[: values.shape[2]].size, self._order)
        size, parts = 1 + int(_CALL_WORK / (work + 100 * values[:, 0].size)), []
        for first in range(0, len(guesses), size):
            parts.append(
                self._choose(self._likelihoods(values[:, first : first + size]), guesses[first : first + size])
            )
            watch()
        return tuple(map(np.concatenate, zip(*parts, strict=True)))  # type: ignore[return-value]

    def _pack(self, sums: Rows) -> None:
        """The generator as `search` takes it, and the place of each node in its words."""
        code, (groups, levels), k = self._code, self._groups.shape, len(self._code.message_columns)
        byte, within = np.divmod(np.arange(groups)[:, None], 8 // levels)
        slots = 64 * (code.n // 64 + 1) + 8 * byte + within * levels + np.arange(levels)[::-1]
        sources = np.full(64 * (slots.max(initial=code.n) // 64 + 1), code.n)
        sources[: code.n], sources[slots] = np.arange(code.n), self._groups
        self._places = np.unique(sources, return_index=True)[1].astype(np.int32)
        # Whole vectors of rows, and room for a word in each.
        rows = max(k, len(sources) // 64) // 32 * 32 + 32
        require_memory(2 * rows * len(sources), f"ordered statistics on {k} message bits")
        columns = code.words(words_of(np.eye(rows, k, dtype=np.uint8)))
        blocks = np.hstack([columns, 0 * columns[:, :1], row_sums(sums, columns)]).take(sources, axis=1)
        words = np.packbits(frames_of(blocks, 0, rows, np.zeros(len(sources), np.uint8)), axis=1, bitorder="little")
        self._generator = words.view("<u8").T.copy()

    def _likelihoods(self, values: Singles) -> Singles:
        """Descrambled, of shape (labels, frames, groups), with 1 for a group's likeliest label."""
        flips = self._flips[: values.shape[2]]
        if len(values) > 1:
            values = np.take_along_axis(values, np.arange(len(values))[:, None, None] ^ flips, axis=0) + 1e-37
            return np.maximum(values / values.max(axis=0), np.float32(math.exp(-_DEAREST)), order="C")
        llrs, receptions = values[0] * (1 - 2 * flips).astype(np.float32), self._receptions[: len(flips)]
        if (distinct := receptions.max(initial=-1) + 1) < len(receptions):
            llrs, each = np.zeros((len(llrs), distinct), np.float32), llrs
            np.add.at(llrs.T, receptions, each.T)
        return np.exp(np.clip([llrs, -llrs], -_DEAREST, 0))

    def _beliefs(self, likelihoods: Singles, sent: Integers) -> Floats:
        graph, code = self._graph, self._code
        if len(graph.sent) != len(sent):
            nodes = int(sent.max(initial=code.n)) + 1
            graph = self._graph = NodeGraph(
                self._checks.first(len(code.checks.degrees) + nodes - code.n - 1), nodes, sent
            )
        return graph.summed_beliefs(likelihoods)

    def _choose(self, likelihoods: Singles, guesses: Bits) -> tuple[Bits, Floats, Integers]:
        code, (_, frames, count), k = self._code, likelihoods.shape, len(self._code.message_columns)
        sent, sent_words = self._groups[:count].ravel(), -(-count // (8 // self._groups.shape[1] * 8))
        beliefs = self._beliefs(likelihoods, sent)
        # A stable sort of short numbers is quick, and the same on every machine.
        ranked = np.argsort(~np.minimum(np.abs(beliefs) * 100, 65535).astype(np.uint16), axis=1, kind="stable")
        # A random code is the first rival. It repeats no bit, and each repeat can double a wrong word's chance.
        doublings = k + len(sent) - len(np.unique(sent[sent != code.n]))
        scores = np.tile([1 << 60, 0, 0], (frames, 1)).astype(np.int64)
        scores[:, 1] = -_UNITS * (np.log(likelihoods.mean(axis=0)).sum(axis=1, dtype=float) + doublings * math.log(2))
        chosen = np.zeros((frames, code.n // 64 + 1 + sent_words), np.uint64)
        given = Search(self._places, ranked, beliefs, guesses.copy(), chosen, scores, CONFIDENT_LLR * _UNITS)
        costs = np.rint(np.log(likelihoods) * -_UNITS).astype(np.int32)
        room = aligned_zeros((chosen.shape[1] + 4, self._generator.shape[1]), np.uint64)
        search(self._generator, k, self._order, costs, given, room, aligned_zeros((8 * sent_words, 256), np.int32))
        messages = np.unpackbits(chosen.view(np.uint8), axis=1, bitorder="little")[:, code.message_columns]
        return messages, (scores[:, 1] - scores[:, 0]) / _UNITS, scores[:, 2]

"""Ordered statistics: the likeliest of the words that differ from the hard decisions in few of the surest bits.

It always finds a word, and takes a CRC as part of the code, so neither confirms anything. A word's margin is the lesser
of two log-likelihood ratios: against the next best that the search saw, and against all the words of a random code
with as many message bits, which stands for those that it did not see.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Bits, Floats, Indices, Integers, Singles
from raptorsim.decoder.acceptance import CONFIDENT_LLR
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.near_ml.beliefs import summed_beliefs
from raptorsim.decoder.near_ml.search import Findings, search
from raptorsim.errors import InputError
from raptorsim.gf2.rows import Rows, joined, row_sums
from raptorsim.gf2.words import frames_of, words_of
from raptorsim.system.memory import require_memory

# Costs are whole multiples of 1 / _UNITS, up to _DEAREST for a group.
_UNITS, _DEAREST = 4096, 60
# In table look-ups, of which a core makes about three a nanosecond: the most for a frame, and for a call of a kernel.
_MOST_WORK, _CALL_WORK = 1e10, 2e8
# With no more message bits or redundant bits than this, belief propagation often accepts a word that is not the best.
_FEW_BITS = 32


class Choices(NamedTuple):
    """For each frame. A word is accepted if its margin reaches `CONFIDENT_LLR`."""

    messages: Bits
    margins: Floats
    candidates: Integers


def work_of(k: int, bits: int, order: int) -> float:
    """Of one search, for k message bits. A candidate is dropped after about half of its bytes."""
    return k * k * (k + bits) / 128 + sum(math.comb(k, flips) for flips in range(max(1, order) + 1)) * (8 + bits / 16)


def check_size(k: int, bits: int, order: int, searches: int = 1) -> None:
    """Refuse what takes many seconds a frame, and so hours a curve."""

    def fits(share: float, order: int) -> bool:
        return searches * work_of(round(share * k), round(share * bits), order) <= _MOST_WORK

    if not fits(1, order):
        longest = next(length for length in 2 ** np.arange(20, -1, -1) if fits(length / k, order))
        lower = "".join([f"osd {own}, or " for own in range(order) if fits(1, own)][-1:])
        raise InputError(f"osd {order} on {k} message bits would take hours: use {lower}k = {longest} at this rate")


def searches_every_frame(k: int, bits: int) -> bool:
    return min(k, bits - k) <= _FEW_BITS


class OrderedStatistics:
    """For frames that send the `bits` with these numbers, plus the `scrambler`. `members` is as in `Received`.

    The nodes are the columns, a 0 that pads groups, and the outputs in the order of their arrival.
    """

    def __init__(self, code: CodeGraph, bits: Integers, scrambler: Bits, members: Indices | None, order: int) -> None:
        self._code, self._order, self._is_joint, n = code, order, members is not None, code.n
        members = np.arange(len(bits), dtype=np.int32)[:, None] if members is None else members
        if (levels := members.shape[1]) > 8:
            raise InputError("osd with iterative demapping takes at most 256 points in the plane: demap once")
        self._flips = np.append(scrambler, 0).take(members, mode="clip") @ (1 << np.arange(levels)[::-1])
        numbers, firsts, inverse = np.unique(np.append(bits, -1).take(members, mode="clip"), True, True)
        outputs = np.flatnonzero(numbers >= n)[np.argsort(firsts[numbers >= n])]
        nodes = np.where(numbers < 0, n, numbers).astype(np.int32)
        nodes[outputs] = n + 1 + np.arange(len(outputs))
        self._groups = nodes[inverse].reshape(members.shape)
        sums, own = code.rows_of(numbers[outputs]), np.arange(len(outputs) + 1)
        with_nodes = Rows(sums.indptr + own, np.insert(sums.indices, sums.indptr[1:], nodes[outputs]))
        self._checks = joined([code.checks, with_nodes])
        if not self._is_joint:  # the receptions of a bit add up
            self._receptions = np.argsort(np.argsort(firsts))[inverse].ravel()
            self._groups = self._groups[np.sort(firsts)]
        self._pack(sums)

    def decode(
        self, values: Singles, count: int, guesses: Bits | None = None, watch: Callable[[], None] = lambda: None
    ) -> Choices:
        """From the first `count` of the `values` of a `Received`. `guesses` are messages to weigh as well."""
        frames, k = values.shape[1], len(self._code.message_columns)
        guesses = np.zeros((frames, 0), np.uint8) if guesses is None else guesses
        size, parts = 1 + int(_CALL_WORK / (work_of(k, self._groups[:count].size, self._order) + 1e3 * count)), []
        for first in range(0, frames, size):
            likelihoods = self._likelihoods(values[:, first : first + size, :count])
            parts.append(self._choose(likelihoods, np.ascontiguousarray(guesses[first : first + size])))
            watch()
        return Choices(*map(np.concatenate, zip(*parts, strict=True)))

    def _pack(self, sums: Rows) -> None:
        """The generator as `search` takes it, and the place of each node in its words."""
        code, (groups, levels), k = self._code, self._groups.shape, len(self._code.message_columns)
        byte, within = np.divmod(np.arange(groups)[:, None], 8 // levels)
        start = 64 * (code.n // 64 + 1)
        slots = start + 8 * byte + within * levels + np.arange(levels)[::-1]
        sources = np.full(64 * (slots.max(initial=start - 1) // 64 + 1), code.n)
        sources[: code.n], sources[slots] = np.arange(code.n), self._groups
        self._places = np.unique(sources, return_index=True)[1].astype(np.int32)
        require_memory(2 * k * len(sources), f"ordered statistics on {k} message bits")
        columns = code.words(words_of(np.eye(k + 1, k, dtype=np.uint8)))
        blocks = np.hstack([columns, 0 * columns[:, :1], row_sums(sums, columns)]).take(sources, axis=1)
        words = np.packbits(frames_of(blocks, 0, k + 1, np.zeros(len(sources), np.uint8)), axis=1, bitorder="little")
        self._generator = np.ascontiguousarray(words.view("<u8").T)

    def _likelihoods(self, values: Singles) -> Singles:
        """Descrambled, of shape (labels, frames, groups), with 1 for a group's likeliest label."""
        flips = self._flips[: values.shape[2]]
        if self._is_joint:
            values = np.take_along_axis(values, np.arange(len(values))[:, None, None] ^ flips, axis=0)
            values = np.maximum(values, np.finfo(np.float32).tiny)
            return np.maximum(values / values.max(axis=0), np.float32(math.exp(-_DEAREST)), order="C")
        llrs, receptions = values[0] * (1 - 2 * flips).astype(np.float32), self._receptions[: len(flips)]
        if (distinct := receptions.max(initial=-1) + 1) < len(receptions):
            llrs, each = np.zeros((len(llrs), distinct), np.float32), llrs
            np.add.at(llrs.T, receptions, each.T)
        return np.exp(np.clip([llrs, -llrs], -_DEAREST, 0))

    def _choose(self, likelihoods: Singles, guesses: Bits) -> Choices:
        code, (labels, frames, count), k = self._code, likelihoods.shape, len(self._code.message_columns)
        groups = self._groups[:count]
        nodes, per_byte = int(groups.max(initial=code.n)) + 1, 8 // groups.shape[1]
        indptr = self._checks.indptr[: len(code.checks.indptr) + nodes - code.n - 1]
        beliefs = summed_beliefs(Rows(indptr, self._checks.indices[: indptr[-1]]), groups, likelihoods, nodes)
        # A stable sort of short numbers is quick, and the same on every machine.
        ranked = np.argsort(~(np.abs(beliefs) * 100).astype(np.uint16), axis=1, kind="stable")
        bits = self._places[ranked], np.take_along_axis(beliefs < 0, ranked, axis=1).view(np.uint8)
        costs = np.rint(np.log(likelihoods) * -_UNITS).astype(np.int32), per_byte
        found = Findings(np.empty((frames, k), np.uint8), *np.empty((3, frames), np.int64))
        generator = self._generator[: code.n // 64 + 1 - -count // (8 * per_byte)]
        search(generator, code.message_columns, *bits, *costs, guesses, self._order, CONFIDENT_LLR * _UNITS, found)
        # A random code repeats no bit. Each repeat makes a wrong word at most twice as likely to fit.
        repeats = groups.size - len(np.unique(groups[groups != code.n]))
        chance = np.log(likelihoods.sum(axis=0) / labels).sum(axis=1, dtype=float) + (k + repeats) * math.log(2)
        margins = np.minimum(found.leads / _UNITS, -found.costs / _UNITS - chance)
        return Choices(found.messages, margins, found.candidates)

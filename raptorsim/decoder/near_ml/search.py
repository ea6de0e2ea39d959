"""The kernel of ordered statistics (Fossorier and Lin, 1995).

A word is packed: the code's columns, and from a whole 64 bits on the sent bits, a few groups in each byte. Its cost is
minus the log of its likelihood, which is a table look-up for each of those bytes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Indices, Integers, Words
from raptorsim.native.jit import kernel, lean_helper, lean_kernel

_ONE, _BYTE = np.uint64(1), np.uint64(255)
_NO_WORD = 1 << 60


class Findings(NamedTuple):
    """For each frame: the best word's message, its cost, and by how much the next best costs more."""

    messages: Bits
    costs: Integers
    leads: Integers
    candidates: Integers


class _Ranking(NamedTuple):
    """The `best` word so far. `state` has its cost, that of the next best up to `lead` more, and the words seen."""

    tables: NDArray[np.int32]
    best: Words
    state: Integers
    lead: int


@kernel
def search(
    generator: Words,
    message_columns: Indices,
    places: Indices,
    ones: Bits,
    costs: NDArray[np.int32],
    per_byte: int,
    guesses: Bits,
    order: int,
    lead: int,
    findings: Findings,
) -> None:
    """`generator[:, i]` is the word of message bit i, and the last is 0. `costs` is (labels, frames, groups).

    Each frame has the `places` of its bits from the surest down, marks which of those seem `ones`, and may have one of
    the `guesses` as a further candidate. No next best is sought beyond that `lead`.
    """
    size, k = len(generator), generator.shape[1] - 1
    tables = np.empty((8 * -(-costs.shape[2] // (8 * per_byte)), 256), np.int32)
    masks = np.empty(k + 1, np.uint64)
    for frame in range(len(places)):
        _tabulate(costs, frame, per_byte, tables)
        rows, word = generator.copy(), np.zeros(size, np.uint64)
        ranking = _Ranking(tables, np.zeros(size, np.uint64), np.zeros(3, np.int64), lead)
        ranking.state[0] = ranking.state[1] = _NO_WORD
        for row in range(guesses.shape[1]):
            _flip(rows, row if guesses[frame, row] else k, word)
        _offer(rows, word, k, k + (guesses.shape[1] > 0), ranking)
        _eliminate(rows, places[frame], ones[frame], masks)
        for index in range(size):
            word[index], rows[index, k] = rows[index, k], 0
        _offer(rows, word, 0 if order else k, k + 1, ranking)
        for first in range(k if order > 1 else 0):
            _flip(rows, first, word)
            _offer(rows, word, first + 1, k, ranking)
            for second in range(first + 1, k if order > 2 else 0):
                _flip(rows, second, word)
                _offer(rows, word, second + 1, k, ranking)
                _flip(rows, second, word)
            _flip(rows, first, word)
        cost, word = ranking.state[0], ranking.best.copy()
        for bit, column in enumerate(message_columns):
            findings.messages[frame, bit] = word[column >> 6] >> np.uint64(column & 63) & _ONE
        # The best word's neighbours are its likeliest rivals, and may lie beyond the order. They only cast doubt.
        _offer(rows, word, 0, k, ranking)
        findings.costs[frame], findings.candidates[frame] = cost, ranking.state[2]
        findings.leads[frame] = ranking.state[1] - cost if ranking.state[0] == cost else 0


@lean_helper
def _tabulate(costs: NDArray[np.int32], frame: int, per_byte: int, tables: NDArray[np.int32]) -> None:
    """The first group of a byte has its lowest bits. Groups that have not come cost nothing."""
    for byte in range(len(tables)):
        table, filled = tables[byte], 1
        table[0] = 0
        for group in range(byte * per_byte, (byte + 1) * per_byte):
            for label in range(len(costs) - 1, -1, -1):
                cost, part = costs[label, frame, group] if group < costs.shape[2] else 0, table[label * filled :]
                for index in range(filled):
                    part[index] = table[index] + cost
            filled *= len(costs)


@lean_helper
def _eliminate(rows: Words, places: Indices, ones: Bits, masks: Words) -> None:
    """Make the generator systematic in the first places that are independent, and its last word agree with them."""
    rank, k = 0, len(masks) - 1
    for step in range(len(places)):
        holder, shift, found = rows[places[step] >> 6], np.uint64(places[step] & 63), rank
        while found < k and not holder[found] >> shift & _ONE:
            found += 1
        if found == k:
            continue
        for index in range(len(rows)):
            rows[index, rank], rows[index, found] = rows[index, found], rows[index, rank]
        for row in range(k + 1):
            masks[row] = np.uint64(0) - (holder[row] >> shift & _ONE)
        masks[rank], masks[k] = 0, masks[k] ^ (np.uint64(0) - np.uint64(ones[step]))
        for index in range(len(rows)):
            part, pivot = rows[index], rows[index, rank]
            for row in range(k + 1 if pivot else 0):
                part[row] ^= masks[row] & pivot
        rank += 1


@lean_helper
def _flip(rows: Words, row: int, word: Words) -> None:
    for index in range(len(word)):
        word[index] ^= rows[index, row]


@lean_kernel
def _offer(rows: Words, word: Words, start: int, stop: int, ranking: _Ranking) -> None:
    """Rank the sums of the word and each of these rows."""
    tables, state, best = ranking.tables, ranking.state, ranking.best
    sent = len(word) - len(tables) // 8
    state[2] += stop - start
    for row in range(np.uintp(start), np.uintp(stop)):
        cost = 0
        for index in range(len(tables) // 8):
            bits = word[np.uintp(sent + index)] ^ rows[np.uintp(sent + index), row]
            for byte in range(8):
                cost += tables[np.uintp(8 * index + byte), bits >> np.uint64(8 * byte) & _BYTE]
            if cost >= state[1]:
                break
        if cost < state[0]:
            state[0], state[1] = cost, min(state[0], cost + ranking.lead)
            for index in range(len(word)):
                best[index] = word[index] ^ rows[index, row]
        elif cost < state[1]:
            for index in range(len(word)):
                if best[index] != word[index] ^ rows[index, row]:
                    state[1] = cost

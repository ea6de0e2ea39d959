"""The kernel of ordered statistics (Fossorier and Lin, 1995).

A word is packed: the code's columns, and from a whole 64 bits on the sent bits, a few groups in each byte. Its cost is
minus the log of its likelihood, which takes a table look-up for each of those bytes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Floats, Indices, Integers, Words
from raptorsim.native.jit import lean_helper, lean_kernel

_ONE, _BYTE = np.uint64(1), np.uint64(255)


class Search(NamedTuple):
    """Nodes lie at these `places` of a word. Each frame has them `ranked` from the surest down, by their `beliefs`.

    `guesses` are messages that compete too, or are empty. The search fills in the `chosen` word, which starts as 0.
    `scores` has its cost, that of its best rival, and the words seen. No rival is sought beyond a `lead`.
    """

    places: Indices
    ranked: Integers
    beliefs: Floats
    guesses: Bits
    chosen: Words
    scores: Integers
    lead: int


@lean_kernel
def search(
    generator: Words, k: int, order: int, costs: NDArray[np.int32], given: Search, rows: Words, tables: Indices
) -> None:
    """`generator[:, i]` is the word of message bit i, and 0 from `k` on. `costs` is (labels, frames, groups).

    `rows` is room for the generator, two more words and two more rows. `tables` has 256 entries for each sent byte.
    """
    size, spare = given.chosen.shape[1], rows[given.chosen.shape[1] :]
    masks, unused, word, best = spare[0], spare[1], spare[2, :size], spare[3, :size]
    for frame in range(len(given.chosen)):
        chosen, scores, ranking = (
            given.chosen[frame],
            given.scores[frame],
            (tables, best, given.scores[frame], given.lead),
        )
        _tabulate(costs, frame, tables)
        for index in range(size):
            _copy(generator[index], rows[index])
        for row in range(given.guesses.shape[1]):
            _flip(rows, row if given.guesses[frame, row] else k, chosen)
        _offer(chosen, rows, k, k + (given.guesses.shape[1] > 0), *ranking)
        _eliminate(rows[:size], k, given, frame, masks, unused)
        for index in range(size):
            word[index], rows[index, k] = rows[index, k], 0
        _offer(word, rows, 0 if order else k, k + 1, *ranking)
        for is_last in (order < 2, True):
            # The best word's neighbours are its likeliest rivals. Where they lie beyond the order they only cast doubt.
            cost = scores[0]
            _copy(best, chosen)
            _offer(chosen, rows, np.int64(0), k, *ranking)  # type: ignore[arg-type]
            if is_last or scores[1] >= cost + given.lead:
                break
            for first in range(k):
                _flip(rows, first, word)
                _offer(word, rows, first + 1, k, *ranking)
                for second in range(first + 1, k if order > 2 else 0):
                    _flip(rows, second, word)
                    _offer(word, rows, second + 1, k, *ranking)
                    _flip(rows, second, word)
                _flip(rows, first, word)
        scores[0] = cost


@lean_helper
def _tabulate(costs: NDArray[np.int32], frame: int, tables: Indices) -> None:
    """The first group of a byte has its lowest bits. Groups that have not come cost nothing."""
    group = 0
    for table in tables:
        table[0], filled = 0, 1
        while filled * len(costs) <= 256:
            for label in range(1, len(costs)):
                cost, part = costs[label, frame, group] if group < costs.shape[2] else 0, table[label * filled :]
                for index in range(filled):
                    part[index] = table[index] + cost
            cost = costs[0, frame, group] if group < costs.shape[2] else 0
            for index in range(filled):
                table[index] += cost
            filled, group = filled * len(costs), group + 1


@lean_helper
def _eliminate(rows: Words, k: int, given: Search, frame: int, masks: Words, unused: Words) -> None:
    """Make the generator systematic in the first nodes that are independent, and its word k agree with them."""
    for row in range(len(unused)):
        unused[row] = row + 1 if row < k else 0
    rank = 0
    for node in given.ranked[frame]:
        holder, shift, found = rows[given.places[node] >> 6], np.uint64(given.places[node] & 63), np.uint64(0)
        for row in range(len(masks) if rank < k else 0):
            masks[row] = np.uint64(0) - (holder[row] >> shift & _ONE)
            found = max(found, masks[row] & unused[row])
        if found:
            found, rank = found - _ONE, rank + 1
            masks[found] = unused[found] = 0
            masks[k] ^= np.uint64(0) - np.uint64(given.beliefs[frame, node] < 0)
            for index in range(len(rows)):
                pivot = rows[index, found]
                for row in range(len(masks) if pivot else 0):
                    rows[index, row] ^= masks[row] & pivot


@lean_helper
def _copy(source: Words, target: Words) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@lean_helper
def _flip(rows: Words, row: int, word: Words) -> None:
    for index in range(len(word)):
        word[index] ^= rows[index, row]


@lean_kernel
def _offer(
    word: Words, rows: Words, start: int, stop: int, tables: Indices, best: Words, scores: Integers, lead: int
) -> None:
    """Rank the sums of the word and each of these rows."""
    sent, limit = len(word) - len(tables) // 8, max(scores[0], scores[1])
    scores[2] += stop - start
    for row in range(np.uintp(start), np.uintp(stop)):
        cost = 0
        for index in range(len(tables) // 8):
            bits = word[np.uintp(sent + index)] ^ rows[np.uintp(sent + index), row]
            for byte in range(8):
                cost += tables.flat[np.uintp(256 * (8 * index + byte)) + (bits >> np.uint64(8 * byte) & _BYTE)]
            if cost >= limit:
                break
        else:
            differs = False
            for index in range(len(word)):
                differs |= best[index] != word[index] ^ rows[index, row]
                best[index] = word[index] ^ rows[index, row] if cost < scores[0] else best[index]
            if differs or cost < scores[0]:
                scores[0], scores[1] = min(cost, scores[0]), min(scores[1], max(cost, scores[0]), cost + lead)
            limit = max(scores[0], scores[1])

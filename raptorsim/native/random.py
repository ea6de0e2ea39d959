"""Counter-based random words: word i of a stream depends on the stream's key and on i alone.

Sender and receiver must agree on graphs, and workers on frames, whatever their numpy version. So nothing
here comes from numpy's generators, whose streams may change.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Indices
from raptorsim.native.jit import helper, kernel
from raptorsim.native.memory import prefetch_item

Word = np.uint64

_GOLDEN = Word(0x9E3779B97F4A7C15)
# Swaps whose places are drawn together, so that their cache misses overlap.
_BATCH = 128


def stream_key(*labels: str | int) -> Word:
    """The key of the stream with these labels: the start of the SHA-256 of them, joined by spaces."""
    return Word(int.from_bytes(hashlib.sha256(" ".join(map(str, labels)).encode()).digest()[:8], "big"))


@helper
def mixed(word: Word) -> Word:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014), a bijection."""
    word = (word ^ (word >> Word(30))) * Word(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> Word(27))) * Word(0x94D049BB133111EB)
    return word ^ (word >> Word(31))


@helper
def counter_word(index: int) -> Word:
    """The part of `random_word` that all streams share. Without its mix, they would be shifts of one sequence."""
    return mixed(Word(index + 1) * _GOLDEN)


@helper
def random_word(key: Word, index: int) -> Word:
    return mixed(key ^ counter_word(index))


@helper
def random_below(key: Word, index: int, bound: int) -> int:
    """A whole number in [0, bound), for bound below 2^27; the bias is under bound / 2^37."""
    return np.int64(((random_word(key, index) >> Word(27)) * Word(bound)) >> Word(37))  # type: ignore[return-value]


@kernel
def random_words(key: Word, start: int, count: int) -> NDArray[np.uint64]:
    words = np.empty(count, np.uint64)
    for index in range(count):
        words[index] = random_word(key, start + index)
    return words


@kernel
def shuffle(values: Indices, key: Word) -> None:
    """Fisher-Yates, in place."""
    others = np.empty(_BATCH, np.int64)
    for top in range(len(values) - 1, 0, -_BATCH):
        steps = min(_BATCH, top)
        for step in range(steps):
            others[step] = random_below(key, top - step, top - step + 1)
        for step in range(steps):
            prefetch_item(values, others[step])
        for step in range(steps):
            last, other = np.uintp(top - step), np.uintp(others[step])
            values[last], values[other] = values[other], values[last]

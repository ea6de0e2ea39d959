"""The matcher as users call it."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Bits, Floats, Integers
from raptorsim.arguments.arrays import check_bits, check_numbers
from raptorsim.arguments.values import check_choice, check_integer
from raptorsim.errors import InputError
from raptorsim.link.constellation import check_probabilities, entropy
from raptorsim.shaping.boltzmann import energies
from raptorsim.shaping.composition import LONGEST, Composition
from raptorsim.shaping.sphere import Sphere

MATCHERS: dict[str, type[Sphere | Composition]] = {"ess": Sphere, "ccdm": Composition}
_MOST_AMPLITUDES = 32


class Matcher:
    """Turns `bits` bits into a block of `length` amplitudes, of which there are 1, 3, ..., 2 * `amplitudes` - 1.

    "ess" takes the first blocks, in lexical order, of the smallest sphere that holds enough. "ccdm" takes the orders of
    one composition. No block's squares add up to more than `max_energy`. With `probabilities`, "ccdm" takes the nearest
    composition and "ess" their mean energy as its bound; `bits` is then by default all that fit.

    >>> matcher = Matcher("ess", amplitudes=4, length=4, bits=4)
    >>> matcher.match([0, 1, 1, 0]).tolist(), matcher.max_energy
    ([1, 3, 1, 1], 28)
    """

    def __init__(
        self,
        kind: str,
        amplitudes: int,
        length: int,
        bits: int | None = None,
        *,
        probabilities: ArrayLike | None = None,
    ) -> None:
        self.kind = check_choice("a matcher", kind, MATCHERS)
        self.amplitudes = check_integer("amplitudes", amplitudes, 2, _MOST_AMPLITUDES)
        self.length = check_integer("length", length, 1, LONGEST)
        if bits is not None or probabilities is None:
            bits = check_integer("bits", bits, 1, (self.amplitudes**self.length).bit_length() - 1)
        wanted = None if probabilities is None else check_probabilities(probabilities)
        if wanted is not None and len(wanted) != amplitudes:
            raise InputError(f"probabilities must have a value for each of {amplitudes} amplitudes, not {len(wanted)}")
        self._words = MATCHERS[self.kind](self.amplitudes, self.length, bits, wanted)
        self.bits, self.max_energy = bits or max(1, self._words.capacity), self._words.max_energy
        if self.bits > self._words.capacity:
            what = f"{self.kind} on {length} amplitudes{'' if wanted is None else ' of these probabilities'}"
            raise InputError(f"{what} carries at most {self._words.capacity} bits, not {self.bits}")

    def __repr__(self) -> str:
        return f"Matcher({self.kind!r}, amplitudes={self.amplitudes}, length={self.length}, bits={self.bits})"

    @cached_property
    def probabilities(self) -> Floats:
        """How often each amplitude is sent, over all messages."""
        return self._words.probabilities(self.bits)

    @property
    def mean_energy(self) -> float:
        """Of an amplitude, over all messages."""
        return float(self.probabilities @ energies(self.amplitudes))

    @property
    def rate_loss(self) -> float:
        """The entropy of `probabilities` less the bits carried, in bits an amplitude."""
        return entropy(self.probabilities) - self.bits / self.length

    def match(self, bits: ArrayLike) -> Integers:
        """Shape (bits,) to shape (length,), or a row for each block."""
        messages = check_bits("bits", bits, (1, 2))
        if messages.shape[-1] != self.bits:
            raise InputError(f"{self} takes {self.bits} bits a block, not {messages.shape[-1]}")
        ranks = self._ranks(messages.reshape(-1, self.bits)).astype(np.int64)
        return 2 * ranks.reshape(*messages.shape[:-1], self.length) + 1

    def unmatch(self, amplitudes: ArrayLike) -> Bits:
        """The inverse of `match`. It refuses a block that `match` never gives; `is_word` tells those apart."""
        messages, is_word = self._unmatched(amplitudes)
        if not is_word.all():
            raise InputError(f"block {is_word.argmin()} is no word of {self}")
        return messages

    def is_word(self, amplitudes: ArrayLike) -> NDArray[np.bool_]:
        """For a block, or for each row, whether `match` gives it."""
        return self._unmatched(amplitudes)[1][()]

    def _ranks(self, messages: Bits) -> Bits:
        """Of checked rows. The amplitude 2 r + 1 has the rank r."""
        self._words.match(messages, ranks := np.empty((len(messages), self.length), np.uint8))
        return ranks

    def _messages(self, ranks: Bits) -> tuple[Bits, NDArray[np.bool_]]:
        """Of checked rows, and whether each is a word. One that is not gives some bits all the same."""
        messages, is_word = np.empty((len(ranks), self.bits), np.uint8), np.empty(len(ranks), bool)
        self._words.unmatch(ranks, messages, is_word)
        return messages, is_word

    def _unmatched(self, amplitudes: ArrayLike) -> tuple[Bits, NDArray[Any]]:
        blocks = check_numbers("amplitudes", amplitudes, "iuf", (1, 2))
        if blocks.shape[-1] != self.length:
            raise InputError(f"{self} gives {self.length} amplitudes a block, not {blocks.shape[-1]}")
        if not (known := np.isin(blocks, np.arange(1, 2 * self.amplitudes, 2))).all():
            raise InputError(f"amplitudes must be odd, from 1 to {2 * self.amplitudes - 1}, not {blocks[~known][0]}")
        messages, is_word = self._messages((blocks // 2).astype(np.uint8, order="C").reshape(-1, self.length))
        return messages.reshape(*blocks.shape[:-1], self.bits), is_word.reshape(blocks.shape[:-1])

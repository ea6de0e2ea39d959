"""What a shaped frame's amplitudes carry, and the matchers that make them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np

from raptorsim.aliases import Bits, Integers
from raptorsim.link.constellation import Constellation
from raptorsim.shaping.composition import LONGEST
from raptorsim.shaping.matcher import Matcher

LOST = 2
# A sphere's table grows with the square of its length times its number of amplitudes.
_SPHERE_LENGTH, _SPHERE_SIZE = 1024, 4096


@dataclass(frozen=True)
class Amplitudes:
    """Those of `symbols` symbols of `qam`, in blocks of at most `longest`. `target` is as `Matcher`'s probabilities."""

    kind: str
    qam: Constellation
    symbols: int
    longest: int | None = None
    target: tuple[float, ...] | None = None

    @property
    def values(self) -> int:
        return len(self.qam.amplitudes) // 2

    @property
    def label_bits(self) -> int:
        """All that the symbols have, but their signs."""
        return self.symbols * (self.qam.bits_per_symbol - 2)

    @cached_property
    def lengths(self) -> list[int]:
        usual = LONGEST if self.kind == "ccdm" else min(_SPHERE_LENGTH, _SPHERE_SIZE // self.values)
        return _shares(2 * self.symbols, -(-2 * self.symbols // (self.longest or usual)))

    @cached_property
    def capacity(self) -> int:
        """The most bits that the blocks carry, if they share them evenly."""
        target = self.target or (1.0,) * self.values
        if self.kind == "ess" and self.target is None:
            return len(self.lengths) * self.lengths[-1] * (self.qam.levels - 1)
        return len(self.lengths) * _matcher(self.kind, self.values, self.lengths[-1], None, target).bits

    def matchers(self, bits: int) -> list[tuple[Matcher, int]]:
        """Each with the number of its blocks, in the frame's order."""
        blocks = groupby(zip(self.lengths, _shares(bits, len(self.lengths)), strict=True))
        return [(_matcher(self.kind, self.values, *sizes, self.target), len(list(same))) for sizes, same in blocks]

    def constellation(self, bits: int) -> Constellation:
        """The QAM with the probabilities that are really sent, rounded so that every CPU gets the same."""
        counts = np.sum([blocks * own.length * own.probabilities for own, blocks in self.matchers(bits)], axis=0)
        by_label = np.tile((counts / (4 * self.symbols))[self.ranks], 2)
        return Constellation(self.qam.name, probabilities=[float(f"{share:.8g}") for share in by_label])

    @property
    def ranks(self) -> Integers:
        """Of the amplitude with each label, from 0 for the smallest. The sign, of level 1, is no part of this label."""
        return self.qam.amplitudes[: self.values].argsort().argsort()

    def labels(self, messages: Bits) -> Bits:
        """Shape (frames, bits) to shape (frames, 2 * symbols)."""
        ranks, first = [], 0
        for matcher, blocks in self.matchers(messages.shape[1]):
            own, first = messages[:, first : first + blocks * matcher.bits], first + blocks * matcher.bits
            ranks.append(matcher._ranks(own.reshape(-1, matcher.bits)).reshape(len(own), -1))
        return self.ranks.argsort().astype(np.uint8).take(np.hstack(ranks))

    def messages(self, labels: Bits, bits: int) -> Bits:
        """The inverse, for labels that may be wrong. Each bit of a block that is no word is `LOST`."""
        ranks, messages, first = self.ranks.astype(np.uint8).take(labels), [], 0
        for matcher, blocks in self.matchers(bits):
            own, first = ranks[:, first : first + blocks * matcher.length], first + blocks * matcher.length
            found, is_word = matcher._messages(np.ascontiguousarray(own).reshape(-1, matcher.length))
            messages.append(np.where(is_word[:, None], found, np.uint8(LOST)).reshape(len(own), -1))
        return np.hstack(messages)


_matcher = lru_cache(maxsize=6)(lambda *sizes: Matcher(*sizes[:-1], probabilities=sizes[-1]))


def _shares(total: int, parts: int) -> list[int]:
    return [(total + part) // parts for part in reversed(range(parts))]

"""How a transport block falls into code blocks (3GPP TS 38.212, 5.2.2 and 7.2)."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from raptorsim.arguments.limits import MAX_K, MIN_K
from raptorsim.arguments.values import check_integer
from raptorsim.codes.nr.graph import LONGEST, NrGraph, standard_base_graph, standard_crc
from raptorsim.errors import InputError

BLOCK_CRC = 24


def check_split(name: Literal["k", "size"], given: object, rates: Iterable[float]) -> int:
    """The size of a transport block that the standard can send at each of these rates. `k` counts its CRC too."""
    length, rates = check_integer(name, given, MIN_K - 16 * (name == "size"), MAX_K), list(rates)

    def size_of(length: int) -> int:
        return length - standard_crc(length - 16) * (name == "k")

    def has_its_crc(length: int) -> bool:
        return name == "size" or size_of(length) + standard_crc(size_of(length)) == length

    def fits(length: int) -> bool:
        splits = (Segments(size_of(length), rate) for rate in rates)
        return has_its_crc(length) and all(split.k % split.blocks == 0 for split in splits)

    if not fits(length):
        below, above = (next(filter(fits, itertools.count(length, step))) for step in (-1, 1))
        cause = "does not split into equal code blocks" + " at every MCS" * (len(rates) > 1)
        cause = cause if has_its_crc(length) else "is no transport block: its CRC has 16 bits up to k = 3840, then 24"
        raise InputError(f"{name} = {length} {cause}; the nearest sizes are {below} and {above}")
    return size_of(length)


@dataclass(frozen=True)
class Segments:
    """A transport block of `size` bits before its CRC, at the target `rate`."""

    size: int
    rate: float

    @property
    def crc(self) -> int:
        return standard_crc(self.size)

    @property
    def k(self) -> int:
        return self.size + self.crc

    @property
    def base_graph(self) -> int:
        return standard_base_graph(self.k, self.crc, self.rate)

    @property
    def blocks(self) -> int:
        longest = LONGEST[self.base_graph]
        return 1 if self.k <= longest else -(-self.k // (longest - BLOCK_CRC))

    @cached_property
    def graph(self) -> NrGraph:
        """That of each code block, which has a CRC of its own unless it is the only one."""
        return NrGraph(self.k // self.blocks + BLOCK_CRC * (self.blocks > 1), self.base_graph)

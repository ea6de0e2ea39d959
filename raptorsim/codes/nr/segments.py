"""How a transport block falls into code blocks (3GPP TS 38.212, 5.2.2 and 7.2), and those blocks as one code."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from raptorsim.aliases import Integers, Words
from raptorsim.arguments.limits import MAX_STRETCH, MIN_K
from raptorsim.arguments.values import check_integer
from raptorsim.codes.crc import CRC24B, with_crc
from raptorsim.codes.nr.code import BufferedCode, CodeBlock
from raptorsim.codes.nr.graph import BaseGraph, NrGraph, standard_base_graph, standard_crc, table_of
from raptorsim.codes.nr.mcs import check_layers
from raptorsim.errors import InputError
from raptorsim.gf2.parity_code import Copies
from raptorsim.gf2.rows import Rows

_BLOCK_CRC = 24
# The standard's largest has 1,277,992 bits.
_MOST_BITS = 2_000_000


def check_split(
    name: Literal["k", "size"], given: object, rates: Iterable[float], base_graph: BaseGraph | None = None
) -> int:
    """The size of a transport block that the standard can send at each of these rates. `k` counts its CRC too."""
    length, rates = check_integer(name, given, MIN_K - 16 * (name == "size"), _MOST_BITS), list(rates)

    def size_of(length: int) -> int:
        return length - standard_crc(length - 16) * (name == "k")

    def has_its_crc(length: int) -> bool:
        return name == "size" or size_of(length) + standard_crc(size_of(length)) == length

    def fits(length: int) -> bool:
        splits = (Segments(size_of(length), rate, base_graph) for rate in rates)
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
    given_graph: BaseGraph | None = None
    layers: int = 1
    buffer_limit: int | None = None

    def __post_init__(self) -> None:
        limit = None if self.buffer_limit is None else check_integer("buffer_limit", self.buffer_limit, 1, MAX_STRETCH)
        vars(self).update(layers=check_layers(self.layers), buffer_limit=limit)

    @property
    def crc(self) -> int:
        return standard_crc(self.size)

    @property
    def k(self) -> int:
        return self.size + self.crc

    @property
    def base_graph(self) -> BaseGraph:
        return self.given_graph or standard_base_graph(self.k, self.crc, self.rate)

    @property
    def blocks(self) -> int:
        longest = table_of(self.base_graph).longest
        return 1 if self.k <= longest else -(-self.k // (longest - _BLOCK_CRC))

    @property
    def graph(self) -> NrGraph:
        """That of each code block, which has a CRC of its own unless it is the only one."""
        return NrGraph(self.k // self.blocks + _BLOCK_CRC * (self.blocks > 1), self.base_graph, self.buffer_limit)

    def code(self) -> BufferedCode:
        return CodeBlock(self.graph, self.crc, self.layers) if self.blocks == 1 else _SegmentedCode(self)


class _CheckedCopies(Copies):
    """Each copy has a CRC of its share of the message."""

    def _completed(self, shares: Words) -> Words:
        return with_crc(shares, _BLOCK_CRC, CRC24B)


class _SegmentedCode(BufferedCode):
    """The blocks' graphs side by side. The columns of all come first, and then the outputs of each in turn."""

    def __init__(self, segments: Segments) -> None:
        graph, blocks = segments.graph, segments.blocks
        self._block = CodeBlock(graph)
        self._outputs = len(graph.table.base) * graph.lifting - graph.core_checks
        copies = _CheckedCopies(self._block.parity, blocks, _BLOCK_CRC)
        super().__init__(copies, segments.crc, graph, blocks, segments.layers)

    def bits_at(self, positions: Integers) -> Integers:
        own, blocks = np.divmod(positions, self.blocks)
        bits, n = self._block.bits_at(own), self._block.n
        return np.where(bits < n, blocks * n + bits, self.n + blocks * self._outputs + bits - n)

    def output_rows(self, outputs: Integers) -> Rows:
        blocks, own = np.divmod(outputs, self._outputs)
        rows = self._block.output_rows(own)
        return Rows(rows.indptr, rows.indices + (blocks * self._block.n).astype(np.int32).repeat(rows.degrees))

"""What a decoder has to know of a code."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from raptorsim.aliases import Bits, Indices, Integers
from raptorsim.decoder.kernels.stopping import Acceptance
from raptorsim.decoder.kernels.tiles import Tiles, tiled
from raptorsim.gf2.rows import Rows, joined


class CodeGraph(ABC):
    """Parity checks on `n` columns, and a stream of those columns and of sums of them.

    Every bit that can be sent has a number: below n it is that column, and from n on an output.
    """

    n: int
    message_columns: Indices

    @property
    @abstractmethod
    def acceptance(self) -> Acceptance: ...

    @abstractmethod
    def bits_at(self, positions: Integers) -> Integers:
        """The number of the bit at each position of the stream."""

    def output_rows(self, outputs: Integers) -> Rows:
        """The columns that each of these rising outputs, counted from 0, adds up."""
        raise NotImplementedError(f"{self} has no outputs")

    def scrambler_at(self, positions: Integers) -> Bits:
        """What the stream itself adds to the bits at these positions."""
        return np.zeros(len(positions), np.uint8)

    def rows_of(self, bits: Integers) -> Rows:
        """The columns that the bits with these numbers add up."""
        if len(bits) and bits[0] >= self.n and (np.diff(bits) > 0).all():
            return self.output_rows(bits - self.n)
        distinct, places = np.unique(bits, return_inverse=True)
        columns, outputs = np.split(distinct, [np.searchsorted(distinct, self.n)])
        rows = Rows(np.arange(len(columns) + 1), columns.astype(np.int32))
        return (joined([rows, self.output_rows(outputs - self.n)]) if len(outputs) else rows).selected(places)

    def parity_tiles(self, group: int) -> Tiles:
        if group not in self._parity_tiles:
            self._parity_tiles[group] = tiled(self.acceptance.parity, group, self.n)
        return self._parity_tiles[group]

    @cached_property
    def _parity_tiles(self) -> dict[int, Tiles]:
        return {}

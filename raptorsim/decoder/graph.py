"""What a decoder has to know of a code."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Indices, Integers, Words
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows, joined


class CodeGraph(ABC):
    """Parity checks on `n` columns, and a stream of those columns and of sums of them.

    Every bit that can be sent has a number: below n it is that column, and from n on an output.
    `remainders` has what each column adds to the CRC's register, and is empty without one.
    """

    k: int
    n: int
    crc: int
    parity: ParityCode
    checks: Rows
    message_columns: Indices
    remainders: NDArray[np.uint32]
    # The bits of a whole word, if the checks alone tell right words from wrong ones once all those have come.
    whole_length = 0

    @abstractmethod
    def bits_at(self, positions: Integers) -> Integers:
        """The number of the bit at each position of the stream."""

    @abstractmethod
    def words(self, messages: Words) -> Words:
        """Shape (blocks, message bits) to shape (blocks, n)."""

    def output_rows(self, outputs: Integers) -> Rows:
        """The columns that each of these rising outputs, counted from 0, adds up."""
        raise NotImplementedError(f"{self} has no outputs")

    def scrambler_at(self, positions: Integers) -> Bits:
        """What the stream itself adds to the bits at these positions."""
        return np.zeros(len(positions), np.uint8)

    def lifted_columns(self, bits: Integers) -> tuple[int, Integers] | None:
        """For a code of circulants: Z, and the column of each of these bits in the lifted matrix, or -1."""
        return None

    def rows_of(self, bits: Integers) -> Rows:
        """The columns that the bits with these numbers add up."""
        if not (bits[1:] > bits[:-1]).all():
            distinct, places = np.unique(bits, return_inverse=True)
            return self.rows_of(distinct).selected(places)
        if len(bits) and bits[0] >= self.n:
            return self.output_rows(bits - self.n)
        columns, outputs = np.split(bits, [np.searchsorted(bits, self.n)])
        rows = Rows(np.arange(len(columns) + 1), columns.astype(np.int32))
        return joined([rows, self.output_rows(outputs - self.n)]) if len(outputs) else rows

    @cached_property
    def message_index(self) -> Integers | slice:
        """`message_columns`, in the form by which numpy indexes fastest."""
        columns = self.message_columns.astype(np.int64)
        return slice(len(columns)) if np.array_equal(columns, np.arange(len(columns))) else columns

    @cached_property
    def tilings(self) -> dict[Any, Any]:
        """Where layouts keep the tiles that they share."""
        return {}

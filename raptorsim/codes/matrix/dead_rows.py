"""A matrix code without its dead rows. Each alone has a column that is never sent, and so tells the others nothing."""

from functools import lru_cache

import numpy as np

from raptorsim.aliases import Integers, Words
from raptorsim.codes.code import Code
from raptorsim.codes.matrix.code import LdpcCode
from raptorsim.decoder.acceptance import live_degrees
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows, starts_of
from raptorsim.model.matrix import ParityCheckMatrix, parity_code


@lru_cache(maxsize=8)
def dead_columns(matrix: ParityCheckMatrix) -> Integers:
    """Those that lie only in dead rows. None count if no row would be left."""
    if not len(matrix.punctured):
        return np.zeros(0, np.int64)
    parity = parity_code(matrix)
    unknown = np.isin(np.arange(matrix.n), np.setdiff1d(matrix.punctured, parity.message_columns))
    degrees = live_degrees(parity.rows, unknown)
    return np.flatnonzero(unknown & (degrees == 0) & degrees.any())


class LiveCode(Code):
    """It sends the bits that the `whole` code sends, for the same messages."""

    def __init__(self, whole: LdpcCode) -> None:
        self._whole, self._kept = whole, np.delete(np.arange(whole.n), dead_columns(whole.matrix))
        super().__init__(_LivePart(whole.parity, self._kept), whole.crc)
        self.whole_length = whole.whole_length

    def bits_at(self, positions: Integers) -> Integers:
        return np.searchsorted(self._kept, self._whole.bits_at(positions))


class _LivePart(ParityCode):
    def __init__(self, whole: ParityCode, kept: Integers) -> None:
        self._whole, self._kept, self.n, self.k = whole, kept, len(kept), whole.k
        dead_ones = np.diff(starts_of(1 - np.isin(whole.rows.indices, kept))[whole.rows.indptr])
        live = whole.rows.selected(np.flatnonzero(dead_ones == 0))
        self.rows = Rows(live.indptr, np.searchsorted(kept, live.indices).astype(np.int32))
        self.message_columns = np.searchsorted(kept, whole.message_columns).astype(np.int32)

    def encode(self, messages: Words) -> Words:
        return self._whole.encode(messages).take(self._kept, axis=1)

"""Matchers, then copies of a systematic code side by side. Parity bits and bits that bypass the matchers are signs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Integers, Words
from raptorsim.codes.code import Code
from raptorsim.codes.shaped.frame import LOST, Amplitudes
from raptorsim.gf2.parity_code import Copies
from raptorsim.gf2.rows import Rows, joined
from raptorsim.gf2.words import frames_of, words_of


class ShapedCode(Code):
    """A message is `matched` bits for the matchers, and then `bypass` bits. The stream is one frame, symbol by symbol.

    The blocks take turns in sending their own streams. The last message columns sent hold the labels, so the bypass
    fills those that are punctured first. A CRC is that of the labels and the bypass.
    """

    def __init__(self, block: Code, blocks: int, amplitudes: Amplitudes, matched: int, bypass: int, crc: int) -> None:
        super().__init__(Copies(block.parity, blocks), crc)
        self._block, self._amplitudes, self._matched, self.message_bits = block, amplitudes, matched, matched + bypass
        self.whole_length, qam = blocks * block.whole_length, amplitudes.qam
        self._weights = (1 << np.arange(qam.levels - 1)[::-1]).astype(np.uint8)
        count = amplitudes.symbols * qam.bits_per_symbol
        places, turns = np.divmod(np.arange(self.whole_length or count), blocks)
        own = block.bits_at(places)
        self._outputs = max(1, own.max() + 1 - block.n)
        stream = np.where(own < block.n, turns * block.n + own, self.n + turns * self._outputs + own - block.n)
        columns = self.message_columns
        ranked = np.concatenate([np.setdiff1d(columns, stream), stream[np.isin(stream, columns)]])
        labels, others = ranked[-amplitudes.label_bits :], ranked[: -amplitudes.label_bits]
        # Columns that blocks of one size leave over come first, and are zero.
        self._places = np.searchsorted(columns, np.concatenate([labels, others[len(others) - bypass :]]))
        signs = np.resize(stream[~np.isin(stream, labels)], 2 * amplitudes.symbols)
        self._frame = np.empty(count, np.int64)
        self._frame[qam.groups(count).T] = np.concatenate([signs, labels]).reshape(qam.levels, -1)

    def bits_at(self, positions: Integers) -> Integers:
        return self._frame[positions]

    def output_rows(self, outputs: Integers) -> Rows:
        shares = np.split(outputs, np.searchsorted(outputs, np.arange(self._outputs, outputs[-1] + 1, self._outputs)))
        rows = [self._block.output_rows(share % self._outputs) for share in shares]
        return joined([Rows(own.indptr, own.indices + turn * self._block.n) for turn, own in enumerate(rows)])

    def words(self, messages: Words) -> Words:
        matched, bypass = np.hsplit(messages, [self._matched])
        bits = frames_of(matched.copy(), 0, 64 * len(messages), np.zeros(self._matched, np.uint8))
        labels = self._amplitudes.labels(bits)
        levels = [words_of((labels & weight).astype(bool).view(np.uint8)) for weight in self._weights]
        systematic = np.zeros((len(messages), len(self.message_columns)), np.uint64)
        systematic[:, self._places] = np.hstack([*levels, bypass])
        return super().words(systematic)

    def message_errors(self, decided: NDArray[Any], messages: Bits) -> Integers:
        """Of each row of decisions on the columns. A block that is no word is taken for zeros, and is never right."""
        labels, bypass = np.hsplit(decided[:, self.message_columns[self._places]], [self._amplitudes.label_bits])
        labels = self._weights @ labels.reshape(len(labels), len(self._weights), -1)
        found = self._amplitudes.messages(labels, self._matched)
        errors: Integers = np.count_nonzero(np.hstack([found % LOST, bypass]) != messages, axis=1)
        return np.maximum(errors, (found == LOST).any(axis=1))

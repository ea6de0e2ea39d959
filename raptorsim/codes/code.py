"""What every code is: a parity code on n columns, and a stream of its columns and of sums of them."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Bits, Indices, Integers, Words
from raptorsim.arguments.arrays import check_bits
from raptorsim.arguments.limits import MAX_RATELESS_FRAMES
from raptorsim.arguments.values import check_integer, check_stretch, shown
from raptorsim.codes.checks import stream_checks
from raptorsim.codes.crc import check_crc, message_bits, remainders, with_crc
from raptorsim.decoder import payload
from raptorsim.decoder.decoder import Decoder
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.setups import changed
from raptorsim.errors import InputError
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import row_sums
from raptorsim.gf2.words import frames_of, words_of
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.receiver import Receiver
from raptorsim.system.memory import require_memory

# Options of other types, which may not be hashable, are checked every time.
_PLAIN = {str, int, float, bool, type(None), np.float64, np.int64}


class Code(CodeGraph):
    """`k` bits, of which the last `crc` are a CRC of the `message_bits` before them, fill the `n` columns."""

    _decoder_type = Decoder

    def __init__(self, parity: ParityCode, crc: int | None) -> None:
        self.parity, self.k, self.n, self.crc = parity, parity.k, parity.n, check_crc(crc)
        self.checks = parity.rows
        self.message_bits = message_bits(self.k, self.crc)
        self.message_columns: Indices = parity.message_columns[: self.message_bits]

    @property
    def max_bytes(self) -> int:
        """The longest `bytes` message."""
        return max(0, payload.room(self.message_bits))

    def encode(self, message: ArrayLike | bytes, count: int, start: int = 0) -> Bits:
        """The `count` coded bits from position `start` on, for `message_bits` bits or up to `max_bytes` bytes.

        Messages of shape (frames, message_bits) give the shape (frames, count).
        """
        start, count = check_stretch(start, count)
        require_memory(64 * count, f"a stretch of {count} bits")
        return self._encode_at(message, start + np.arange(count))

    def decoder(self, *, frames: int | None = None, receiver: Receiver | None = None, **options: Any) -> Decoder:
        """For one frame, or for a batch of `frames`. `options` are those of `Receiver`, and change `receiver`."""
        if receiver is not None and not isinstance(receiver, Receiver):
            raise InputError(f"receiver must be a Receiver, not {shown(receiver)}")
        is_plain = _PLAIN.issuperset(map(type, options.values()))
        receiver = (changed if is_plain else changed.__wrapped__)(receiver, **options)
        if frames is not None:
            frames = check_integer("frames", frames, 1, MAX_RATELESS_FRAMES)
            require_memory(24 * frames * self.n, f"a batch of {frames} frames")
        return self._decoder_type(self, receiver, frames)

    def parity_checks(self, count: int | None = None) -> ParityCheckMatrix:
        """The checks on the first `count` bits of the stream, with the columns that are not sent marked as punctured.

        A stream that repeats gives one lap by default. docs/export.md describes the columns.
        """
        return stream_checks(self, count)

    def words(self, messages: Words) -> Words:
        """Shape (blocks, message_bits) to shape (blocks, n)."""
        return self.parity.encode(with_crc(messages, self.crc))

    @cached_property
    def remainders(self) -> NDArray[np.uint32]:  # type: ignore[override]
        by_column = np.zeros(self.n if self.crc else 0, np.uint32)
        if self.crc:
            by_column[self.parity.message_columns] = remainders(self.k, self.crc)
        return by_column

    def _encode_at(self, message: ArrayLike | bytes, positions: Integers) -> Bits:
        if isinstance(message, bytes | bytearray | memoryview):
            message = payload.framed(bytes(message), self.message_bits)
        messages = check_bits("message", message, dimensions=(1, 2))
        if messages.shape[-1] != self.message_bits:
            wanted = f"k - crc = {self.message_bits}" if self.crc else f"k = {self.k}"
            raise InputError(f"message must have {wanted} bits, not {messages.shape[-1]}")
        frames = messages.reshape(-1, self.message_bits)
        require_memory(2 * len(frames) * len(positions), f"encoding {len(frames)} frames")
        coded = row_sums(self.rows_of(self.bits_at(positions)), self.words(words_of(frames)))
        bits = frames_of(coded, 0, len(frames), self.scrambler_at(positions))
        return bits if messages.ndim == 2 else bits[0]

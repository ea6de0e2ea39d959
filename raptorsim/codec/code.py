"""What every code is: a parity code on n columns, and a stream of its columns and of sums of them."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.aliases import Bits, Indices, Integers, Words
from raptorsim.arguments.arrays import check_bits
from raptorsim.arguments.limits import MAX_RATELESS_FRAMES
from raptorsim.arguments.values import check_integer
from raptorsim.codec import payload
from raptorsim.codec.crc import check_crc, message_bits, remainders, with_crc
from raptorsim.codec.decoding.decoder import Decoder
from raptorsim.codec.decoding.effort import Effort
from raptorsim.codec.decoding.receptions import Received
from raptorsim.codec.decoding.shared import SharedLayout
from raptorsim.codec.decoding.stopping import CONFIDENT, DECIDED, Acceptance
from raptorsim.codec.decoding.tiles import Tiles, tiled
from raptorsim.codec.lt_graph import check_stretch
from raptorsim.errors import InputError
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows, joined, row_sums
from raptorsim.gf2.words import frames_of, words_of
from raptorsim.native.vector import WIDTH
from raptorsim.system.memory import require_memory


class Code(ABC):
    """`k` bits, of which the last `crc` are a CRC of the `message_bits` before them, fill the `n` columns.

    Every bit that can be sent has a number: below n it is that column, and from n on an output.
    """

    # Whether the parity code alone tells right words from wrong ones. If not, every bit must be confident too.
    _strong_parity = False
    _decoder_type = Decoder

    def __init__(self, parity: ParityCode, crc: int | None) -> None:
        self.parity, self.k, self.n, self.crc = parity, parity.k, parity.n, check_crc(crc)
        self.message_bits = message_bits(self.k, self.crc)
        self.message_columns: Indices = parity.message_columns[: self.message_bits]
        self._parity_tiles: dict[int, Tiles] = {}
        self._last_layout: tuple[Received, SharedLayout] | None = None

    @abstractmethod
    def bits_at(self, positions: Integers) -> Integers:
        """The number of the bit at each position of the stream."""

    def output_rows(self, outputs: Integers) -> Rows:
        """The columns that each of these rising outputs, counted from 0, adds up."""
        raise NotImplementedError(f"{self} has no outputs")

    def scrambler_at(self, positions: Integers) -> Bits:
        """What the stream itself adds to the bits at these positions."""
        return np.zeros(len(positions), np.uint8)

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

    def decoder(
        self,
        *,
        frames: int | None = None,
        schedule: str = "layered",
        decoding: str = "joint",
        rule: str = "exact",
        scale: float | None = None,
        offset: float | None = None,
    ) -> Decoder:
        """A receiver for one frame, or for a batch of `frames`."""
        effort = Effort.checked(
            iterations=1, schedule=schedule, decoding=decoding, rule=rule, scale=scale, offset=offset
        )
        if frames is not None:
            frames = check_integer("frames", frames, 1, MAX_RATELESS_FRAMES)
            require_memory(24 * frames * self.n, f"a batch of {frames} frames")
        return self._decoder_type(self, effort, frames)

    def words(self, messages: Words) -> Words:
        """Shape (blocks, message_bits) to shape (blocks, n)."""
        return self.parity.encode(with_crc(messages, self.crc))

    def rows_of(self, bits: Integers) -> Rows:
        """The columns that the bits with these numbers add up."""
        if len(bits) and bits[0] >= self.n and (np.diff(bits) > 0).all():
            return self.output_rows(bits - self.n)
        distinct, places = np.unique(bits, return_inverse=True)
        columns, outputs = np.split(distinct, [np.searchsorted(distinct, self.n)])
        rows = Rows(np.arange(len(columns) + 1), columns.astype(np.int32))
        return (joined([rows, self.output_rows(outputs - self.n)]) if len(outputs) else rows).selected(places)

    @cached_property
    def acceptance(self) -> Acceptance:
        by_column = np.zeros(self.n if self.crc else 0, np.uint32)
        if self.crc:
            by_column[self.parity.message_columns] = remainders(self.k, self.crc)
        return Acceptance(self.parity.rows, DECIDED if self.crc or self._strong_parity else CONFIDENT, by_column)

    def parity_tiles(self, group: int) -> Tiles:
        if group not in self._parity_tiles:
            self._parity_tiles[group] = tiled(self.parity.rows, group, self.n)
        return self._parity_tiles[group]

    def layout_for(self, received: Received, group: int) -> SharedLayout:
        """Kept for the next decoder, since frames mostly arrive alike and a layout costs several iterations."""
        if (last := self._last_layout) and last[1].layout.group == group and last[0].lies_as(received):
            return last[1]
        bits = self.bits_at(received.positions)
        rows, scrambler = self.rows_of(bits), self.scrambler_at(received.positions)
        require_memory((40 if group == WIDTH else 72) * len(rows.indices), f"decoding {len(bits)} bits")
        shared = SharedLayout(self, bits, rows, scrambler, np.array([len(bits)]), group, received.members)
        self._last_layout = Received(received.positions, np.zeros(0, np.float32), received.members), shared
        return shared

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

"""A finite-length Raptor code: an LDPC precode, and an endless LT stream over its bits."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.aliases import Bits
from raptorsim.arguments.arrays import check_bits
from raptorsim.arguments.limits import MAX_K, MAX_SEED, MIN_K
from raptorsim.arguments.values import check_choice, check_integer
from raptorsim.codec import payload
from raptorsim.codec.decoder import Decoder
from raptorsim.codec.lt_graph import check_stretch, scrambler
from raptorsim.codec.raptor_graph import raptor_graph
from raptorsim.codec.tiles import Tiles, tiled
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike, PrecodeLike, load_distribution, load_precode
from raptorsim.gf2.rows import row_sums
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.options import DECODINGS, INPUTS, SCHEDULES
from raptorsim.native.vector import WIDTH

STREAM_VERSION = 1


class RaptorCode:
    """Sender and receiver build the same code from the same arguments, on any machine.

    `k` is the number of message bits and `n` that of precoded bits. Output degrees are capped at n // 2,
    and `max_degree` is the largest in use. `stream_version` pins the way in which the code follows from the rest.

    >>> code = RaptorCode(k=200, distribution="table1_6db", seed=1)
    >>> decoder = code.decoder()
    >>> decoder.add(4.0 - 8.0 * code.encode(b"hello", count=400, start=1000), start=1000)
    >>> decoder.decode_bytes()
    b'hello'
    """

    def __init__(
        self,
        k: int,
        distribution: DistributionLike,
        seed: int = 1,
        *,
        precode: PrecodeLike | None = None,
        inputs: str = "balanced",
        stream_version: int = STREAM_VERSION,
    ) -> None:
        self.k = check_integer("k", k, MIN_K, MAX_K)
        self.distribution = load_distribution(distribution)
        self.seed = check_integer("seed", seed, 0, MAX_SEED)
        self.precode = self.distribution.precode if precode is None else load_precode(precode)
        self.inputs = check_choice("inputs", inputs, INPUTS)
        self.stream_version = check_integer("stream_version", stream_version, 1, STREAM_VERSION)
        design = replace(self.distribution, precode=self.precode)
        self._parity_code, self._graph = raptor_graph(design, self.k, self.inputs, self.seed)
        self.n = self._parity_code.n
        self.max_degree = self._graph.max_degree

    def __repr__(self) -> str:
        return f"RaptorCode(k={self.k}, distribution={self.distribution.name!r}, seed={self.seed})"

    @property
    def precode_rate(self) -> float:
        """k / n, which is below the design rate where a short code needed more checks."""
        return self.k / self.n

    @property
    def max_bytes(self) -> int:
        """The longest `bytes` message."""
        return max(0, payload.room(self.k))

    def precode_matrix(self) -> ParityCheckMatrix:
        return ParityCheckMatrix(self.n, *self._parity_code.rows, name="precode")

    def encode(self, message: ArrayLike | bytes, count: int, start: int = 0) -> Bits:
        """The `count` coded bits from position `start` on, for k message bits or up to `max_bytes` bytes."""
        start, count = check_stretch(start, count)
        if isinstance(message, bytes | bytearray | memoryview):
            message = payload.framed(bytes(message), self.k)
        bits = check_bits("message", message)
        if len(bits) != self.k:
            raise InputError(f"message must have k = {self.k} bits, not {len(bits)}")
        coded = row_sums(self._graph.rows(start, count), self._parity_code.encode(bits[None].astype(np.uint64)))
        return coded[0].astype(np.uint8) ^ scrambler(self.seed, start, count)

    def decoder(self, *, schedule: str = "layered", decoding: str = "joint") -> Decoder:
        """A receiver for one frame."""
        schedule, decoding = (
            check_choice("schedule", schedule, SCHEDULES),
            check_choice("decoding", decoding, DECODINGS),
        )
        return Decoder(self._parity_code, self._parity_tiles, self._graph, self.seed, schedule, decoding)

    @cached_property
    def _parity_tiles(self) -> Tiles:
        return tiled(self._parity_code.rows, WIDTH, self.n)

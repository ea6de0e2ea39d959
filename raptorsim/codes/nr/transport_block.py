"""5G's whole coding chain for a transport block of the PDSCH (3GPP TS 38.212, 7.2, and TS 38.211, 7.3.1.1)."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.aliases import Bits
from raptorsim.arguments.values import check_integer, check_number, check_stretch, refuse_given
from raptorsim.codes.nr.code import NrDecoder
from raptorsim.codes.nr.graph import BaseGraphLike, chosen_base_graph
from raptorsim.codes.nr.mcs import scheme
from raptorsim.codes.nr.segments import Segments, check_split
from raptorsim.errors import InputError
from raptorsim.link.constellation import Constellation

# The Gold sequence's two registers have this many bits, and its first outputs are dropped (TS 38.211, 5.2.1).
_REGISTER, _DROPPED = 31, 1600


class NrTransportBlock:
    """A message of `size` bits with its CRC, in `blocks` code blocks. `rnti` and `cell` seed the scrambler.

    Give the target `rate`, which chooses the base graph, and the `modulation`; or an `mcs`, which sets both.
    `layers` is the standard's N_L, `buffer_limit` its N_ref, and `base_graph` a file with your own.

    >>> block = NrTransportBlock(size=20496, rate=616 / 1024, modulation="64qam")
    >>> block.blocks, block.base_graph, block.lifting
    (3, 1, 320)
    >>> decoder = block.decoder()
    >>> decoder.add_transmission(4.0 - 8.0 * block.encode(b"hello", count=34164))
    >>> decoder.decode_bytes()
    b'hello'
    """

    def __init__(
        self,
        size: int,
        rate: float | None = None,
        modulation: str | Constellation | None = None,
        rnti: int = 1,
        cell: int = 1,
        *,
        mcs: int | None = None,
        mcs_table: int | None = None,
        layers: int = 1,
        buffer_limit: int | None = None,
        base_graph: BaseGraphLike | None = None,
    ) -> None:
        if mcs is not None:
            refuse_given({"rate": rate is not None, "modulation": modulation is not None}, "is set by mcs")
            rate, modulation = (chosen := scheme(mcs, mcs_table)).rate, chosen.modulation.name
        elif rate is None or modulation is None or mcs_table is not None:
            raise InputError("a transport block needs either a rate and a modulation, or an mcs")
        self.rate, self.modulation = check_number("rate", rate, 1e-3, 1), modulation
        self._constellation = Constellation.of(modulation)
        self.bits_per_symbol = self._constellation.bits_per_symbol
        self.rnti, self.cell = check_integer("rnti", rnti, 0, 65535), check_integer("cell", cell, 0, 1023)
        self.size = check_split("size", size, [self.rate], graph := chosen_base_graph(base_graph))
        segments = Segments(self.size, self.rate, graph, layers, buffer_limit)
        self.layers, self.buffer_limit = segments.layers, segments.buffer_limit
        self._code = code = segments.code()
        self.crc, self.blocks, self.base_graph, self.lifting = code.crc, code.blocks, code.base_graph, code.lifting

    def __repr__(self) -> str:
        sent = f"rate={self.rate:.4g}, modulation={self.modulation!r}"
        return f"NrTransportBlock(size={self.size}, {sent}, rnti={self.rnti}, cell={self.cell})"

    def encode(self, message: ArrayLike | bytes, count: int, rv: int = 0) -> Bits:
        """The `count` bits of redundancy version `rv`. Messages of shape (frames, size) give (frames, count)."""
        return self._code.transmission(message, count, rv, self._constellation) ^ self.scrambler(count)

    def scrambler(self, count: int) -> Bits:
        """What `encode` adds to a transmission, and the decoder takes off again."""
        return _gold_sequence((self.rnti << 15) + self.cell, check_stretch(0, count)[1])

    def decoder(self, **options: Any) -> "TransportBlockDecoder":
        """A receiver with the options of every code's. It succeeds once all blocks have, and the CRC is right."""
        return TransportBlockDecoder(self, self._code.decoder(**options))


class TransportBlockDecoder:
    """`decode` and `decode_bytes` are those of a `Decoder`."""

    def __init__(self, block: NrTransportBlock, decoder: NrDecoder) -> None:
        self._block, self._decoder = block, decoder
        self.decode, self.decode_bytes = decoder.decode, decoder.decode_bytes

    def add_transmission(self, llrs: ArrayLike, rv: int = 0) -> None:
        """Add the LLRs of what `encode` gave for the same `rv` to those held."""
        self._decoder.add_scrambled(llrs, rv, self._block._constellation, self._block.scrambler)


@lru_cache(maxsize=8)
def _gold_sequence(seed: int, count: int) -> Bits:
    total = _DROPPED + count
    sequence = (_shift_register(1, (0, 3), total) ^ _shift_register(seed, (0, 1, 2, 3), total))[_DROPPED:]
    sequence.flags.writeable = False
    return sequence


def _shift_register(state: int, taps: tuple[int, ...], count: int) -> Bits:
    """x[n + 31] is the sum of x[n + tap]. So it is with all distances doubled, which gives ever more bits at once."""
    bits = (state >> np.arange(_REGISTER) & 1).astype(np.uint8)
    while len(bits) < count:
        stride = 1 << (len(bits) // _REGISTER).bit_length() - 1
        starts = [len(bits) - (_REGISTER - tap) * stride for tap in taps]
        terms = [bits[start : start + (_REGISTER - taps[-1]) * stride] for start in starts]
        bits = np.append(bits, np.bitwise_xor.reduce(terms))
    return bits[:count]

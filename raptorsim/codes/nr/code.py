"""One code block of the 5G code, with its rate matching."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.aliases import Bits, Integers
from raptorsim.arguments.values import check_integer, check_stretch
from raptorsim.codes.code import Code
from raptorsim.codes.crc import check_crc
from raptorsim.codes.nr.graph import CORE_ROWS, NrGraph, check_length, standard_base_graph
from raptorsim.codes.ordering import interleaved
from raptorsim.decoder.decoder import Decoder
from raptorsim.errors import InputError
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows
from raptorsim.link.constellation import Constellation


class NrDecoder(Decoder):
    _code: "NrCode"

    def add_transmission(self, llrs: ArrayLike, rv: int = 0, modulation: Any = "bpsk") -> None:
        """Add the LLRs of what `code.transmission` gave for the same `rv` and `modulation` to those held."""
        values, length = self._checked_llrs(llrs), self._code.length
        positions = self._code.transmission_positions(values.shape[1], rv, modulation)
        in_order = np.argsort(positions)
        for lap in np.split(in_order, np.flatnonzero(np.diff(positions[in_order] // length)) + 1):
            self._receptions.add_llrs(positions[lap] % length, values[:, lap], combine=True)


class NrCode(Code):
    """The LDPC code of 3GPP TS 38.212 for `k` bits. Its stream is the circular buffer from version 0, round and round.

    `base_graph` is by default 2 for messages of up to 3824 bits, and 1 for longer ones. `lifting` is the standard's Z,
    `length` the bits in the buffer, and `n` those of the core: k and the first four columns of parity.

    >>> code = NrCode(k=200)
    >>> decoder = code.decoder()
    >>> decoder.add_transmission(4.0 - 8.0 * code.transmission(b"hello", 600, rv=3, modulation="16qam"), 3, "16qam")
    >>> decoder.decode_bytes()
    b'hello'
    """

    _decoder_type = NrDecoder

    def __init__(self, k: int, base_graph: int | None = None, *, crc: int | None = None) -> None:
        k = check_length(k)
        if base_graph is None:
            base_graph = standard_base_graph(k - check_crc(crc), None)
        self.base_graph = check_integer("base_graph", base_graph, 1, 2)
        self._graph = NrGraph(k, self.base_graph)
        self.lifting, self.length = self._graph.lifting, len(self._graph.buffer)
        self._rows, core = self._graph.rows(), CORE_ROWS * self.lifting
        super().__init__(ParityCode(k + core, self._rows.selected(np.arange(core)), parity_last=True), crc)

    def __repr__(self) -> str:
        return f"NrCode(k={self.k}, base_graph={self.base_graph})"

    def decoder(self, **options: Any) -> NrDecoder:  # type: ignore[override]
        """A receiver with the options of every code's, which also takes transmissions."""
        return super().decoder(**options)  # type: ignore[return-value]

    def transmission(self, message: ArrayLike | bytes, count: int, rv: int = 0, modulation: Any = "bpsk") -> Bits:
        """The standard's `count` bits for redundancy version `rv`: interleaved for `modulation`, not scrambled."""
        return self._encode_at(message, self.transmission_positions(count, rv, modulation))

    def transmission_positions(self, count: int, rv: int, modulation: Any) -> Integers:
        """Where in the stream each bit of a transmission lies. `modulation` is a name or a `Modulation`."""
        sent_on, count = Constellation.of(modulation), check_stretch(0, count)[1]
        if count % (q := sent_on.bits_per_symbol):
            raise InputError(f"a transmission on {sent_on} has a multiple of {q} bits, not {count}")
        return self._graph.version_start(check_integer("rv", rv, 0, 3)) + interleaved(count, q)

    def bits_at(self, positions: Integers) -> Integers:
        return self._graph.without_fillers(self._graph.buffer[positions % self.length])

    def output_rows(self, outputs: Integers) -> Rows:
        return self._rows.selected(CORE_ROWS * self.lifting + outputs)

"""One code block of the 5G code, with its rate matching."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.aliases import Bits, Integers, Singles
from raptorsim.arguments.values import check_integer, check_stretch
from raptorsim.codes.code import Code
from raptorsim.codes.crc import check_crc
from raptorsim.codes.nr.graph import BaseGraphLike, NrGraph, check_length, chosen_base_graph, standard_base_graph
from raptorsim.codes.ordering import interleaved
from raptorsim.decoder.decoder import Decoder
from raptorsim.errors import InputError
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows
from raptorsim.link.constellation import Constellation
from raptorsim.system.memory import require_memory


class NrDecoder(Decoder):
    _code: "BufferedCode"

    def add_transmission(self, llrs: ArrayLike, rv: int = 0, modulation: Any = "bpsk") -> None:
        """Add the LLRs of what `code.transmission` gave for the same `rv` and `modulation` to those held."""
        self._add_transmission(self._checked_llrs(llrs), rv, modulation)

    def add_scrambled(self, llrs: ArrayLike, rv: int, modulation: Any, scrambler: Callable[[int], Bits]) -> None:
        """The same for a transmission of n bits to which `scrambler(n)` was added."""
        values = self._checked_llrs(llrs)
        self._add_transmission(np.where(scrambler(values.shape[1]), -values, values), rv, modulation)

    def _add_transmission(self, values: Singles, rv: int, modulation: Any) -> None:
        code = self._code
        for places, positions in _laps(code.checked_transmission(values.shape[1], rv, modulation), code.length):
            self._receptions.add_llrs(positions, values.take(places, axis=1), combine=True)


class BufferedCode(Code):
    """One or more code blocks of one graph, which take turns in the stream: position p is p // blocks of p % blocks.

    Each goes round its circular buffer, and `length` counts the bits of them all.
    """

    _decoder_type = NrDecoder

    def __init__(self, parity: ParityCode, crc: int | None, graph: NrGraph, blocks: int, layers: int) -> None:
        super().__init__(parity, crc)
        self._graph, self.blocks, self._layers = graph, blocks, layers
        self.base_graph, self.lifting, self.length = graph.base_graph, graph.lifting, blocks * len(graph.buffer)

    def decoder(self, **options: Any) -> NrDecoder:  # type: ignore[override]
        """A receiver with the options of every code's, which also takes transmissions."""
        return super().decoder(**options)  # type: ignore[return-value]

    def transmission(self, message: ArrayLike | bytes, count: int, rv: int = 0, modulation: Any = "bpsk") -> Bits:
        """The standard's `count` bits for redundancy version `rv`: interleaved for `modulation`, not scrambled."""
        return self._encode_at(message, self.transmission_positions(count, rv, modulation))

    def transmission_positions(self, count: int, rv: int, modulation: Any) -> Integers:
        """Where in the stream each bit of a transmission lies. `modulation` is a name or a `Modulation`."""
        return _positions(*self.checked_transmission(count, rv, modulation))

    def checked_transmission(self, count: int, rv: int, modulation: Any) -> tuple[int, int, int, int, int]:
        """Its bits, where it starts in a buffer, the bits of a symbol, its layers, and the blocks that share it."""
        sent_on, count = Constellation.of(modulation), check_stretch(0, count)[1]
        q, layers = sent_on.bits_per_symbol, self._layers
        if count % (q * layers):
            where = f"{layers} layers of " * (layers > 1) + f"{sent_on}"
            raise InputError(f"a transmission on {where} has a multiple of {q * layers} bits, not {count}")
        require_memory(64 * count, f"a transmission of {count} bits")
        return count, self._graph.version_start(check_integer("rv", rv, 0, 3)), q, layers, self.blocks


class CodeBlock(BufferedCode):
    def __init__(self, graph: NrGraph, crc: int | None = None, layers: int = 1) -> None:
        self._rows, core = graph.rows(), graph.core_checks
        parity = ParityCode(graph.k + core, self._rows.selected(np.arange(core)), parity_last=True)
        super().__init__(parity, crc, graph, 1, layers)

    def bits_at(self, positions: Integers) -> Integers:
        return self._graph.without_fillers(self._graph.buffer[positions % self.length])

    def lifted_columns(self, bits: Integers) -> tuple[int, Integers]:
        return self.lifting, bits + len(self._graph.fillers) * (bits >= self.k)

    def output_rows(self, outputs: Integers) -> Rows:
        return self._rows.selected(self._graph.core_checks + outputs)


class NrCode(CodeBlock):
    """The LDPC code of 3GPP TS 38.212 for `k` bits. Its stream is the circular buffer from version 0, round and round.

    `base_graph` is by default 2 for messages of up to 3824 bits, and 1 for longer ones; or a file with your own.
    `lifting` is the standard's Z, `length` the bits in the buffer, and `n` those of the core: k and its parity.

    >>> code = NrCode(k=200)
    >>> decoder = code.decoder()
    >>> decoder.add_transmission(4.0 - 8.0 * code.transmission(b"hello", 600, rv=3, modulation="16qam"), 3, "16qam")
    >>> decoder.decode_bytes()
    b'hello'
    """

    def __init__(self, k: int, base_graph: BaseGraphLike | None = None, *, crc: int | None = None) -> None:
        k = check_length(k, chosen := chosen_base_graph(base_graph))
        super().__init__(NrGraph(k, chosen or standard_base_graph(k, check_crc(crc), None)), crc)

    def __repr__(self) -> str:
        return f"NrCode(k={self.k}, base_graph={self.base_graph})"


def _positions(count: int, start: int, bits_per_symbol: int, layers: int, blocks: int) -> Integers:
    """Block after block, each interleaved. The last blocks take the symbols that are left over (5.4.2.1)."""
    on_all_layers = bits_per_symbol * layers
    shares = [(count // on_all_layers + block) // blocks * on_all_layers for block in range(blocks)]
    own = [start + interleaved(share, bits_per_symbol) for share in shares]
    return np.concatenate([positions * blocks + block for block, positions in enumerate(own)])


@lru_cache(maxsize=8)
def _laps(transmission: tuple[int, int, int, int, int], length: int) -> list[tuple[Integers, Integers]]:
    """For each lap of a transmission round the buffers: the places of its bits, and their rising positions."""
    positions = _positions(*transmission)
    in_order = np.argsort(positions)
    laps = np.split(in_order, np.flatnonzero(np.diff(positions[in_order] // length)) + 1)
    return [(places, positions[places] % length) for places in laps]

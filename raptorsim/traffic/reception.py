"""A packet through the real encoder, mapper, noise, demapper and decoder."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.aliases import Bits, Floats, Indices, Integers
from raptorsim.codes.nr.mcs import Mcs
from raptorsim.codes.nr.mcs_recipe import VERSIONS
from raptorsim.codes.nr.segments import standard_crc
from raptorsim.codes.nr.transport_block import NrTransportBlock
from raptorsim.codes.ordering import interleaved
from raptorsim.link.modulation import Modulation
from raptorsim.model.receiver import Receiver
from raptorsim.native.random import Word, random_words
from raptorsim.traffic.air import uniforms
from raptorsim.traffic.sender import Transmission

# No code decodes where the information received lacks this many standard deviations, and this many bits more.
_HOPELESS_DEVIATIONS, _HOPELESS_BITS = 4, 16


@lru_cache(maxsize=128)
def transport_block(mcs: Mcs, k: int) -> NrTransportBlock:
    return NrTransportBlock(k - standard_crc(k - 16), mcs=mcs.index, mcs_table=mcs.table)


@dataclass(frozen=True)
class _Interleaved:
    """A demapper that undoes an interleaver: `order` has the stream's bit at each place."""

    modulation: Modulation
    order: Integers

    def likelihoods(self, y: ArrayLike, n0: Any, gain: ArrayLike = 1.0) -> tuple[Indices, Floats]:
        members, likelihoods = self.modulation.likelihoods(y, n0, gain)
        return self.order[members].astype(members.dtype), likelihoods


class Reception:
    """The receiver accepts a word by its own checks and CRC. The message serves only to score that word."""

    def __init__(self, code: Any, receiver: Receiver, key: Word) -> None:
        self._code, self._receiver, self._key = code, receiver, key
        self.message_bits: int = code.size if isinstance(code, NrTransportBlock) else code.message_bits
        self.is_accepted = self.is_right = False
        self.iterations = self.edge_updates = 0
        self._decoder: Any = None
        self._waiting: list[tuple[Transmission, Floats]] = []
        self._information = self._variance = 0.0
        self._transmissions = self._position = self._symbols = 0

    def receive(self, sent: Transmission, snrs: Floats) -> float:
        """Try to decode, unless that is hopeless. Gives the sum of log2(1 + SNR) over these symbols."""
        # Plain stretches of a stream join, since one call of the codec is quicker than two.
        joins = self._waiting and not (sent.is_interleaved or sent.packet.mcs or self._waiting[-1][0].is_interleaved)
        self._waiting.append((sent, np.append(self._waiting.pop()[1] if joins else [], snrs)))
        information = float(np.log2(1 + snrs).sum())
        self._information += information
        self._variance += float((1 - (1 + snrs) ** -2).sum()) / math.log(2) ** 2
        if self._information + _HOPELESS_DEVIATIONS * math.sqrt(self._variance) + _HOPELESS_BITS > self.message_bits:
            self._attempt()
        return information

    def _attempt(self) -> None:
        words = random_words(self._key, 0, -(-self.message_bits // 64))
        message = np.unpackbits(words.astype("<u8").view(np.uint8), count=self.message_bits)
        self._decoder = self._decoder or self._code.decoder(receiver=self._receiver)
        for sent, snrs in self._waiting:
            self._transmit(message, sent, np.sqrt(snrs))
        result, self._waiting = self._decoder.decode(), []
        self.iterations += result.iterations
        self.edge_updates += result.edge_updates
        if result.success:
            self.is_accepted, self.is_right, self._decoder = True, np.array_equal(result.message, message), None

    def _transmit(self, message: Bits, sent: Transmission, gains: Floats) -> None:
        modulation, receiver, code = sent.modulation, self._receiver, self._code
        count, rv = len(gains) * modulation.bits_per_symbol, VERSIONS[self._transmissions % len(VERSIONS)]
        order = interleaved(count, modulation.bits_per_symbol) if sent.is_interleaved else slice(None)
        bits = code.encode(message, count, rv if sent.packet.mcs else self._position)[order]
        y = gains * modulation.map(bits) + self._noise(len(gains))
        if receiver.is_iterative:
            demapper = modulation if isinstance(order, slice) else _Interleaved(modulation, order)
            self._decoder.add_symbols(y, 1.0, demapper, self._position, gain=gains, combine=True)
        else:
            llrs = np.empty(count)
            llrs[order] = modulation.demap(y, 10 ** (-receiver.snr_error / 10), gains, demapper=receiver.demapper)
            if sent.packet.mcs:
                self._decoder.add_transmission(llrs, rv)
            else:
                self._decoder.add(llrs, self._position)
        self._transmissions, self._position = self._transmissions + 1, self._position + count

    def _noise(self, symbols: int) -> Any:
        """Of power 1, by Box and Muller."""
        drawn = uniforms(self._key, 2 * self._symbols, 2 * symbols)
        self._symbols += symbols
        return np.sqrt(-np.log(drawn[::2])) * np.exp(2j * np.pi * drawn[1::2])

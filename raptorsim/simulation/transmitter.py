"""Random messages through the real encoder, scrambler, mapper, channel and demapper."""

from collections.abc import Iterator

import numpy as np

from raptorsim.aliases import Bits, Indices, Words
from raptorsim.codec.batch import BatchDecoder, Chunk
from raptorsim.codec.lt_graph import scrambler
from raptorsim.codec.raptor_graph import raptor_graph
from raptorsim.gf2.rows import Rows, row_sums
from raptorsim.model.matrix import ParityCheckMatrix, parity_code
from raptorsim.native.jit import kernel
from raptorsim.native.random import random_words, stream_key
from raptorsim.simulation.experiment import Experiment

# Coded bits made at a time: enough to hide Python's overhead, and few enough for the last-level cache.
_CHUNK_BITS = 1 << 20


class Transmitter:
    """The frames of one of an experiment's codes. Its frame number j is the experiment's `index + codes * j`."""

    def __init__(self, experiment: Experiment, index: int) -> None:
        self._experiment = experiment
        design, seed = experiment.code, experiment.code_seed + index
        self._channel: Rows | Indices
        if isinstance(design, ParityCheckMatrix):
            self.code = parity_code(design)
            self._channel = np.setdiff1d(np.arange(design.n, dtype=np.int32), design.punctured)
            sent = len(self._channel)
        else:
            self.code, graph = raptor_graph(design, experiment.k, experiment.inputs, seed)
            sent = experiment.max_bits
            self._channel = graph.rows(0, sent)
        self._scrambler = scrambler(seed, 0, experiment.max_bits)
        attempts = np.minimum(experiment.attempts, sent)
        self.decoder = BatchDecoder(self.code, self._channel, self._scrambler[:sent], attempts, experiment.effort)
        labels = (
            experiment.seed,
            experiment.code_seed,
            experiment.codes,
            index,
            repr(experiment.link.setting),
        )
        self._message_key, self._noise_key = stream_key("messages", *labels), stream_key("noise", *labels)

    def chunks(self, numbers: range) -> Iterator[Chunk]:
        """LLRs, still scrambled, and the precoded words. Both depend on a frame's number, not on its chunk."""
        size, k = max(1, _CHUNK_BITS // self._experiment.max_bits), self.code.k
        blocks_at_once, no_scrambler = max(1, size // 64), np.zeros(self.code.n, np.uint8)
        for block in range(numbers.start // 64, -(-numbers.stop // 64), blocks_at_once):
            start, stop = max(numbers.start, 64 * block), min(numbers.stop, 64 * (block + blocks_at_once))
            messages = random_words(self._message_key, block * k, (-(-stop // 64) - block) * k).reshape(-1, k)
            words = self.code.encode(messages)
            coded = row_sums(self._channel, words) if isinstance(self._channel, Rows) else words.take(self._channel, 1)
            for first in range(start, stop, size):
                count = min(size, stop - first)
                bits = _frames_of(coded, first - 64 * block, count, self._scrambler)
                llrs = self._experiment.link.llrs(bits, random_words(self._noise_key, first, count))
                yield llrs, _frames_of(words, first - 64 * block, count, no_scrambler)


@kernel
def _frames_of(blocks: Words, first: int, count: int, added: Bits) -> Bits:
    """One row of bits for each frame, plus `added`, which may be longer so as to fill the last symbol."""
    # Narrowing the words is the slow part, so it is done once for eight frames.
    bits, octets = np.empty((count, len(added)), np.uint8), np.empty(blocks.shape[1], np.uint8)
    for row in range(count):
        frame = first + row
        if row == 0 or frame % 8 == 0:
            for bit in range(len(octets)):
                octets[bit] = blocks[np.uintp(frame >> 6), bit] >> np.uint64(frame & 56)
        own = np.uint8(1 << (frame & 7))
        for bit in range(len(octets)):
            bits[row, bit] = added[bit] ^ (np.uint8(octets[bit] & own) != 0)
        for bit in range(len(octets), len(added)):
            bits[row, bit] = added[bit]
    return bits

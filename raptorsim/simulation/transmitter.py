"""Random messages through the real encoder, scrambler, mapper, channel and demapper."""

from collections.abc import Iterator

import numpy as np

from raptorsim.codes.raptor.lt_graph import scrambler
from raptorsim.decoder.batch import Chunk
from raptorsim.decoder.frame_layout import FrameLayout
from raptorsim.decoder.kernels.intake import GROUP
from raptorsim.gf2.rows import row_sums
from raptorsim.gf2.words import frames_of
from raptorsim.native.random import random_words, stream_key
from raptorsim.simulation.experiment import Experiment

# Coded bits made at a time: enough to hide Python's overhead, and few enough for the last-level cache.
_CHUNK_BITS = 1 << 20


class Transmitter:
    """The frames of one of an experiment's codes. Its frame number j is the experiment's `index + codes * j`."""

    def __init__(self, experiment: Experiment, index: int) -> None:
        self._experiment = experiment
        link, seeds, count = experiment.link, experiment.seeds, experiment.max_bits
        seed = seeds.code_seed + index
        self.code = experiment.code.build(seed)
        bits = experiment.code.order(self.code, seed, count, link.bits_per_symbol)
        self._rows, self._scrambler = self.code.rows_of(bits), scrambler(seed, 0, count)
        members = link.groups(count) if experiment.receiver.is_iterative else None
        self.frame_layout = FrameLayout(
            self.code, bits, self._rows, self._scrambler, experiment.attempts, GROUP, members
        )
        labels = seeds.seed, seeds.code_seed, seeds.codes, index, repr(link.operating_point)
        self._message_key, self._noise_key = stream_key("messages", *labels), stream_key("noise", *labels)

    def chunks(self, numbers: range) -> Iterator[Chunk]:
        """What was received, still scrambled, and the sent words. Both depend on a frame's number, not on its chunk."""
        link, iterative = self._experiment.link, self._experiment.receiver.is_iterative
        size, k = max(1, _CHUNK_BITS // self._experiment.max_bits), self.code.message_bits
        blocks_at_once, no_scrambler = max(1, size // 64), np.zeros(self.code.n, np.uint8)
        for block in range(numbers.start // 64, -(-numbers.stop // 64), blocks_at_once):
            start, stop = max(numbers.start, 64 * block), min(numbers.stop, 64 * (block + blocks_at_once))
            messages = random_words(self._message_key, block * k, (-(-stop // 64) - block) * k).reshape(-1, k)
            words = self.code.words(messages)
            coded = row_sums(self._rows, words)
            for first in range(start, stop, size):
                count = min(size, stop - first)
                bits = frames_of(coded, first - 64 * block, count, self._scrambler)
                keys = random_words(self._noise_key, first, count)
                values = link.likelihoods(bits, keys) if iterative else link.llrs(bits, keys)[None]
                yield values, frames_of(words, first - 64 * block, count, no_scrambler)

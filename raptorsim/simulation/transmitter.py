"""Random messages through the real encoder, scrambler, mapper, channel and demapper."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from raptorsim.aliases import Words
from raptorsim.codes.raptor.lt_graph import scrambler
from raptorsim.codes.shaped.code import ShapedCode
from raptorsim.decoder.batch import Batch, Chunk
from raptorsim.decoder.frame_layout import FrameLayout
from raptorsim.decoder.kernels.beliefs import as_llrs
from raptorsim.decoder.kernels.intake import GROUP
from raptorsim.decoder.layout import Tiling
from raptorsim.decoder.near_ml.erasures import Elimination
from raptorsim.decoder.near_ml.ordered import OrderedStatistics
from raptorsim.gf2.rows import row_sums
from raptorsim.gf2.words import frames_of
from raptorsim.link.demapper import DemapRule
from raptorsim.native.random import Word, random_words, stream_key
from raptorsim.simulation import revisions
from raptorsim.simulation.experiment import Experiment

# Coded bits made at a time: enough to hide Python's overhead, and few enough for the last-level cache.
_CHUNK_BITS = 1 << 20


def frame_keys(experiment: Experiment, frames: int) -> Words:
    """The keys of the first frames' channels. That of frame number j of a code is word j of the code's stream."""
    keys, codes = np.empty(frames, np.uint64), experiment.codes
    for index in range(min(codes, frames)):
        keys[index::codes] = random_words(_key("noise", experiment, index), 0, len(keys[index::codes]))
    return keys


def _key(purpose: str, experiment: Experiment, index: int) -> Word:
    seeds = experiment.seeds
    return stream_key(purpose, seeds.seed, seeds.code_seed, seeds.codes, index, repr(experiment.link.operating_point))


class Transmitter:
    """The frames of one of an experiment's codes. Its frame number j is the experiment's `index + codes * j`."""

    def __init__(self, experiment: Experiment, index: int) -> None:
        self._experiment = experiment
        link, seeds, count = experiment.link, experiment.seeds, experiment.max_bits
        seed = seeds.code_seed + index
        whole = experiment.code.build(seed)
        self.code, self.columns = revisions.decoded_part(experiment, whole), whole.n
        self.bits = bits = experiment.code.order(self.code, seed, count, link.bits_per_symbol)
        self._rows, self.scrambler = self.code.rows_of(bits), scrambler(seed, 0, count) * experiment.code.is_scrambled
        self._members = members = link.groups(count) if experiment.receiver.is_iterative else None
        tiling = Tiling.of(GROUP, experiment.receiver)
        self.frame_layout = FrameLayout(
            self.code, bits, self._rows, self.scrambler, experiment.attempts, tiling, members
        )
        self._acceptance = revisions.acceptance_in(experiment, self.code, bits)
        self._message_key, self._noise_key = _key("messages", experiment, index), _key("noise", experiment, index)

    def batch(self, frames: int, **kept: Any) -> Batch:
        """The experiment's decoder for that many of these frames."""
        experiment = self._experiment
        rules = {
            "shortcuts": revisions.takes_shortcuts(experiment),
            "counts_erasures": revisions.counts_erasures(experiment),
        }
        if isinstance(self.code, ShapedCode):
            kept = {"posteriors": True, "only_wrong": True}
        return Batch(self.frame_layout, experiment.receiver, self._acceptance, frames, **rules, **kept)

    @cached_property
    def near_ml(self) -> Elimination | OrderedStatistics:
        """The step after that decoder, for a receiver with `osd`."""
        sent, order = (self.code, self.bits, self.scrambler), self._experiment.receiver.osd or 0
        return Elimination(*sent) if self._experiment.is_erasure else OrderedStatistics(*sent, self._members, order)

    def count_before_matcher(self, batch: Batch, numbers: range) -> None:
        """A batch counts the wrong bits of the code's own message. With shaping, those before the matcher count."""
        if isinstance(code := self.code, ShapedCode):
            errors, k = batch.scores.outcomes["bit_errors"], code.message_bits
            for failed in np.array_split(wrong, 1 + len(wrong) // 64) if len(wrong := errors.nonzero()[0]) else ():
                places = [divmod(numbers[index], 64) for index in failed]
                sent = [random_words(self._message_key, block * k, k) >> Word(lane) & Word(1) for block, lane in places]
                errors[failed] = code.message_errors(as_llrs(batch.scores.posteriors[failed], 1, 1) < 0, np.array(sent))

    def chunks(self, numbers: range) -> Iterator[Chunk]:
        """What was received, still scrambled, and the sent words. Both depend on a frame's number, not on its chunk."""
        link, receiver = self._experiment.link, self._experiment.receiver
        rule, weight = (
            DemapRule(receiver.demapper == "max-log", receiver.snr_error),
            max(1, self.frame_layout.labels // 64),
        )
        size, k = max(1, _CHUNK_BITS // weight // self._experiment.max_bits), self.code.message_bits
        blocks_at_once, no_scrambler = max(1, size // 64), np.zeros(self.code.n, np.uint8)
        for block in range(numbers.start // 64, -(-numbers.stop // 64), blocks_at_once):
            start, stop = max(numbers.start, 64 * block), min(numbers.stop, 64 * (block + blocks_at_once))
            messages = random_words(self._message_key, block * k, (-(-stop // 64) - block) * k).reshape(-1, k)
            words = self.code.words(messages)
            coded = row_sums(self._rows, words)
            for first in range(start, stop, size):
                count = min(size, stop - first)
                bits = frames_of(coded, first - 64 * block, count, self.scrambler)
                keys = random_words(self._noise_key, first, count)
                values = (
                    link.likelihoods(bits, keys, rule) if receiver.is_iterative else link.llrs(bits, keys, rule)[None]
                )
                yield values, frames_of(words, first - 64 * block, count, no_scrambler)

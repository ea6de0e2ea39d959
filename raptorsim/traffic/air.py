"""What the channel does in each slot of an episode. No sender can reach it."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.link.channels.tdl import SYMBOLS_IN_SLOT, DelayLine
from raptorsim.link.gaussian import GaussianChannel
from raptorsim.native.random import Word, random_words
from raptorsim.traffic.forecast import in_db

if TYPE_CHECKING:
    from raptorsim.traffic.experiment import GoodputExperiment

# The SNRs that a report can state, in even steps of dB.
LOWEST_REPORT_DB, HIGHEST_REPORT_DB = -10.0, 30.0
_SYMBOLS_AT_ONCE = 1 << 18


def uniforms(key: Word, start: int, count: int) -> Floats:
    """Strictly between 0 and 1. `start` may be negative."""
    return ((random_words(key, start + (1 << 40), count) >> Word(12)) + 0.5) * 2.0**-52


class Air:
    """Slot 0 is the first that the episode counts. On a trace that is slot `offset` of the trace."""

    def __init__(self, experiment: "GoodputExperiment", key: Callable[[str], Word], offset: int) -> None:
        self._experiment, self._protocol, self._key, self._offset = experiment, experiment.protocol, key, offset
        self._slots, self._snrs, self._capacities = range(0), np.zeros((0, 0)), np.zeros(0)

    def at(self, slot: int) -> tuple[Floats, float]:
        """The linear SNR of each symbol, and the mean of log2(1 + SNR) over them."""
        symbols = self._protocol.slot_symbols
        if slot not in self._slots:
            self._slots = range(slot, slot + max(1, min(64, _SYMBOLS_AT_ONCE // symbols)))
            self._snrs = self._snrs_in(self._slots, symbols)
            self._capacities = np.log2(1 + self._snrs).mean(axis=1)
        row = slot - self._slots.start
        return np.broadcast_to(self._snrs[row], symbols), float(self._capacities[row])

    def sounded(self, slots: range) -> Floats:
        """The same mean for slots without data, from the symbols of a pilot."""
        return np.log2(1 + self._snrs_in(slots, None)).mean(axis=1)

    def reports(self, first: int, capacities: Floats) -> Floats:
        """As they reach the sender from slot `first` on: rounded as an SNR in dB, and NaN where feedback is lost."""
        step = (HIGHEST_REPORT_DB - LOWEST_REPORT_DB) / (2**self._protocol.report_bits - 1)
        snrs_db = in_db(capacities).clip(LOWEST_REPORT_DB, HIGHEST_REPORT_DB)
        rounded = LOWEST_REPORT_DB + step * np.rint((snrs_db - LOWEST_REPORT_DB) / step)
        is_lost = uniforms(self._key("feedback"), first, len(capacities)) < self._protocol.feedback_loss
        return np.where(is_lost, np.nan, np.log2(1 + 10 ** (rounded / 10)))

    def _snrs_in(self, slots: range, symbols: int | None) -> Floats:
        """Shape (slots, symbols), or (slots, 1) where all are alike."""
        numbers, trace = np.array(slots), self._experiment.trace
        snrs_db: Any = self._experiment.link.operating_point
        if trace is not None:  # it holds its first value before its start, and begins again after its end
            snrs_db = trace[np.maximum(self._offset + numbers, 0) % len(trace)]
        share, rise_db = self._protocol.interference
        snrs_db = snrs_db - rise_db * (uniforms(self._key("interference"), slots.start, len(slots)) < share)
        return 10 ** (snrs_db[:, None] / 10) * self._powers(numbers, symbols)

    def _powers(self, slots: Integers, symbols: int | None) -> Floats:
        channel, key = self._experiment.link.channel, self._key("channel")
        if isinstance(channel, DelayLine):
            rows = math.ceil(self._protocol.slot_symbols / channel.subcarriers)
            times = np.arange(rows) * min(1, SYMBOLS_IN_SLOT / rows)
            times = times if symbols else times.mean(keepdims=True)
            powers = channel.powers_at(key, (SYMBOLS_IN_SLOT * slots[:, None] + times).ravel())
            return powers.reshape(len(slots), -1)[:, : self._protocol.slot_symbols]
        assert isinstance(channel, GaussianChannel)
        keys = random_words(key, int(slots[0]) + (1 << 40), len(slots))
        powers = channel.draw_powers(keys, symbols or min(self._protocol.slot_symbols, 2048), 1)
        return powers if powers.size else np.ones((len(slots), 1))

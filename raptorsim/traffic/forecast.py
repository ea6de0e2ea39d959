"""What the reports so far say of the slots that have none yet. Every sender has this one forecast."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.link.constellation import Constellation
from raptorsim.link.quadrature import awgn_informations

# The reports that it learns from. An episode's sender has listened for as long before it sends.
MEMORY = 1000
OUTCOMES = 64
_ORDER, _REFIT_SLOTS = 8, 25
# Until the first report, in bits a symbol.
_GUESS, _LEAST = 1.0, 0.02
_SNRS = 10 ** (np.arange(-20, 37, 1.5) / 10)
CAPACITIES = np.log2(1 + _SNRS)


class Forecast:
    """A linear prediction from the last reports, plus the errors that it made in the past when it predicted alike."""

    def __init__(self, horizon: int) -> None:
        self._horizon = horizon
        self._reports: list[float] = []
        self._unfitted = 0
        # From a constant and the last reports to the next ones. At first it predicts that the last one stays.
        self._persistence = np.zeros((1 + _ORDER, horizon))
        self._persistence[-1] = 1
        self._weights = self._persistence
        # Past predictions in rising order, and their errors.
        self._predictions, self._errors = np.zeros(1), np.zeros((1, horizon))

    def add(self, report: float) -> float:
        """Gives the report, or for a lost one, which is NaN, the prediction that takes its place."""
        if math.isnan(report):
            report = max(_LEAST, float(self._predicted()[0]))
            if not self._reports:
                return report
        self._reports.append(report)
        self._unfitted += 1
        return report

    def outcomes(self) -> Floats:
        """Shape (OUTCOMES, horizon): equally likely courses of the next reports, in rising order of the last."""
        if self._unfitted > min(_REFIT_SLOTS, len(self._reports) // 8):
            self._fit()
        predicted, cases = self._predicted(), len(self._errors)
        count = min(cases, max(OUTCOMES, cases // 5))
        first = min(max(0, int(self._predictions.searchsorted(predicted[-1])) - count // 2), cases - count)
        errors = self._errors[first : first + count]
        picked = errors[:, -1].argsort(kind="stable")[(2 * np.arange(OUTCOMES) + 1) * count // (2 * OUTCOMES)]
        return np.maximum(predicted + errors[picked], _LEAST)

    def _predicted(self) -> Floats:
        last = self._reports[-_ORDER:] or [_GUESS]
        return np.array([1.0, *last[:1] * (_ORDER - len(last)), *last]) @ self._weights

    def _fit(self) -> None:
        self._reports, self._unfitted = self._reports[-MEMORY:], 0
        if len(self._reports) < 3 * _ORDER + self._horizon:
            return
        windows = np.lib.stride_tricks.sliding_window_view(np.array(self._reports), _ORDER + self._horizon)
        known, later = np.column_stack([np.ones(len(windows)), windows[:, :_ORDER]]), windows[:, _ORDER:]
        # The ridge keeps a still channel, which leaves the weights open, at persistence.
        normal = known.T @ known + 0.01 * np.eye(1 + _ORDER)
        self._weights = self._persistence + np.linalg.solve(normal, known.T @ (later - known @ self._persistence))
        predictions = known @ self._weights
        order = predictions[:, -1].argsort(kind="stable")
        self._predictions, self._errors = predictions[order, -1], (later - predictions)[order]


@lru_cache(maxsize=16)
def usable_rates(modulation: Constellation, is_iterative: bool) -> Floats:
    """Its capacity where AWGN has each of the `CAPACITIES`; or the sum over its bits, if they are demapped once."""
    informations = np.array([awgn_informations(modulation, 1 / snr) for snr in _SNRS])
    return informations[:, 0] if is_iterative else modulation.axes * informations[:, 1:].sum(axis=1)


def in_db(capacities: Any) -> Floats:
    """The SNR at which AWGN has each capacity."""
    return 10 * np.log10(np.maximum(2**capacities - 1, 1e-20))

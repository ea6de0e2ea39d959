"""The SNR at which a curve of frame errors crosses a FER, with its 95% interval.

Only points near the crossing count, between two that are clearly on either side of it, so a floor cannot mislead. There
the logit of the FER is taken for a line, and the interval holds the crossings that a likelihood-ratio test accepts.
"""

import math
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats

# Standard deviations by which a point's count must differ from the target's, to be clearly above or below it.
_CLEAR = 2.2
# Points within this of the target's logit count too. Without them, the two that chance made clear would set the slope.
_NEAR = 1.2
_NORMAL_QUANTILE = 1.96
# A curve bends away from the line by about this times the squared distance, in logits. A waterfall has 0.06.
_BEND = 0.1
# Logits a dB.
_SLOPES = (1e-3, 1e4)
_GRID = 65


class Counts(NamedTuple):
    """Of a curve's points, by rising SNR."""

    snrs: Floats
    frames: Floats
    errors: Floats

    def part(self, which: slice) -> "Counts":
        return Counts(*(values[which] for values in self))

    @property
    def logits(self) -> Floats:
        return np.log((self.errors + 0.5) / (self.frames - self.errors + 0.5))


class Line(NamedTuple):
    """The logit falls by `slope` a dB, and crosses at `snr`, which is known to lie from `low` to `high`."""

    snr: float
    slope: float
    low: float
    high: float


def logit(fer: float) -> float:
    return math.log(fer / (1 - fer))


def bracket(counts: Counts, fer: float) -> tuple[int, int]:
    """The last point clearly above `fer` before the first clearly below, and that one. -1 or len where none is."""
    from scipy.special import xlogy

    expected, good = counts.frames * fer, counts.frames - counts.errors
    deviance = 2 * (xlogy(counts.errors, counts.errors / expected) + xlogy(good, good / (counts.frames - expected)))
    side = np.sign(counts.errors - expected) * (deviance > _CLEAR**2)
    below = int(np.argmax(np.append(side, -1) < 0))
    return int(np.flatnonzero(np.append(1, side[:below]) > 0)[-1]) - 1, below


def window(counts: Counts, fer: float) -> slice:
    """The points that say where the curve crosses `fer`."""
    above, below = bracket(counts, fer)
    first, last, near = max(above, 0), below, np.abs(counts.logits - logit(fer)) < _NEAR
    while first > 0 and near[first - 1]:
        first -= 1
    while last + 1 < len(near) and near[last + 1]:
        last += 1
    return slice(first, last + 1)


def crossing(counts: Counts, fer: float) -> Line | None:
    """None unless points lie clearly on both sides of `fer`."""
    above, below = bracket(counts, fer)
    if above < 0 or below == len(counts.snrs):
        return None
    near = counts.part(window(counts, fer))
    first, last = near.snrs[[0, -1]].tolist()
    line = fitted(near, fer, 2 * first - last, 2 * last - first, _NORMAL_QUANTILE)
    # A point without errors shows the curve's shape as much as one with a single error.
    weights = np.maximum(1, near.errors * (1 - near.errors / near.frames))
    margin = _BEND * line.slope * float(np.average((near.snrs - line.snr) ** 2, weights=weights))
    low, high = max(line.low - margin, min(first, line.low)), min(line.high + margin, max(last, line.high))
    return line._replace(low=low, high=high)


def fitted(counts: Counts, fer: float, low: float, high: float, deviations: float, slope: float | None = None) -> Line:
    """The likeliest line that crosses between `low` and `high`. A `slope` is a guess, good to a factor of 2 or 3."""
    for _ in range(2):
        snrs = np.linspace(low, high, _GRID)
        likelihoods, slopes = _profile(counts, logit(fer), snrs, slope)
        excess = np.sqrt(2 * (likelihoods.max() - likelihoods)) - deviations
        first, last = np.flatnonzero(excess <= 0)[[0, -1]]
        before, after = max(first - 1, 0), min(last + 1, _GRID - 1)
        low, high = snrs[before], snrs[after]
    ends = [float(np.interp(0, excess[pair], snrs[pair])) for pair in ([first, before], [last, after])]
    # Where counts of all and of nothing leave a range of crossings equally likely, this takes its middle.
    best = round(float(np.flatnonzero(likelihoods > likelihoods.max() - 0.01).mean()))
    return Line(float(snrs[best]), float(slopes[best]), *ends)


def _profile(counts: Counts, level: float, snrs: Floats, guess: float | None) -> tuple[Floats, Floats]:
    """For a line through `level` at each of these SNRs: the log-likelihood at its best slope, and that slope."""
    distances = snrs[:, None] - counts.snrs
    weight, centre = (0.0, 0.0) if guess is None else (1.0, math.log(guess))
    logs, step = np.full(len(snrs), np.log(_SLOPES).mean()), np.ptp(np.log(_SLOPES)) / 4
    for _ in range(16):
        rates = 0.5 + 0.5 * np.tanh((level + np.exp(logs)[:, None] * distances) / 2)
        rising = np.exp(logs) * ((counts.errors - counts.frames * rates) * distances).sum(axis=1)
        logs, step = logs + step * np.sign(rising - weight * (logs - centre)), step / 2
    logits = level + np.exp(logs)[:, None] * distances
    likelihoods = logits @ counts.errors - np.logaddexp(0, logits) @ counts.frames
    return likelihoods - weight * (logs - centre) ** 2 / 2, np.exp(logs)

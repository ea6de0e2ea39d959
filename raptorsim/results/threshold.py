"""The SNR at which a curve of frame errors crosses a FER, with its 95% interval.

Only points near the crossing count, between two that are clearly on either side of it, so a floor cannot mislead. There
the logit of the FER is taken for a line that may bend, and the interval holds the crossings that a likelihood-ratio
test accepts.
"""

import math
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats

# Standard deviations by which a point's count must differ from the target's, to be clearly above or below it.
_CLEAR = 2.2
# Points within this of the target's logit count too. Without them, the two that chance made clear would set the slope.
_NEAR = 1.6
_NORMAL_QUANTILE = 1.96
# A search stops as soon as its interval is narrow, which favours those that chance made so. This over the root of the
# errors makes up for it.
_EARLY_STOP = 1.3
# A curve leaves its tangent by its bend times the squared distance, in logits. A waterfall has 0.06, and a curve that
# nears a floor, or the FER of guessing, 0.5 or more. Its prior is Cauchy's, with this scale.
_BEND = 0.4
# Logits a dB.
_SLOPES = (1e-3, 1e4)
_GRID = 33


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
    """The logit crosses at `snr`, which is known to lie from `low` to `high`, and falls there by `slope` a dB."""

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


def errors_near(counts: Counts, fer: float) -> float:
    """The errors that place the crossing. A point counts for no more than the variance that it would have at `fer`."""
    return float(np.minimum(counts.errors, counts.frames * fer)[window(counts, fer)].sum()) * (1 - fer)


def crossing(counts: Counts, fer: float) -> Line | None:
    """None unless points lie clearly on both sides of `fer`."""
    above, below = bracket(counts, fer)
    if above < 0 or below == len(counts.snrs):
        return None
    near = counts.part(window(counts, fer))
    first, last = near.snrs[[0, -1]].tolist()
    deviations = _NORMAL_QUANTILE + _EARLY_STOP / math.sqrt(max(errors_near(counts, fer), 1))
    return fitted(near, fer, 2 * first - last, 2 * last - first, deviations)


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
    """For a curve through `level` at each of these SNRs: the log-likelihood at its best slope and bend, and that slope.

    Where the tangent has risen by u logits, the curve has risen by (exp(2 bend u) - 1) / (2 bend), so it never turns.
    """
    from scipy.special import expit, exprel, log_expit

    distances = snrs[:, None] - counts.snrs
    weight, centre = (0.0, 0.0) if guess is None else (1.0, math.log(guess))

    def judged(shapes: Floats) -> tuple[Floats, Floats]:
        """For rows of a slope's logarithm and a bend: the log-likelihoods, and the steps of Fisher's scoring."""
        logs, bends = shapes.T
        rises = np.exp(logs)[:, None] * distances
        turns = np.clip(2 * bends[:, None] * rises, -50, 50) + 1e-7
        logits = level + rises * exprel(turns)
        likelihoods = log_expit(logits) @ counts.errors + log_expit(-logits) @ (counts.frames - counts.errors)
        likelihoods -= weight * (logs - centre) ** 2 / 2 + np.log1p((bends / _BEND) ** 2)
        pulls = np.column_stack([np.full(len(snrs), weight + 1e-9), 2 / (_BEND**2 + bends**2)])
        changes = np.stack([rises * np.exp(turns), 2 * rises**2 * (np.exp(turns) - exprel(turns)) / turns], axis=1)
        expected = counts.frames * expit(logits)
        scores = changes @ (counts.errors - expected)[..., None] - (pulls * (shapes - [centre, 0]))[..., None]
        information = (changes * (expected * expit(-logits))[:, None]) @ changes.swapaxes(1, 2)
        steps = np.linalg.solve(information + np.eye(2) * (pulls[:, None] + 1e-9 * information), scores)[..., 0]
        return likelihoods, steps / np.maximum(1, np.abs(steps).max(axis=1, keepdims=True))

    # Bisection finds the best straight line however far off it starts, and scoring then bends it.
    logs, step = np.full(len(snrs), np.log(_SLOPES).mean()), np.ptp(np.log(_SLOPES)) / 4
    for _ in range(8):
        rates = expit(level + np.exp(logs)[:, None] * distances)
        rising = np.exp(logs) * ((counts.errors - counts.frames * rates) * distances).sum(axis=1)
        logs, step = logs + step * np.sign(rising - weight * (logs - centre)), step / 2
    shapes = np.column_stack([logs, np.zeros(len(snrs))])
    likelihoods, steps = judged(shapes)
    for _ in range(8):
        tried, next_steps = judged(shapes + steps)
        better = (tried > likelihoods)[:, None]
        shapes, steps = np.where(better, shapes + steps, shapes), np.where(better, next_steps, steps / 3)
        likelihoods = np.maximum(tried, likelihoods)
    return likelihoods, np.exp(shapes[:, 0])

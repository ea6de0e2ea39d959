"""95% intervals. Frames are independent given their code; the bits of one frame are not."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Floats, Integers
from raptorsim.results.beta import beta_quantile

Interval = tuple[float, float]

_TAIL = 0.025
NORMAL_QUANTILE = NormalDist().inv_cdf(1 - _TAIL)


def binomial_interval(events: float, trials: float) -> Interval:
    """Exact (Clopper and Pearson)."""
    low = beta_quantile(events, trials - events + 1, _TAIL) if events > 0 else 0.0
    high = beta_quantile(events + 1, trials - events, 1 - _TAIL) if events < trials else 1.0
    return low, high


def error_rate_interval(sums: Sequence[float] | Floats, squares: float, frames: Sequence[float] | Floats) -> Interval:
    """For the mean of a share between 0 and 1 in each frame: a frame error, or the share of wrong bits.

    `sums` and `frames` are by code, and `squares` is the sum of the squared shares. This is the exact interval
    at the number of independent trials that would have the observed variance (Korn and Graubard),
    so for frame errors of one code it is the exact interval itself.
    """
    count = float(np.sum(frames))
    mean = float(np.sum(sums)) / count
    spread = mean * (1 - mean)
    if spread <= 0 or count < 2 or (len(frames) == 1 and squares == sums[0]):
        return binomial_interval(min(float(np.sum(sums)), count), count)
    variance = max(squares / count - mean**2, 0) / count
    if variance < 1e-9 * mean**2 / count:  # equal shares in a few frames say nothing of their spread
        variance = spread / count
    elif squares < np.sum(sums):  # unlike that of a yes or no, the variance of a share is an estimate
        variance *= (_quantile(count) / NORMAL_QUANTILE) ** 2
    if len(frames) > 1:
        between = _ratio_variance(np.asarray(sums, float), np.asarray(frames, float))
        variance = max(variance, between * (_quantile(len(frames)) / NORMAL_QUANTILE) ** 2)
    return binomial_interval(mean * spread / variance, spread / variance)


def ratio_interval(tops: Floats, bottoms: Floats, codes: Integers) -> Interval:
    """For sum(tops) / sum(bottoms) of two or more frames, by the delta method. `codes` numbers them from 0."""
    ratio = tops.sum() / bottoms.sum()
    margin = _quantile(len(tops)) * np.sqrt(_ratio_variance(tops, bottoms))
    if codes.max() > 0:
        between = _ratio_variance(np.bincount(codes, tops), np.bincount(codes, bottoms))
        margin = max(margin, _quantile(codes.max() + 1) * np.sqrt(between))
    return max(0.0, float(ratio - margin)), float(ratio + margin)


def _ratio_variance(tops: NDArray[Any], bottoms: NDArray[Any]) -> float:
    residuals = tops - tops.sum() / bottoms.sum() * bottoms
    return float(residuals @ residuals / bottoms.sum() ** 2 * len(tops) / (len(tops) - 1))


def _quantile(samples: float) -> float:
    """Student's t for a mean of that many samples."""
    from scipy.special import stdtrit

    return float(stdtrit(min(samples, 1e9) - 1, 1 - _TAIL))

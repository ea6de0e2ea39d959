"""The rate that a receiver can reach with a Gaussian likelihood, estimated from samples of any channel.

It is the generalised mutual information: the largest, over s, of E log2 q(x, y)^s / mean over x' of q(x', y)^s.
It equals the capacity where the likelihood q is the true one, and lies below it elsewhere.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Floats
from raptorsim.link.constellation import Constellation, bit_entropies


class InformationRate(NamedTuple):
    """Bits a symbol with their 95% interval, and the bits that one bit of each level carries alone."""

    symbol: float
    interval: tuple[float, float]
    levels: tuple[float, ...]


def information_rate(
    modulation: Constellation, bits: Bits, y: NDArray[Any], gain: NDArray[Any], n0: Floats
) -> InformationRate:
    """From independent frames, a row each. The symbols within one may depend on each other."""
    from scipy.optimize import minimize_scalar
    from scipy.stats import t

    frames, axes, points = len(bits), modulation.axes, modulation.amplitudes[:, None, None, None]
    matched = (gain.conj() * y)[..., None] / np.array([1, 1j])[:axes]
    metrics = (2 * (points.conj() * matched).real - np.abs(points * gain[..., None]) ** 2) / n0[..., None]
    metrics = (metrics - metrics.max(axis=0)).astype(np.float32)
    sent = bits.reshape(frames, -1, modulation.levels, axes)
    labels = (1 << np.arange(modulation.levels)[::-1]) @ sent
    of_sent = np.take_along_axis(metrics, labels[None], axis=0)[0]
    priors = modulation.group_probabilities.astype(np.float32)[:, None, None, None]

    def by_frame(s: float) -> Floats:
        nats = s * of_sent - np.log((priors * np.exp(s * metrics)).sum(axis=0))
        return axes * nats.mean(axis=(1, 2), dtype=float) / math.log(2)

    best = minimize_scalar(lambda x: -by_frame(math.exp(x)).mean(), bounds=(-14, 5), options={"xatol": 0.02})
    rates, likelihoods = by_frame(s := math.exp(best.x)), priors * np.exp(s * metrics)
    rate, reach = max(0.0, float(rates.mean())), float(t.ppf(0.975, frames - 1) * rates.std(ddof=1)) / math.sqrt(frames)
    ones = np.tensordot(modulation.labels.T.astype(np.float32), likelihoods, 1) / likelihoods.sum(axis=0)
    right = np.where(np.moveaxis(sent, 2, 0), ones, 1 - ones).clip(1e-7)
    levels = tuple(np.maximum(0, bit_entropies(modulation) + np.log2(right).mean(axis=(1, 2, 3), dtype=float)).tolist())
    # Where no sample was in doubt, a rare one still may be: three in the sample are the limit.
    reach = max(reach, 3 * modulation.bits_per_symbol / y.size)
    return InformationRate(rate, (max(0.0, rate - reach), min(modulation.bits_per_symbol, rate + reach)), levels)

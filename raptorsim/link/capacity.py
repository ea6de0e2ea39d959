"""Mutual information of a link with equiprobable symbols, by quadrature."""

from functools import lru_cache

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.link.constellation import axis_amplitudes, axis_count, axis_labels
from raptorsim.link.link import Link

# The trapezoid rule converges exponentially on these smooth integrands with vanishing tails.
_NOISE = np.linspace(-7.5, 7.5, 101)
_NOISE_WEIGHTS = np.exp(-(_NOISE**2) / 2) / np.exp(-(_NOISE**2) / 2).sum()


def capacity(link: Link) -> float:
    """I(X; Y) in bits a symbol. It exceeds the sum over bit levels, which caps a bitwise receiver."""
    return _informations(link)[0]


def level_capacities(link: Link) -> tuple[float, ...]:
    """I(B; Y) of one bit of each level, strongest first."""
    return _informations(link)[1:]


def parallel_capacity(link: Link) -> float:
    """The sum of I(B; Y) over a symbol's bits: the most that parallel independent decoding can reach."""
    return axis_count(link.modulation) * sum(level_capacities(link))


def power_gains(channel: str, step: float = 0.5) -> tuple[Floats, Floats]:
    """Quadrature nodes and weights for the channel's power gain |h|^2, `step` apart in its logarithm."""
    if channel == "awgn":
        return np.ones(1), np.ones(1)
    gains = np.exp(np.arange(-24, 3.5, step))
    weights = gains * np.exp(-gains)
    return gains, weights / weights.sum()


@lru_cache(maxsize=1024)
def _informations(link: Link) -> tuple[float, ...]:
    gains, weights = power_gains(link.channel)
    values = weights @ np.array([_awgn_informations(link.modulation, link.n0 / gain) for gain in gains])
    return tuple(map(float, values))


def _awgn_informations(modulation: str, n0: float) -> Floats:
    labels = axis_labels(modulation)
    points = axis_amplitudes(modulation) / np.sqrt(n0 / 2)
    distances = points[:, None] - points
    # p(y | other point) / p(y | sent point), with axes (noise, sent, other).
    ratios = np.exp(-distances * (distances / 2 + _NOISE[:, None, None]))
    total = ratios.sum(axis=2)

    def mean_log2(values: Floats) -> float:
        return float(_NOISE_WEIGHTS @ np.log2(values).mean(axis=1))

    symbol = -axis_count(modulation) * mean_log2(total / len(points))
    bits = [mean_log2(2 * (ratios * (bit[:, None] == bit)).sum(axis=2) / total) for bit in labels.T]
    return np.array([symbol, *bits])

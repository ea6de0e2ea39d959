"""The LLR density of each bit level of a link, by quadrature over the received value."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.grid import Grid
from raptorsim.link.capacity import power_gains
from raptorsim.link.constellation import axis_amplitudes, axis_labels
from raptorsim.link.link import Link

# In standard deviations of the noise.
_TAIL = 9.0
_CLEAN_DISTANCE = 26.0


def level_densities(link: Link, grid: Grid | None = None) -> Floats:
    """Shape (levels, grid.size): the probability that a level's |LLR| is each of `grid.llrs`.

    With the scrambler the density is symmetric, so a share 1 / (1 + e^x) of the mass at x has the wrong sign.
    """
    return _densities(link, grid or Grid()).copy()


@lru_cache(maxsize=256)
def bhattacharyya(link: Link) -> tuple[float, ...]:
    """E[exp(-LLR / 2)] of each level. It is not limited by the top of a grid."""
    total = np.zeros(link.levels)
    for zeros, ones in _joint_probabilities(link):
        total += 2 * np.sqrt(zeros * ones).sum(axis=1)
    return tuple(map(float, total))


@lru_cache(maxsize=256)
def _densities(link: Link, grid: Grid) -> Floats:
    densities = np.zeros((link.levels, grid.size))
    for zeros, ones in _joint_probabilities(link):
        llrs = np.abs(np.log((zeros + 1e-300) / (ones + 1e-300)))
        for level in range(link.levels):
            densities[level] += grid.density(llrs[level], zeros[level] + ones[level])
    densities[:, -1] += np.maximum(0, 1 - densities.sum(axis=1))
    return densities


def _joint_probabilities(link: Link) -> Iterator[tuple[Floats, Floats]]:
    """For each fading gain: P(gain, |y|, bit 0) and P(gain, |y|, bit 1), with shape (levels, values of y).

    Gains at which no bit is ever in doubt are left out.
    """
    labels, amplitudes = axis_labels(link.modulation).T, axis_amplitudes(link.modulation)
    gains, weights = power_gains(link.channel, step=0.25)
    spacing = 1 / 256 if len(gains) == 1 else 1 / 32  # fading smooths the density by itself
    for gain, weight in zip(gains, weights, strict=True):
        points = amplitudes * np.sqrt(2 * gain / link.n0)
        if 2 * np.abs(points).min() > _CLEAN_DISTANCE:
            return
        received = np.arange(spacing / 2, points.max() + _TAIL, spacing)
        joint = np.exp(-np.minimum((received - points[:, None]) ** 2 / 2, 300))
        joint *= weight / joint.sum()
        yield (
            np.array([joint[bit == 0].sum(axis=0) for bit in labels]),
            np.array([joint[bit == 1].sum(axis=0) for bit in labels]),
        )

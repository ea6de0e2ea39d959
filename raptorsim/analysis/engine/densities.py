"""The LLR density of each bit level of a link, by quadrature over the received value."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.grid import Grid
from raptorsim.link.link import Link


@lru_cache(maxsize=256)
def level_densities(link: Link, grid: Grid) -> Floats:
    """Shape (levels, grid.size): the probability that a level's |LLR| is each of `grid.llrs`.

    With the scrambler the density is symmetric, so a share 1 / (1 + e^x) of the mass at x has the wrong sign.
    """
    densities = np.zeros((link.levels, grid.size))
    for zeros, ones in _joint_probabilities(link):
        densities += grid.densities(zeros, ones, np.arange(link.levels))
    densities[:, -1] += np.maximum(0, 1 - densities.sum(axis=1))
    return densities


@lru_cache(maxsize=256)
def bhattacharyya(link: Link) -> tuple[float, ...]:
    """E[exp(-LLR / 2)] of each level. It is not limited by the top of a grid."""
    total = np.zeros(link.levels)
    for zeros, ones in _joint_probabilities(link):
        total += 2 * np.sqrt(zeros * ones).sum(axis=1)
    return tuple(map(float, total))


def _joint_probabilities(link: Link) -> Iterator[tuple[Floats, Floats]]:
    """P(outcome, bit 0) and P(outcome, bit 1), in pieces of shape (levels, outcomes)."""
    ones = link.modulation.labels.T
    for joint in link.channel.outcomes(link, np.vstack([1.0 - ones, ones])):
        yield joint[: len(ones)], joint[len(ones) :]

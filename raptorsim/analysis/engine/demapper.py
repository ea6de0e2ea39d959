"""The demapper as a node: a bit's LLR density is multilinear in the densities of its partners' priors.

A prior is first moved to a few sizes, with its entropy kept. What a partner's prior gains is nearly linear in that
entropy, so few are enough, and the table over all partners stays small.
"""

from functools import lru_cache

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.grid import Grid, entropy, spectra_of
from raptorsim.link.link import Link

# By the number of levels: the sizes of a prior, and the odd stride at which the quadrature's outcomes are taken.
_POINTS = {2: 16, 3: 8, 4: 5, 5: 4, 6: 3}
_STRIDES = {2: 3, 3: 7, 4: 15, 5: 15, 6: 15}
# Fades that are this rare are demapped without priors.
_RARE = 1e-5
_CHUNK = 1 << 18


def prior_points(link: Link, demapping: str) -> int:
    """0 where priors change nothing."""
    return _POINTS[link.levels] if demapping == "iterative" and link.couples_bits else 0


@lru_cache(maxsize=32)
def demapper_maps(link: Link, grid: Grid) -> Floats:
    """Rows of `grid.size`. The first `grid.size` take a density to a coarse prior.

    For each level there follows the spectrum of its LLR for each choice of its partners' sizes, the last partner's
    changing fastest.
    """
    points = _POINTS[link.levels]
    certainties = np.sqrt(np.linspace(0, 1, points))  # tanh(LLR / 2)
    entropies = np.append(entropy(2 * np.arctanh(certainties[:-1])), 0)
    coarse = np.zeros((grid.size, grid.size))
    for point, hat in enumerate(np.eye(points)):
        coarse[:, point] = np.interp(-entropy(grid.llrs), -entropies, hat)
    densities = np.zeros((link.levels, points ** (link.levels - 1), grid.size))
    stride = _STRIDES[link.levels]
    for piece in link.channel.outcomes(link):
        joint = piece[:, stride // 2 :: stride]
        joint = joint * (piece.sum() / joint.sum())
        for level in range(link.levels):
            densities[level] += _densities(joint, level, certainties[: 1 if piece.sum() < _RARE else None], grid)
    densities[..., -1] += np.maximum(0, 1 - densities.sum(axis=-1))
    return np.vstack([coarse, spectra_of(densities.reshape(-1, grid.size), grid)])


def _densities(joint: Floats, level: int, certainties: Floats, grid: Grid) -> Floats:
    """Shape (choices of the partners' sizes, grid.size), from P(label, outcome)."""
    partners, points = len(joint).bit_length() - 2, len(certainties)
    signed = np.concatenate([certainties, -certainties[1:]])
    # P(the prior has this sign | its size, the bit). A prior of size 0 has no sign.
    says = np.where(signed[:, None] == 0, 1.0, (1 + np.outer(signed, [1, -1])) / 2)
    sizes = np.concatenate([np.arange(points), np.arange(1, points)])
    mixing: np.ndarray = np.ones((1, 1))
    cases = np.zeros(1, np.int64)
    for _ in range(partners):
        mixing, cases = np.kron(mixing, says), (cases[:, None] * points + sizes).ravel()
    by_bit = np.moveaxis(joint.reshape(1 << level, 2, -1, joint.shape[1]), 1, 0).reshape(2, 1 << partners, -1)
    total = np.zeros(points**partners * grid.size)
    for part in np.array_split(by_bit, 1 + len(mixing) * joint.shape[1] // _CHUNK, axis=2):
        zeros, ones = mixing @ part
        below, share = grid.split(np.abs(np.log((zeros + 1e-300) / (ones + 1e-300))))
        places, masses = (below + cases[:, None] * grid.size).ravel(), (zeros + ones).ravel()
        lower = masses * share.ravel()
        total += np.bincount(places, lower, len(total)) + np.bincount(places + 1, masses - lower, len(total))
    return total.reshape(-1, grid.size)

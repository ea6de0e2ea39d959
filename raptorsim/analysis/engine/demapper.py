"""The demapper as a node: a bit's LLR density is multilinear in the densities of its partners' priors.

A prior is first moved to a few sizes, with its entropy kept. What a partner's prior gains is nearly linear in that
entropy, so few are enough, and the table over all partners stays small.
"""

from functools import lru_cache

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.grid import Grid, entropy, spectra_of
from raptorsim.analysis.engine.lanes import padded
from raptorsim.link.link import Link
from raptorsim.native.random import random_words, stream_key

# By the number of levels: the sizes of a prior, and the odd stride at which the outcomes of an axis are taken.
_POINTS = {2: 16, 3: 8, 4: 5, 5: 4, 6: 3, 7: 3, 8: 3}
_STRIDES = {2: 3, 3: 7, 4: 15, 5: 15, 6: 15}
# With more levels than any axis has, a quadrature would take minutes. This many seeded symbols take its place.
_SYMBOLS = 8192
# Fades that are this rare are demapped without priors.
_RARE = 1e-5
_CHUNK = 1 << 18


def prior_points(link: Link, demapping: str) -> int:
    """0 where priors change nothing."""
    return _POINTS.get(link.levels, 2) if demapping == "iterative" and link.couples_bits else 0


def is_sampled(link: Link, demapping: str) -> bool:
    return prior_points(link, demapping) > 0 and link.levels not in _STRIDES


@lru_cache(maxsize=32)
def demapper_maps(link: Link, grid: Grid) -> Floats:
    """Rows of `grid.size`. The first `grid.size` take a density to a coarse prior.

    For each level there follows the spectrum of its LLR for each choice of its partners' sizes, the last partner's
    changing fastest.
    """
    points = prior_points(link, "iterative")
    certainties = np.sqrt(np.linspace(0, 1, points))  # tanh(LLR / 2)
    entropies = np.append(entropy(2 * np.arctanh(certainties[:-1])), 0)
    coarse = np.zeros((grid.size, grid.size))
    for point, hat in enumerate(np.eye(points)):
        coarse[:, point] = np.interp(-entropy(grid.llrs), -entropies, hat)
    densities = (_sampled if is_sampled(link, "iterative") else _integrated)(link, certainties, grid)
    densities[..., -1] += np.maximum(0, 1 - densities.sum(axis=-1))
    return padded(np.vstack([coarse, spectra_of(densities.reshape(-1, grid.size), grid)]))


def _integrated(link: Link, certainties: Floats, grid: Grid) -> Floats:
    """Shape (levels, choices of the partners' sizes, grid.size)."""
    densities = np.zeros((link.levels, len(certainties) ** (link.levels - 1), grid.size))
    stride = 1 if link.modulation.is_planar else _STRIDES[link.levels]
    for piece in link.channel.outcomes(link):
        joint = piece[:, stride // 2 :: stride]
        joint = joint * (piece.sum() / joint.sum())
        for level in range(link.levels):
            densities[level] += _densities(joint, level, certainties[: 1 if piece.sum() < _RARE else None], grid)
    return densities


def _sampled(link: Link, certainties: Floats, grid: Grid) -> Floats:
    """As `_integrated`, from symbols that take every label in turn."""
    levels, points = link.levels, len(certainties)
    cases, densities = np.arange(points ** (levels - 1)), np.zeros((levels, points ** (levels - 1), grid.size))
    labels, key = link.modulation.labels.astype(np.uint8), stream_key("density evolution")
    for numbers in np.array_split(np.arange(_SYMBOLS), _SYMBOLS * points**levels // _CHUNK):
        bits, start = labels[numbers % len(labels)], int(numbers[0]) * (levels + 1)
        words = random_words(key, start, len(numbers) * (levels + 1)).reshape(levels + 1, -1)
        table = link.likelihoods(bits, words[-1])[:, :, 0].astype(float)
        for level in range(levels):
            # P(the sign that each size of prior has | the bit), with axes (size, bit, symbol).
            right = words[level] / 2.0**64 <= (1 + certainties[:, None]) / 2
            agrees = right[:, None] == (bits[:, level] == np.arange(2)[:, None])
            says = 1 + certainties[:, None, None] * (2 * agrees - 1)
            table = np.einsum("sbn,abcn->ascn", says, table.reshape(points**level, 2, -1, len(numbers)))
        for level in range(levels):
            # A prior of size 0 adds both values of the bit, and a certain one doubles that which was sent.
            by_size = table.reshape(points**level, points, -1, len(numbers))
            both, sent = by_size[:, 0].reshape(len(cases), -1), by_size[:, -1].reshape(len(cases), -1) / 2
            mass = 1 / _SYMBOLS / both
            densities[level] += grid.densities(sent * mass, np.maximum(both - sent, 0) * mass, cases)
    return densities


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
    total = np.zeros((points**partners, grid.size))
    for part in np.array_split(by_bit, 1 + len(mixing) * joint.shape[1] // _CHUNK, axis=2):
        zeros, ones = mixing @ part
        total += grid.densities(zeros, ones, cases)
    return total

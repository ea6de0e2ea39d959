"""Integrals over Gaussian noise, for any constellation. Distances are in standard deviations of the noise on one axis.

The trapezoid rule converges exponentially on these smooth integrands with vanishing tails.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.link.constellation import Constellation, bit_entropies

_NOISE = np.linspace(-7.5, 7.5, 101)
_NOISE_WEIGHTS = np.exp(-(_NOISE**2) / 2) / np.exp(-(_NOISE**2) / 2).sum()
# Points that lie this far apart are never confused.
_CLEAN_DISTANCE = 26.0
_TAIL, _PLANE_TAIL = 9.0, 8.0
# The spacing of the nodes, without fading and with it. Fading smooths a density by itself.
_AXIS_SPACINGS, _PLANE_SPACINGS = (1 / 256, 1 / 32), (0.5, 1.0)
# The plane is cut into squares with this many nodes on a side, each of which sees only the points near it.
_SIDE = 32
# The lattice is turned by the golden angle, so that no row of it follows a border between two points.
_TURN = math.pi * (3 - math.sqrt(5))
_NEGLIGIBLE = 1e-16
_PIECE = 1 << 22


def awgn_outcomes(modulation: Constellation, n0: float, mixing: Floats | None, fade: int | None) -> Iterator[Floats]:
    """`Channel.outcomes` at a gain of 1. `fade` numbers the terms of an average over gains."""
    if _nearest(modulation).min() * math.sqrt(2 / n0) > _CLEAN_DISTANCE:
        return
    if not modulation.is_planar:
        joint = _on_axis(modulation.amplitudes * math.sqrt(2 / n0), _AXIS_SPACINGS[fade is not None])
        yield joint if mixing is None else mixing @ joint
        return
    mixing, parts = np.eye(len(modulation.amplitudes)) if mixing is None else mixing, []
    for near, joint in _in_plane(modulation, n0, _PLANE_SPACINGS[fade is not None], 1 + (fade or 0)):
        parts.append(mixing[:, near] @ joint)
        if sum(part.size for part in parts) > _PIECE:
            yield np.hstack(parts)
            parts = []
    if any(part.size for part in parts):
        yield np.hstack(parts)


def awgn_informations(modulation: Constellation, n0: float) -> Floats:
    """`Channel.informations` at a gain of 1."""
    if modulation.is_planar:
        return _plane_informations(modulation, n0)
    shares = modulation.group_probabilities
    points, labels = modulation.amplitudes[shares > 0] / np.sqrt(n0 / 2), modulation.labels[shares > 0]
    shares = shares[shares > 0]
    distances = points[:, None] - points
    # p(y, other point) / p(y | sent point), with axes (noise, sent, other).
    ratios = np.exp(-distances * (distances / 2 + _NOISE[:, None, None])) * shares
    total = ratios.sum(axis=2)

    def mean_log2(values: Floats) -> float:
        return float(_NOISE_WEIGHTS @ np.log2(values) @ shares)

    symbol = -modulation.axes * mean_log2(total)
    alike = (bit[:, None] == bit for bit in labels.T)
    bits = [mean_log2((ratios * same).sum(axis=2) / total / (same @ shares)) for same in alike]
    return np.array([symbol, *bits])


def _on_axis(points: Floats, spacing: float) -> Floats:
    """Over |y| if flipping some bits mirrors every point, and else over y."""
    labels = np.arange(len(points))
    mirrored = np.array_equal(points[labels ^ np.abs(points + points[0]).argmin()], -points)
    reach = round(_CLEAN_DISTANCE / 2 / spacing)
    received = (np.unique(np.floor(points / spacing)[:, None] + np.arange(-reach, reach + 1)) + 0.5) * spacing
    received = received[(received > (0 if mirrored else points.min() - _TAIL)) & (received < points.max() + _TAIL)]
    joint = np.exp(-np.minimum((received - points[:, None]) ** 2 / 2, 300))
    return joint / joint.sum()  # type: ignore[no-any-return]


def _in_plane(modulation: Constellation, n0: float, spacing: float, turns: int) -> Iterator[tuple[Integers, Floats]]:
    """For each square where a bit can be in doubt: the labels near it, and P(label, node) for those."""
    scale, width = math.sqrt(2 / n0), _SIDE * spacing
    points = modulation.amplitudes * scale * np.exp(1j * _TURN * turns)
    doubted = points[_nearest(modulation) * scale < 2 * _PLANE_TAIL]
    steps = np.linspace(-_PLANE_TAIL, _PLANE_TAIL, 2 + int(2 * _PLANE_TAIL / width))
    around = (doubted[:, None] + (steps + 1j * steps[:, None]).ravel()).ravel() / width
    nodes, shares = (np.arange(_SIDE) + 0.5) * spacing, modulation.group_probabilities
    for corner in np.unique(np.floor(around.real) + 1j * np.floor(around.imag)) * width:
        offsets = np.array([(points - corner).real, (points - corner).imag])
        near = np.flatnonzero((np.abs(offsets - width / 2) < width / 2 + _PLANE_TAIL + 1e-6).all(axis=0))
        across, up = np.exp(-((nodes - offsets[:, near, None]) ** 2) / 2) * (spacing / math.sqrt(2 * math.pi))
        joint = (across[:, :, None] * (up * shares[near, None])[:, None]).reshape(len(near), _SIDE**2)
        yield near, joint[:, joint.sum(axis=0) > _NEGLIGIBLE]


def _plane_informations(modulation: Constellation, n0: float) -> Floats:
    def doubt(joint: Floats) -> float:
        """The entropy of the row, given the column."""
        return -float(np.vdot(joint, np.log2(joint / joint.sum(axis=0) + 1e-300)))

    labels, doubts = modulation.labels.T.astype(float), np.zeros(1 + modulation.levels)
    for near, joint in _in_plane(modulation, n0, _PLANE_SPACINGS[0], 1):
        by_bit = np.stack([(1 - labels[:, near]) @ joint, labels[:, near] @ joint], axis=1)
        doubts += [doubt(joint), *map(doubt, by_bit)]
    return np.array([modulation.entropy, *bit_entropies(modulation)]) - doubts


@lru_cache(maxsize=16)
def _nearest(modulation: Constellation) -> Floats:
    """How far each point lies from its nearest neighbour."""
    return np.array([np.partition(np.abs(modulation.amplitudes - point), 1)[1] for point in modulation.amplitudes])

"""Gray-labelled square QAM (3GPP TS 38.211, section 5.1) as one PAM on each real axis."""

from functools import cache

import numpy as np

from raptorsim.aliases import Floats, Indices, Integers
from raptorsim.model.options import BITS_PER_SYMBOL, level_count


def axis_count(modulation: str) -> int:
    """The real dimensions that a symbol uses."""
    return min(2, BITS_PER_SYMBOL[modulation])


def axis_labels(modulation: str) -> Integers:
    """Shape (points, levels): the bits of each point of one axis. Row j is j in binary, level 1 first."""
    levels = level_count(modulation)
    return (np.arange(1 << levels)[:, None] >> np.arange(levels - 1, -1, -1)) & 1


def group_members(modulation: str, bits: int) -> Indices:
    """Shape (real samples, levels): which of that many bits, in whole symbols, each axis of each symbol carries."""
    levels = level_count(modulation)
    return (
        np.arange(bits, dtype=np.int32).reshape(-1, levels, axis_count(modulation)).swapaxes(1, 2).reshape(-1, levels)
    )


@cache
def axis_amplitudes(modulation: str) -> Floats:
    """Shape (points,): where each label lies on its axis, for symbols of unit mean energy."""
    signs = 1.0 - 2 * axis_labels(modulation)
    amplitudes = signs[:, -1]
    for depth in range(1, signs.shape[1]):
        amplitudes = signs[:, -1 - depth] * (2**depth - amplitudes)
    return amplitudes / np.sqrt(axis_count(modulation) * np.mean(amplitudes**2))

"""Rician fading, with an independent gain on every symbol."""

import math
from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats, Words
from raptorsim.arguments.values import check_number
from raptorsim.link.gaussian import GaussianChannel
from raptorsim.link.noise import exponentials

_LARGEST_FACTOR = 1e4


@dataclass(frozen=True)
class Rician(GaussianChannel):
    """`rice_factor` is the power of the direct path over that of the scattered ones, as a plain ratio."""

    rice_factor: float
    name = "rician"

    def __post_init__(self) -> None:
        object.__setattr__(self, "rice_factor", check_number("rice_factor", self.rice_factor, 0, _LARGEST_FACTOR))

    def power_gains(self, step: float) -> tuple[Floats, Floats]:
        return rician_gains(self.rice_factor, 1, step)

    def draw_powers(self, keys: Words, samples: int, axes: int) -> Floats:
        scattered, turns = exponentials(keys, samples, axes, 0), np.exp(-exponentials(keys, samples, axes, 1))
        cross = 2 * np.sqrt(self.rice_factor * scattered) * np.cos(np.pi * turns)
        return np.maximum(self.rice_factor + scattered + cross, 0) / (self.rice_factor + 1)

    def __str__(self) -> str:
        return f"rician with K = {self.rice_factor:g}"


def rician_gains(factor: float, antennas: int, step: float) -> tuple[Floats, Floats]:
    """`power_gains` of the sum over independent antennas."""
    from scipy.stats import ncx2

    # The logarithm of the power spreads by about sqrt(2 / steadiness).
    steadiness = antennas * factor + 2 * (antennas - 1)
    gains = antennas * np.exp(np.arange(-24, 3.5, step / max(1, math.sqrt(steadiness) / 1.5)))
    weights = gains * ncx2.pdf(2 * (factor + 1) * gains, 2 * antennas, 2 * antennas * factor)
    kept = weights > 1e-14 * weights.max()
    return gains[kept], weights[kept] / weights[kept].sum()

"""Rayleigh fading, with an independent gain on every symbol."""

from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats, Words
from raptorsim.link.gaussian import GaussianChannel
from raptorsim.link.noise import exponentials


@dataclass(frozen=True)
class Rayleigh(GaussianChannel):
    """|h|^2 is exponential. The receiver undoes the phase, which leaves the noise as it is."""

    name = "rayleigh"

    def power_gains(self, step: float) -> tuple[Floats, Floats]:
        gains = np.exp(np.arange(-24, 3.5, step))
        weights = gains * np.exp(-gains)
        return gains, weights / weights.sum()

    def draw_powers(self, keys: Words, samples: int, axes: int) -> Floats:
        return exponentials(keys, samples, axes, 0)

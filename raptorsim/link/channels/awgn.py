"""Additive white Gaussian noise."""

from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats, Words
from raptorsim.link.gaussian import GaussianChannel


@dataclass(frozen=True)
class Awgn(GaussianChannel):
    name = "awgn"

    def power_gains(self, step: float) -> tuple[Floats, Floats]:
        return np.ones(1), np.ones(1)

    def draw_powers(self, keys: Words, samples: int, axes: int) -> Floats:
        return np.empty(0)

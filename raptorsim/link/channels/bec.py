"""The binary erasure channel."""

from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.link.binary import SURE, BinaryChannel


@dataclass(frozen=True)
class Erasure(BinaryChannel):
    name = "bec"
    useless = 1.0

    def transitions(self, probability: float) -> Floats:
        return np.array([[1 - probability, probability, 0], [0, probability, 1 - probability]])

    def llrs_of_zero(self, probability: float) -> tuple[float, float]:
        return SURE, 0.0

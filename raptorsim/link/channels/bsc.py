"""The binary symmetric channel."""

import math
from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.link.binary import SURE, BinaryChannel


@dataclass(frozen=True)
class Symmetric(BinaryChannel):
    name = "bsc"
    useless = 0.5

    def transitions(self, probability: float) -> Floats:
        return np.array([[1 - probability, probability], [probability, 1 - probability]])

    def llrs_of_zero(self, probability: float) -> tuple[float, float]:
        llr = min(SURE, math.log((1 - probability) / probability)) if probability else SURE
        return llr, -llr

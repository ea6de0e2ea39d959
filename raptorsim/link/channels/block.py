"""Block fading: one Rayleigh gain for a whole frame."""

import math
from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats, Words
from raptorsim.link.channels.rayleigh import Rayleigh
from raptorsim.link.link import Link
from raptorsim.link.noise import exponentials
from raptorsim.link.quadrature import awgn_informations

# Logarithms of powers that a frame is all but sure to lie between.
_WEAKEST, _STRONGEST = -40.0, 3.7


@dataclass(frozen=True)
class Block(Rayleigh):
    name = "block"
    ergodic = False

    def draw_powers(self, keys: Words, samples: int, axes: int) -> Floats:
        return exponentials(keys, 1, 1, 0).repeat(samples, axis=1)

    def ideal_rate(self, link: Link, lowest_rate: float) -> tuple[float, float]:
        """A perfect code needs 1 / C(h) symbols a bit. A frame with C(h) below `lowest_rate` is an outage.

        It uses all its symbols and delivers nothing, so throughput is P(no outage) / E[1 / max(C(h), lowest_rate)].
        """
        from scipy.integrate import quad
        from scipy.optimize import brentq

        def capacity(log_power: float) -> float:
            return float(awgn_informations(link.modulation, link.n0 * math.exp(-log_power))[0])

        if capacity(_STRONGEST) <= lowest_rate:
            return 0.0, 1.0
        edge = brentq(lambda x: capacity(x) - lowest_rate, _WEAKEST, _STRONGEST)
        outage = -math.expm1(-math.exp(edge))
        symbols = quad(lambda x: np.exp(x - np.exp(x)) / capacity(x), edge, _STRONGEST, epsrel=1e-7)[0]
        return (1 - outage) / (symbols + outage / lowest_rate), outage

"""The Maxwell-Boltzmann distribution on the amplitudes 1, 3, 5, ..., which has the least energy for its entropy."""

from collections.abc import Callable

import numpy as np

from raptorsim.aliases import Floats, Integers


def energies(amplitudes: int) -> Integers:
    return (2 * np.arange(amplitudes) + 1) ** 2


def boltzmann(amplitudes: int, nu: float) -> Floats:
    """In proportion to exp(-nu a^2)."""
    weights: Floats = np.exp(-nu * (energies(amplitudes) - 1))
    return weights / weights.sum()


def narrowest(amplitudes: int, is_enough: Callable[[Floats], bool]) -> Floats:
    """The one with the largest nu that is enough, or else the uniform one."""
    low, high = 0.0, 2.0
    for _ in range(30):
        nu = (low + high) / 2
        low, high = (nu, high) if is_enough(boltzmann(amplitudes, nu)) else (low, nu)
    return boltzmann(amplitudes, low)

"""Fractions of nodes by degree."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.arguments.limits import MAX_DEGREE
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.errors import InputError

Degrees = dict[int, float]

SUM_TOLERANCE = 0.02


def normalised(weights: Mapping[int, float], what: str, levels: int = 1) -> Degrees:
    """Fractions that sum to 1, sorted by degree, from weights that sum to about 1, 1/levels or 100."""
    if not isinstance(weights, Mapping):
        raise InputError(f"{what} must map degrees to fractions")
    checked = {}
    for key, weight in weights.items():
        degree = check_integer(f"{what}: a degree", key, 1, MAX_DEGREE)
        checked[degree] = check_number(f"{what}: the weight of degree {degree}", weight, 0, 102)
    total = checked_total(math.fsum(checked.values()), what, levels)
    return {degree: checked[degree] / total for degree in sorted(checked) if checked[degree] > 0}


def checked_total(total: float, what: str, levels: int = 1) -> float:
    """What to divide fractions by, given their sum."""
    if not is_whole_sum(total, levels):
        shares = f"1, 1/{levels}" if levels > 1 else "1"
        raise InputError(f"{what} sums to {total:.6g}, which is not within 2% of {shares} or 100")
    # What is saved must read back bit for bit.
    return 1.0 if abs(total - 1) < 1e-12 else total


def is_whole_sum(total: float, levels: int) -> bool:
    return any(abs(total / whole - 1) <= SUM_TOLERANCE + 1e-12 for whole in (1, 1 / levels, 100))


def profile(weights: ArrayLike) -> Degrees:
    """From the degree of each node. Nodes without an edge do not count."""
    counts = np.bincount(weights)[1:]
    return {int(place) + 1: float(counts[place] / counts.sum()) for place in np.flatnonzero(counts)}


def mean_degree(degrees: Degrees) -> float:
    return math.fsum(degree * fraction for degree, fraction in degrees.items())


def degrees_to_json(degrees: Degrees) -> dict[str, float]:
    return {str(degree): fraction for degree, fraction in degrees.items()}

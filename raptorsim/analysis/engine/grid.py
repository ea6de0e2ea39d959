"""The grid that densities live on, and the tables that combine them.

A symmetric LLR density is fixed by the distribution of |LLR|, since a message of size x is wrong with
probability 1 / (1 + e^x). A density is therefore one array of masses at 0, step, ... top.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.analysis.engine.lanes import padded
from raptorsim.native.vector import WIDTH

STEP = 0.2
# Three times as quick, and within about 0.001 in efficiency.
COARSE_STEP = 0.4
_LOWEST_TOP = 20


@dataclass(frozen=True)
class Grid:
    """|LLR| from 0 to `top`, which also holds everything larger."""

    step: float = STEP
    top: int = _LOWEST_TOP

    def __post_init__(self) -> None:
        if self.top < _LOWEST_TOP or self.step > 0.5 or abs(self.size // 2 * 2 * self.step - self.top) > 1e-9:
            raise ValueError(f"{self} must be fine and wide enough, with an even number of steps")

    @classmethod
    def resolving(cls, target_ber: float, check_degree: int, step: float = STEP) -> "Grid":
        """A grid on which a check of saturated messages errs far less often than `target_ber`."""
        return cls(step, max(_LOWEST_TOP, 4 * math.ceil((math.log(check_degree / target_ber) + 2) / 4)))

    @property
    def size(self) -> int:
        return round(self.top / self.step) + 1

    @property
    def llrs(self) -> Floats:
        return np.arange(self.size, dtype=np.float64) * self.step

    def split(self, llrs: Floats) -> tuple[Integers, Floats]:
        """For each |LLR|: the grid point below it, and the share to put there so that entropy is kept."""
        llrs = np.minimum(llrs, self.top)
        below = np.minimum((llrs / self.step).astype(np.int64), self.size - 2)
        at_points = entropy(self.llrs)
        share = (entropy(llrs) - at_points[below + 1]) / (at_points[below] - at_points[below + 1])
        return below, np.clip(share, 0, 1)

    def densities(self, zeros: Floats, ones: Floats, owners: Integers) -> Floats:
        """From P(outcome, bit) for either bit. Row i of those belongs to the density `owners[i]`."""
        less, more = np.minimum(zeros, ones) + 1e-300, np.maximum(zeros, ones) + 1e-300
        llrs, count = np.log(more / less), int(owners.max()) + 1
        entropies = (less * llrs + (less + more) * np.log1p(less / more)) / math.log(2)
        places = (np.minimum(llrs / self.step, self.size - 1).astype(np.intp) + owners[:, None] * self.size).ravel()
        masses, held = (
            np.bincount(places, x.ravel(), count * self.size).reshape(count, -1) for x in (less + more, entropies)
        )
        # As `split`, but once for all that lies between two points of the grid.
        at_points = entropy(self.llrs)
        upper = np.clip((held[:, :-1] - masses[:, :-1] * at_points[:-1]) / np.diff(at_points), 0, masses[:, :-1])
        return masses + np.pad(upper, ((0, 0), (1, 0))) - np.pad(upper, ((0, 0), (0, 1)))  # type: ignore[return-value]


def error_probability(llrs: Floats) -> Floats:
    return 1 / (1 + np.exp(llrs))


def entropy(llrs: Floats) -> Floats:
    """The entropy in bits of a bit that is known through a message of size |LLR|."""
    return (np.log1p(np.exp(-llrs)) + llrs * error_probability(llrs)) / math.log(2)


class Tables(NamedTuple):
    """What the kernels need of a grid.

    At a check, points i <= j give a result a little below i. Pairs with a gap j - i below `band` are near. A row of
    `near` has the shares that land on a vector of points k, and that row of `terms` the first k, the gap and i - k.
    Of a far pair, the share sum over m of far[m, i] * errors[j]^(m + 1) lands on i - 1 and the rest on i.

    At a variable, a density over cosh(LLR / 2) is even in the LLR, so cosines diagonalise the convolution. The rows of
    `scales` multiply a density before its transform, a spectrum before its transform, and that one's result.
    `meters` turns a spectrum into its BER and its entropy. Its first value is the Bhattacharyya constant.
    """

    near: Floats
    terms: Integers
    band: int
    far: Floats
    errors: Floats
    cosines: Floats
    scales: Floats
    meters: Floats


@lru_cache(maxsize=16)
def tables(grid: Grid) -> Tables:
    llrs, index = grid.llrs, np.arange(grid.size)
    cosines = np.cos(np.pi / index[-1] * (np.outer(index, index) % (2 * index[-1])))
    tilt = 1 / np.cosh(llrs / 2)
    trapezoid = np.where((index == 0) | (index == index[-1]), 0.5, 1.0)
    to_masses = cosines * np.outer(trapezoid / tilt, trapezoid) * 2 / index[-1]
    meters = np.array([(meter(llrs)[:, None] * to_masses).sum(axis=0) for meter in (error_probability, entropy)])
    half = padded(cosines[:, : grid.size // 2 + 1])
    scales = np.array([tilt, trapezoid * 2 / index[-1], trapezoid / tilt])
    return Tables(*_near_shares(grid), _far_series(grid), error_probability(llrs), half, scales, meters)


def spectra_of(densities: Floats, grid: Grid) -> Floats:
    return np.fft.rfft(densities / np.cosh(grid.llrs / 2), 2 * grid.size - 2).real


def _near_shares(grid: Grid) -> tuple[Floats, Integers, int]:
    # Beyond this gap a result falls by less than one step, and three terms of the series suffice.
    band = math.ceil(max(2.0, -math.log(math.expm1(grid.step))) / grid.step)
    near = np.zeros((band, math.ceil(math.log(2) / grid.step) + 2, grid.size))
    for gap in range(band):
        low = np.arange(1, grid.size - gap)
        x, y = low * grid.step, (low + gap) * grid.step
        below, share = grid.split(x - np.log1p(np.exp(x - y)) + np.log1p(np.exp(-x - y)))
        near[gap, low - below, below] = share
        near[gap, low - below - 1, below + 1] = 1 - share
    near[:, 0, 0] = 1
    near[0] /= 2  # the kernel counts a pair in both orders
    runs = padded(near.reshape(-1, grid.size)).reshape(*near.shape[:2], -1, WIDTH).transpose(2, 0, 1, 3)
    return padded(runs[runs.any(axis=3)]), np.argwhere(runs.any(axis=3)) * np.array([WIDTH, 1, 1]), band


def _far_series(grid: Grid) -> Floats:
    """Taylor terms of the entropy that a rare error in the stronger message adds, in grid steps."""
    x, p = grid.llrs, error_probability(grid.llrs)
    bias, variance = 1 - 2 * p, p * (1 - p)
    terms = np.array([bias * x, -(bias**2) / (2 * variance), bias**4 / (6 * variance**2)]) / math.log(2)
    terms[:, 1:] /= -np.diff(entropy(x))
    return terms

"""Channels y = h x + noise whose gain h the receiver knows. They differ only in the power |h|^2."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from raptorsim.aliases import Bits, Floats, Singles, Words
from raptorsim.arguments.snr import snr_points
from raptorsim.errors import InputError
from raptorsim.link.channel import Channel
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.link.noise import receive

# The trapezoid rule converges exponentially on these smooth integrands with vanishing tails.
_NOISE = np.linspace(-7.5, 7.5, 101)
_NOISE_WEIGHTS = np.exp(-(_NOISE**2) / 2) / np.exp(-(_NOISE**2) / 2).sum()
# In standard deviations of the noise.
_TAIL = 9.0
_CLEAN_DISTANCE = 26.0


@dataclass(frozen=True)
class GaussianChannel(Channel):
    parameter = "esn0_db"
    couples_bits = True

    @abstractmethod
    def power_gains(self, step: float) -> tuple[Floats, Floats]:
        """Rising quadrature nodes for |h|^2, at most `step` apart in its logarithm, and their weights."""

    @abstractmethod
    def draw_powers(self, keys: Words, samples: int, axes: int) -> Floats:
        """Shape (frames, samples): |h|^2 on each real sample, the same on the axes of a symbol. Empty means 1."""

    def llrs(self, link: Link, bits: Bits, keys: Words) -> Singles:
        """They are exact up to a size of 60."""
        llrs = np.empty(bits.shape, np.float32)
        self._receive(link, bits, keys, llrs, None)
        return llrs

    def likelihoods(self, link: Link, bits: Bits, keys: Words) -> Singles:
        likelihoods = np.empty((1 << link.levels, len(bits), bits.shape[1] // link.levels), np.float32)
        self._receive(link, bits, keys, None, likelihoods.reshape(len(likelihoods), -1))
        return likelihoods

    def outcomes(self, link: Link) -> Iterator[Floats]:
        """For each gain, over |y|."""
        gains, weights = self.power_gains(0.25)
        spacing = 1 / 256 if len(gains) == 1 else 1 / 32  # fading smooths the density by itself
        for gain, weight in zip(gains, weights, strict=True):
            points = link.modulation.amplitudes * np.sqrt(2 * gain / link.n0)
            if 2 * np.abs(points).min() > _CLEAN_DISTANCE:
                return
            received = np.arange(spacing / 2, points.max() + _TAIL, spacing)
            joint = np.exp(-np.minimum((received - points[:, None]) ** 2 / 2, 300))
            yield joint * (weight / joint.sum())

    def informations(self, link: Link) -> tuple[float, ...]:
        gains, weights = self.power_gains(0.5)
        values = weights @ np.array([awgn_informations(link.modulation, link.n0 / gain) for gain in gains])
        return tuple(map(float, values))

    def bits_per_symbol(self, modulation: Constellation) -> int:
        return modulation.bits_per_symbol

    def modulation_for(self, given: Constellation | None, default: Constellation, levels: int = 1) -> Constellation:
        return given or default

    def operating_points(self, snr: Any, probability: Any) -> list[float] | None:
        if probability is not None:
            raise InputError(f"probability applies to the channels bec and bsc; {self.name} takes an SNR (--snr)")
        return None if snr is None else snr_points(snr)

    def operating_point_at(self, quality_db: float) -> float:
        return quality_db

    def _receive(self, link: Link, bits: Bits, keys: Words, llrs: Singles | None, joint: Singles | None) -> None:
        powers = self.draw_powers(keys, bits.shape[1] // link.levels, link.modulation.axes)
        receive(bits, keys, link.modulation.amplitudes, link.levels, link.n0, powers.ravel(), llrs, joint)


def awgn_informations(modulation: Constellation, n0: float) -> Floats:
    """`Channel.informations` at a gain of 1."""
    labels = modulation.labels
    points = modulation.amplitudes / np.sqrt(n0 / 2)
    distances = points[:, None] - points
    # p(y | other point) / p(y | sent point), with axes (noise, sent, other).
    ratios = np.exp(-distances * (distances / 2 + _NOISE[:, None, None]))
    total = ratios.sum(axis=2)

    def mean_log2(values: Floats) -> float:
        return float(_NOISE_WEIGHTS @ np.log2(values).mean(axis=1))

    symbol = -modulation.axes * mean_log2(total / len(points))
    bits = [mean_log2(2 * (ratios * (bit[:, None] == bit)).sum(axis=2) / total) for bit in labels.T]
    return np.array([symbol, *bits])

"""Channels y = h x + noise whose gain h the receiver knows. They differ only in the power |h|^2."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from raptorsim.aliases import Bits, Floats, Singles, Words
from raptorsim.arguments.snr import snr_points
from raptorsim.errors import InputError
from raptorsim.link.channel import ChannelModel
from raptorsim.link.constellation import Constellation, check_sent_as_given
from raptorsim.link.demapper import DemapRule, log_priors
from raptorsim.link.link import Link
from raptorsim.link.noise import receive
from raptorsim.link.quadrature import awgn_informations, awgn_outcomes


@dataclass(frozen=True)
class SymbolChannel(ChannelModel):
    """Any channel that carries a constellation's symbols at an SNR."""

    parameter = "esn0_db"
    couples_bits = True

    def bits_per_symbol(self, modulation: Constellation) -> int:
        return modulation.bits_per_symbol

    def modulation_for(self, given: Constellation | None, default: Constellation, levels: int = 1) -> Constellation:
        check_sent_as_given(chosen := given or default)
        return chosen

    def operating_points(self, snr: Any, probability: Any) -> list[float] | None:
        if probability is not None:
            raise InputError(f"probability applies to the channels bec and bsc; {self.name} takes an SNR (--snr)")
        return None if snr is None else snr_points(snr)

    def operating_point_at(self, quality_db: float) -> float:
        return quality_db


@dataclass(frozen=True)
class GaussianChannel(SymbolChannel):
    @abstractmethod
    def power_gains(self, step: float) -> tuple[Floats, Floats]:
        """Rising quadrature nodes for |h|^2, at most `step` apart in its logarithm, and their weights."""

    @abstractmethod
    def draw_powers(self, keys: Words, samples: int, axes: int) -> Floats:
        """Shape (frames, samples): |h|^2 on each group, the same on the axes of a symbol. Empty means 1."""

    def llrs(self, link: Link, bits: Bits, keys: Words, rule: DemapRule) -> Singles:
        """They are exact up to a size of 60."""
        llrs = np.empty(bits.shape, np.float32)
        self._receive(link, bits, keys, rule, llrs, None)
        return llrs

    def likelihoods(self, link: Link, bits: Bits, keys: Words, rule: DemapRule) -> Singles:
        likelihoods = np.empty((1 << link.levels, len(bits), bits.shape[1] // link.levels), np.float32)
        self._receive(link, bits, keys, rule, None, likelihoods.reshape(len(likelihoods), -1))
        return likelihoods

    def outcomes(self, link: Link, mixing: Floats | None = None) -> Iterator[Floats]:
        gains, weights = self.power_gains(0.25)
        for number, (gain, weight) in enumerate(zip(gains, weights, strict=True)):
            for joint in awgn_outcomes(link.modulation, link.n0 / gain, mixing, None if len(gains) == 1 else number):
                yield joint * weight

    def informations(self, link: Link) -> tuple[float, ...]:
        gains, weights = self.power_gains(0.5)
        values = weights @ np.array([awgn_informations(link.modulation, link.n0 / gain) for gain in gains])
        return tuple(map(float, values))

    def _receive(
        self, link: Link, bits: Bits, keys: Words, rule: DemapRule, llrs: Singles | None, joint: Singles | None
    ) -> None:
        powers = self.draw_powers(keys, bits.shape[1] // link.levels, link.modulation.axes).ravel()
        sending = bits, keys, link.modulation.amplitudes, link.levels, link.n0, powers
        max_log = True if rule.max_log and joint is None else None
        receive(*sending, rule.scale(link.n0), max_log, llrs, joint, log_priors(link.modulation))

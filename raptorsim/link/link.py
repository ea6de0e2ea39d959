"""A modulation on a channel at one point of a curve."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from raptorsim.aliases import Bits, Indices, Singles, Words
from raptorsim.errors import InputError
from raptorsim.link.channel import ChannelModel
from raptorsim.link.constellation import Constellation
from raptorsim.link.demapper import EXACT, DemapRule


@dataclass(frozen=True)
class Link:
    """`operating_point` is the value of the channel's parameter: Es/N0 in dB, or a probability.

    Symbols have unit mean energy, and noise has variance N0/2 on each real axis.
    """

    modulation: Constellation
    channel: ChannelModel
    operating_point: float

    @property
    def esn0_db(self) -> float | None:
        return self.operating_point if self.channel.parameter == "esn0_db" else None

    @property
    def probability(self) -> float | None:
        return self.operating_point if self.channel.parameter == "probability" else None

    @property
    def label(self) -> str:
        return (
            f"probability {self.operating_point:g}" if self.esn0_db is None else f"Es/N0 = {self.operating_point:g} dB"
        )

    @property
    def n0(self) -> float:
        assert self.esn0_db is not None
        return 10 ** (-self.esn0_db / 10)

    @property
    def bits_per_symbol(self) -> int:
        return self.channel.bits_per_symbol(self.modulation)

    @property
    def levels(self) -> int:
        return self.modulation.levels

    @property
    def couples_bits(self) -> bool:
        """Whether iterative demapping differs from demapping once."""
        return self.levels > 1 and self.channel.couples_bits

    @property
    def informations(self) -> tuple[float, ...]:
        return _informations(self)

    @property
    def settings(self) -> dict[str, Any]:
        return {**self.modulation.settings, **self.channel.settings, self.channel.parameter: self.operating_point}

    def groups(self, bits: int) -> Indices:
        """Shape (groups, levels): which of that many bits each group of `likelihoods` holds."""
        return self.modulation.groups(bits)

    def llrs(self, bits: Bits, keys: Words, rule: DemapRule = EXACT) -> Singles:
        """Frames through the channel: shape (frames, bits of whole symbols) in and out, with one key a frame."""
        return self.channel.llrs(self, self._checked(bits, keys), keys, rule)

    def likelihoods(self, bits: Bits, keys: Words, rule: DemapRule = EXACT) -> Singles:
        """The same frames for iterative demapping, of shape (labels, frames, groups)."""
        return self.channel.likelihoods(self, self._checked(bits, keys), keys, rule)

    def _checked(self, bits: Bits, keys: Words) -> Bits:
        if bits.ndim != 2 or bits.shape[1] % self.bits_per_symbol or keys.shape != bits.shape[:1]:
            raise InputError(f"cannot send bits of shape {bits.shape} as {keys.size} frames of {self.modulation}")
        return np.ascontiguousarray(bits)


@lru_cache(maxsize=1024)
def _informations(link: Link) -> tuple[float, ...]:
    return link.channel.informations(link)

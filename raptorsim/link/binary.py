"""Channels that take one bit at a time and harm it with some probability."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from raptorsim.aliases import Bits, Floats, Singles, Words
from raptorsim.arguments.snr import probability_points
from raptorsim.errors import InputError
from raptorsim.link.channel import ChannelModel
from raptorsim.link.constellation import Constellation
from raptorsim.link.demapper import DemapRule
from raptorsim.link.link import Link
from raptorsim.link.noise import events

# The LLR of a bit that cannot be wrong, far past the largest that a decoder takes.
SURE = 60.0


@dataclass(frozen=True)
class BinaryChannel(ChannelModel):
    """A symbol is one bit. The modulation only lets the levels of a design take turns."""

    parameter = "probability"
    # The probability at which nothing gets through.
    useless: ClassVar[float]

    @abstractmethod
    def transitions(self, probability: float) -> Floats:
        """Shape (2, outcomes): P(outcome | bit)."""

    @abstractmethod
    def llrs_of_zero(self, probability: float) -> tuple[float, float]:
        """The LLR of a 0 that was spared, and of one that was harmed."""

    def llrs(self, link: Link, bits: Bits, keys: Words, rule: DemapRule) -> Singles:
        if rule.snr_error:
            raise InputError(f"{self.name} has no SNR, so snr_error does not apply")
        table = np.outer(self.llrs_of_zero(link.operating_point), [1, -1]).astype(np.float32).ravel()
        return table.take(2 * events(keys, bits.shape[1], link.operating_point) + (bits & 1))

    def outcomes(self, link: Link, mixing: Floats | None = None) -> Iterator[Floats]:
        joint: Any = np.ones((1, 1))
        for _ in range(link.levels):
            joint = np.kron(joint, self.transitions(link.operating_point) / 2)
        yield joint if mixing is None else mixing @ joint

    def informations(self, link: Link) -> tuple[float, ...]:
        from scipy.special import rel_entr

        given = self.transitions(link.operating_point)
        return (float(rel_entr(given[0], given.mean(axis=0)).sum() / np.log(2)),) * (1 + link.levels)

    def bits_per_symbol(self, modulation: Constellation) -> int:
        return 1

    def modulation_for(self, given: Constellation | None, default: Constellation, levels: int = 1) -> Constellation:
        if given not in (None, Constellation.qam_with(levels)):
            raise InputError(f"{self.name} carries bits, not symbols, so it takes no modulation")
        return Constellation.qam_with(levels)

    def operating_points(self, snr: Any, probability: Any) -> list[float]:
        if snr is not None or probability is None:
            raise InputError(f"{self.name} has no SNR: give its probability (--probability)")
        return probability_points(probability, self.useless)

    def operating_point_at(self, quality_db: float) -> float:
        return self.useless / (1 + 10 ** (quality_db / 5))

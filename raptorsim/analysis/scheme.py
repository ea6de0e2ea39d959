"""A Raptor design together with the options that analysis and simulation share."""

from dataclasses import dataclass

from raptorsim.arguments.snr import SnrLike, snr_points
from raptorsim.arguments.values import check_choice
from raptorsim.errors import InputError
from raptorsim.formats.loading import (
    DistributionLike,
    ModulationLike,
    PrecodeLike,
    load_distribution,
    load_modulation,
    load_precode,
)
from raptorsim.link.channel import Channel
from raptorsim.link.channels import load_channel
from raptorsim.link.constellation import Constellation
from raptorsim.model.degrees import Degrees
from raptorsim.model.distribution import Distribution
from raptorsim.model.options import DECODINGS, DEMAPPINGS, INPUTS
from raptorsim.model.precode import Precode


@dataclass(frozen=True)
class Scheme:
    """Checked settings. `precode`, `modulation` and `demapping` override those of the distribution."""

    distribution: Distribution
    modulation: Constellation
    channel: Channel
    precode: Precode
    inputs: str
    decoding: str
    demapping: str = "once"

    @property
    def levels(self) -> tuple[Degrees, ...]:
        """One distribution for each level of the modulation."""
        return self.distribution.levels_on(self.modulation)

    def require_start(self) -> None:
        """Refuse a design on which belief propagation cannot take its first step."""
        if not self.distribution.can_start:
            raise InputError(f"{self.distribution.name} has no degree-1 outputs, so decoding cannot start")

    def operating_points(self, snr: SnrLike | None, probability: SnrLike | None = None) -> list[float]:
        """The Es/N0 values or probabilities asked for, by default the design SNR."""
        if (asked := self.channel.operating_points(snr, probability)) is not None:
            return asked
        if self.distribution.design_esn0_db is None:
            raise InputError(f"{self.distribution.name} has no design SNR: give one with --snr")
        return snr_points(self.distribution.design_esn0_db)

    def published_efficiency(self, esn0_db: float) -> float | None:
        """The source's figure, where these are the conditions that it was published for."""
        design = self.distribution
        published = Scheme(
            design, design.constellation, load_channel(), design.precode, "balanced", "joint", design.demapping
        )
        return design.published_efficiency if self == published and esn0_db == design.design_esn0_db else None


def point_option(channel: Channel) -> str:
    """The argument that holds the points of a curve."""
    return "snr" if channel.parameter == "esn0_db" else channel.parameter


def load_scheme(
    dist: DistributionLike,
    modulation: ModulationLike | None = None,
    channel: str | Channel = "awgn",
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    demapping: str | None = None,
    *,
    rice_factor: float | None = None,
    k: int | None = None,
) -> Scheme:
    """Load and check what a user gave; what is left out comes from the distribution."""
    distribution, channel = load_distribution(dist, k=k), load_channel(channel, rice_factor=rice_factor)
    given = None if modulation is None else load_modulation(modulation)
    constellation = channel.modulation_for(given, given or distribution.constellation, len(distribution.levels))
    distribution.levels_on(constellation)
    return Scheme(
        distribution,
        constellation,
        channel,
        distribution.precode if precode is None else load_precode(precode),
        check_choice("inputs", inputs, INPUTS),
        check_choice("decoding", decoding, DECODINGS),
        distribution.demapping if demapping is None else check_choice("demapping", demapping, DEMAPPINGS),
    )

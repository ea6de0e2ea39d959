"""A Raptor design together with the options that analysis and simulation share."""

from dataclasses import dataclass

from raptorsim.errors import InputError
from raptorsim.model.degrees import Degrees
from raptorsim.model.distribution import Distribution
from raptorsim.model.precode import Precode
from raptorsim.model.snr import SnrLike, snr_points


@dataclass(frozen=True)
class Scheme:
    """Checked settings. `precode` and `modulation` override those of the distribution."""

    distribution: Distribution
    modulation: str
    channel: str
    precode: Precode
    inputs: str
    decoding: str

    @property
    def levels(self) -> tuple[Degrees, ...]:
        """One distribution for each level of the modulation."""
        return self.distribution.levels_on(self.modulation)

    def require_start(self) -> None:
        """Refuse a design on which belief propagation cannot take its first step."""
        if not self.distribution.can_start:
            raise InputError(f"{self.distribution.name} has no degree-1 outputs, so decoding cannot start")

    def snr_points(self, snr: SnrLike | None) -> list[float]:
        """The Es/N0 values asked for, by default the design SNR."""
        if snr is None:
            snr = self.distribution.design_esn0_db
        if snr is None:
            raise InputError(f"{self.distribution.name} has no design SNR: give one with --snr")
        return snr_points(snr)

    def published_efficiency(self, esn0_db: float) -> float | None:
        """The source's figure, where these are the conditions that it was published for."""
        design = self.distribution
        published = Scheme(design, design.default_modulation, "awgn", design.precode, "balanced", "joint")
        return design.published_efficiency if self == published and esn0_db == design.design_esn0_db else None

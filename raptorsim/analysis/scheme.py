"""A code, how it is sent, and the two things that density evolution asks of its receiver."""

from dataclasses import dataclass, replace

from raptorsim.arguments.snr import SnrLike, snr_points
from raptorsim.codes.raptor.recipe import RaptorRecipe
from raptorsim.codes.recipe import Recipe
from raptorsim.errors import InputError
from raptorsim.link.channel import ChannelModel
from raptorsim.link.channels import load_channel
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.model.degrees import Degrees
from raptorsim.model.distribution import Distribution
from raptorsim.model.precode import Precode


@dataclass(frozen=True)
class Scheme:
    """`code` is the value that a simulation has. `distribution`, `precode`, `inputs` and `levels` need a Raptor one."""

    code: Recipe
    modulation: Constellation
    channel: ChannelModel
    decoding: str = "joint"
    demapping: str = "once"

    @property
    def distribution(self) -> Distribution:
        return self._raptor.design

    @property
    def precode(self) -> Precode:
        return self.distribution.precode

    @property
    def inputs(self) -> str:
        return self._raptor.inputs

    @property
    def levels(self) -> tuple[Degrees, ...]:
        """One distribution for each level of the modulation."""
        return self.distribution.levels_on(self.modulation)

    def link(self, operating_point: float) -> Link:
        return Link(self.modulation, self.channel, operating_point)

    def with_design(self, design: Distribution) -> "Scheme":
        return replace(self, code=replace(self._raptor, name=design.name, design=design))

    def require_start(self) -> None:
        """Refuse a design on which belief propagation cannot take its first step."""
        if not self.distribution.can_start:
            raise InputError(f"{self.code.name} has no degree-1 outputs, so decoding cannot start")

    def operating_points(self, snr: SnrLike | None, probability: SnrLike | None = None) -> list[float]:
        """The Es/N0 values or probabilities asked for, by default the design SNR."""
        if (asked := self.channel.operating_points(snr, probability)) is not None:
            return asked
        if self.code.defaults.esn0_db is None:
            threshold = "" if isinstance(self.code, RaptorRecipe) else ", or --rate for its threshold"
            raise InputError(f"{self.code.name} has no design SNR: give --snr{threshold}")
        return snr_points(self.code.defaults.esn0_db)

    def published_efficiency(self, esn0_db: float) -> float | None:
        """The source's figure, where these are the conditions that it was published for."""
        own = self.code.defaults
        published = Scheme(self.code, own.modulation, load_channel(), "joint", own.receiver.demapping)
        return own.published_efficiency if self == published and esn0_db == own.esn0_db else None

    @property
    def _raptor(self) -> RaptorRecipe:
        assert isinstance(self.code, RaptorRecipe)
        return self.code

"""A code, how it is sent, and the two things that density evolution asks of its receiver."""

from dataclasses import dataclass, replace
from typing import Any

from raptorsim.arguments.limits import MAX_K, MIN_K
from raptorsim.arguments.snr import SnrLike, snr_points
from raptorsim.arguments.values import check_choice, check_integer
from raptorsim.codes.kinds import recipe_from_options
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.raptor.recipe import RaptorRecipe
from raptorsim.codes.recipe import Recipe
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike, ModulationLike, PrecodeLike, load_distribution, load_modulation
from raptorsim.link.channel import ChannelModel
from raptorsim.link.channels import load_channel
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.model.degrees import Degrees
from raptorsim.model.distribution import Distribution
from raptorsim.model.options import DECODINGS, DEMAPPINGS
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


def load_scheme(
    dist: DistributionLike | None = None,
    modulation: ModulationLike | None = None,
    channel: str | ChannelModel = "awgn",
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    demapping: str | None = None,
    *,
    rice_factor: float | None = None,
    k: int | None = None,
    **code_options: Any,
) -> Scheme:
    """Load and check what a user gave; what is left out comes from the code."""
    decoding, channel = check_choice("decoding", decoding, DECODINGS), load_channel(channel, rice_factor=rice_factor)
    if dist is not None:  # a soliton can be analysed for a k that no code could have
        dist, k = load_distribution(dist, k=k), None if k is None else max(MIN_K, check_integer("k", k, 2, MAX_K))
    options = CodeOptions(dist=dist, k=k, precode=precode, inputs=inputs, decoding=decoding, **code_options)
    code, given = recipe_from_options(options), None if modulation is None else load_modulation(modulation)
    constellation = channel.modulation_for(given, given or code.defaults.modulation, code.defaults.levels)
    demapping = (code.defaults.receiver.demapping or "once") if demapping is None else demapping
    code = code.for_link(constellation, channel.bits_per_symbol(constellation))
    return Scheme(code, constellation, channel, decoding, check_choice("demapping", demapping, DEMAPPINGS))

"""What the package knows of a channel. Each file in `channels/` defines one, and `own_channel.py` that of a user."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from raptorsim.aliases import Bits, Floats, Singles, Words
from raptorsim.link.constellation import Constellation
from raptorsim.link.demapper import DemapRule

if TYPE_CHECKING:
    from raptorsim.link.link import Link


@dataclass(frozen=True)
class ChannelModel(ABC):
    """Its fields are its options. What a curve varies, the `parameter`, is a `Link`'s operating point.

    The bits of a symbol fall into groups, one bit of each level, that meet the channel independently.
    A group's label is its bits as a binary number, level 1 first.
    """

    name: ClassVar[str]
    parameter: ClassVar[str]
    # Whether the bits of a group say anything about each other, so that demapping again can gain.
    couples_bits: ClassVar[bool] = False
    # Whether a long frame sees the channel's average, as capacity and density evolution assume.
    ergodic: ClassVar[bool] = True

    @abstractmethod
    def llrs(self, link: "Link", bits: Bits, keys: Words, rule: DemapRule) -> Singles:
        """Of checked `bits`, both of shape (frames, bits). A frame's draws follow from its key alone."""

    def likelihoods(self, link: "Link", bits: Bits, keys: Words, rule: DemapRule) -> Singles:
        """Shape (labels, frames, groups), the largest of each group 1, for the same draws as `llrs`."""
        raise NotImplementedError(f"the bits of {self.name} are independent")

    @abstractmethod
    def outcomes(self, link: "Link", mixing: Floats | None = None) -> Iterator[Floats]:
        """P(label, what is received) for one group, in pieces of shape (labels, outcomes).

        Outcomes that differ only by flipped bits may be merged. Mass that is left out has no bit in doubt.
        With `mixing`, of shape (sums, labels), each piece is multiplied by it, which is quicker on many points.
        """

    @abstractmethod
    def informations(self, link: "Link") -> tuple[float, ...]:
        """I(X; Y) in bits a symbol, then I(B; Y) of one bit of each level."""

    @abstractmethod
    def bits_per_symbol(self, modulation: Constellation) -> int: ...

    @abstractmethod
    def modulation_for(self, given: Constellation | None, default: Constellation, levels: int = 1) -> Constellation:
        """The checked modulation for a code of that many levels."""

    @abstractmethod
    def operating_points(self, snr: Any, probability: Any) -> list[float] | None:
        """The checked points of a curve, or None if the SNR was left out."""

    @abstractmethod
    def operating_point_at(self, quality_db: float) -> float:
        """An operating point that gets easier as `quality_db` rises, so that one search finds any threshold."""

    def ideal_rate(self, link: "Link", lowest_rate: float) -> tuple[float, float | None]:
        """The throughput of a perfect rateless code that gives up at `lowest_rate`, and its share of outages.

        Both rates are in bits a symbol. Unless a channel knows better, they are its mean capacity and None.
        """
        return link.informations[0], None

    @property
    def has_bad_frames(self) -> bool:
        """Whether a rare frame may fare far worse than all those of a sample."""
        return not self.ergodic

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `load_channel` that give it again."""
        return {"channel": self.name, **asdict(self)}

    def __str__(self) -> str:
        options = (f"{name.replace('_', ' ')} {value}" for name, value in self.settings.items() if name != "channel")
        return ", ".join([self.name, *options])

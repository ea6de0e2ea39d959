"""What the points of one curve share, checked once where the options enter."""

from dataclasses import dataclass, replace
from typing import Any

from raptorsim.arguments.values import check_integer
from raptorsim.codes.kinds import recipe_from_options
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.recipe import Recipe
from raptorsim.decoder.receiver import Receiver
from raptorsim.errors import InputError
from raptorsim.link.channel import Channel
from raptorsim.link.link import Link
from raptorsim.simulation.attempts import Attempts
from raptorsim.simulation.experiment import OLDEST_REVISION, REVISION, Experiment, Seeds


@dataclass(frozen=True)
class Curve:
    code: Recipe
    modulation: str
    channel: Channel
    receiver: Receiver
    seeds: Seeds
    revision: int

    @classmethod
    def checked(
        cls,
        options: CodeOptions,
        modulation: str | None,
        channel: Channel,
        seeds: Seeds,
        revision: int | None,
        **receiver: Any,
    ) -> "Curve":
        """`receiver` has the options of `Receiver`. What is left out comes from the code."""
        code = recipe_from_options(options)
        modulation = channel.modulation_for(modulation, code.defaults.modulation, code.defaults.levels)
        link = Link(modulation, channel, channel.operating_point_at(0))
        if seeds.codes > 1 and not code.seed_picks_graph:
            raise InputError(f"codes applies to a Raptor code or a random interleaver; {code.name} has one graph")
        if receiver.get("demapping") is None:
            receiver["demapping"] = code.defaults.demapping
        checked = Receiver.checked(decoding=options.decoding, **receiver)
        if not link.couples_bits:  # the two receivers are then the same one
            checked = replace(checked, demapping="once")
        revision = REVISION if revision is None else check_integer("revision", revision, OLDEST_REVISION, REVISION)
        return cls(code.for_link(modulation, link.bits_per_symbol), modulation, channel, checked, seeds, revision)

    @property
    def bits_per_symbol(self) -> int:
        return self.channel.bits_per_symbol(self.modulation)

    def links(self, snr: Any, probability: Any, how: str = "with --snr") -> list[Link]:
        """By default at the design's SNR. `how` tells a user who gave none how to give one."""
        settings = self.channel.operating_points(snr, probability) or self.channel.operating_points(
            self.code.defaults.esn0_db, None
        )
        if settings is None:
            raise InputError(f"{self.code.name} has no design SNR: give the SNR {how}")
        return [Link(self.modulation, self.channel, operating_point) for operating_point in settings]

    def experiment(self, command: str, link: Link, tries: Attempts) -> Experiment:
        return Experiment(command, self.code, link, tries, self.receiver, self.seeds).at_revision(self.revision)

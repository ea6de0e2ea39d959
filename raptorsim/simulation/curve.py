"""What the points of one curve share."""

from dataclasses import dataclass, replace
from typing import Any

from raptorsim.arguments.own_part import OwnPart
from raptorsim.arguments.values import refuse_given
from raptorsim.codes.recipe import Recipe
from raptorsim.errors import InputError
from raptorsim.link.channel import ChannelModel
from raptorsim.link.channels.bec import Erasure
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.model.receiver import Receiver
from raptorsim.simulation.attempts import Attempts, RoundsLike
from raptorsim.simulation.experiment import Experiment, Seeds
from raptorsim.simulation.near_ml import check_affordable
from raptorsim.simulation.revisions import recipe_at

# The share of bits between attempts, the least progress that keeps one going, and its most iterations.
STEP, _STALL, _ITERATIONS_OF_AN_ATTEMPT = 0.0025, 0.004, 60
_ITERATIONS_OF_A_FRAME = 100


@dataclass(frozen=True)
class Curve:
    """What the `receiver` leaves open comes from the code, or else from the kind of experiment."""

    code: Recipe
    modulation: Constellation
    channel: ChannelModel
    receiver: Receiver = Receiver()
    seeds: Seeds = Seeds()
    revision: int | None = None
    decoder: OwnPart | None = None

    def __post_init__(self) -> None:
        link = Link(self.modulation, self.channel, self.channel.operating_point_at(0))
        if self.seeds.codes > 1 and not self.code.seed_picks_graph:
            raise InputError(f"codes applies to a Raptor code or a random interleaver; {self.code.name} has one graph")
        if self.decoder:
            ours = self.receiver.given.keys() - {"demapper", "snr_error"}
            refuse_given(dict.fromkeys(sorted(ours), True), "does not apply to your own decoder")
        receiver = self.receiver.filled(
            **self.code.defaults.receiver.given if not self.decoder else {"demapping": "once"}
        )
        if not link.couples_bits:  # the two receivers are then the same one
            receiver = replace(receiver, demapping="once")
        code = recipe_at(self.code, self.revision).for_link(self.modulation, link.bits_per_symbol)
        vars(self).update(code=code, receiver=receiver)

    @property
    def bits_per_symbol(self) -> int:
        return self.channel.bits_per_symbol(self.modulation)

    def link(self, operating_point: float) -> Link:
        return Link(self.modulation, self.channel, operating_point)

    def links(self, snr: Any, probability: Any = None, how: str = "with --snr") -> list[Link]:
        """By default at the design's SNR. `how` tells a user who gave none how to give one."""
        asked = self.channel.operating_points
        if (points := asked(snr, probability) or asked(self.code.defaults.esn0_db, None)) is None:
            raise InputError(f"{self.code.name} has no design SNR: give the SNR {how}")
        return [self.link(point) for point in points]

    def until_decoded(self, link: Link, step: float = STEP, max_bits: int | None = None) -> Experiment:
        receiver = self.receiver.filled(iterations=_ITERATIONS_OF_AN_ATTEMPT, stall=_STALL)
        attempts = Attempts.until_decoded(link, self.code.k, step, max_bits, receiver.is_iterative)
        if receiver.osd is not None and isinstance(link.channel, Erasure):
            # Attempts then only draw the curves, and early ones are dear: start three deviations before the limit.
            k, erased = self.code.message_bits, link.operating_point
            first = int((k - 3 * (k * erased) ** 0.5) / max(1 - erased, 1e-9))
            attempts = replace(attempts, first_bits=min(max(k, first), attempts.max_bits))
        return self._experiment("simulate", link, attempts, receiver)

    def in_rounds(self, link: Link, rounds: RoundsLike) -> Experiment:
        receiver = self.receiver.filled(iterations=_ITERATIONS_OF_AN_ATTEMPT, stall=0)
        attempts = Attempts.in_rounds(rounds, link.bits_per_symbol)
        if (last := attempts.max_bits) < self.code.k:
            raise InputError(f"rounds are the total bits after each, and {last} bits cannot carry k = {self.code.k}")
        return self._experiment("simulate", link, attempts, receiver)

    def sent_once(self, link: Link, bits: int) -> Experiment:
        receiver = self.receiver.filled(iterations=_ITERATIONS_OF_A_FRAME, stall=0)
        return self._experiment("ber", link, Attempts(bits, bits), receiver)

    def _experiment(self, command: str, link: Link, attempts: Attempts, receiver: Receiver) -> Experiment:
        code = self.code.in_rounds(attempts.rounds)
        experiment = Experiment(command, code, link, attempts, receiver, self.seeds, decoder=self.decoder)
        check_affordable(experiment)
        return experiment.at_revision(self.revision)

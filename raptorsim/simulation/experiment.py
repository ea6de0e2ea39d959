"""Everything that affects the frames at one point of a curve, and the hash by which a store knows it."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.identity import as_known
from raptorsim.arguments.limits import MAX_CODES, MAX_MATRIX_SIDE, MAX_SEED
from raptorsim.arguments.own_part import OwnPart
from raptorsim.arguments.values import check_choice, check_integer
from raptorsim.codes.kinds import recipe_from_settings
from raptorsim.codes.recipe import Recipe
from raptorsim.link.channels import channel_from_settings
from raptorsim.link.channels.bec import Erasure
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.receiver import Receiver
from raptorsim.native.memory import LANES
from raptorsim.simulation import revisions
from raptorsim.simulation.attempts import Attempts
from raptorsim.simulation.span import RECORD

SEEDS = ("seed", "code_seed", "codes")
PROBES = ("probe", "point_probe")


@dataclass(frozen=True)
class Seeds:
    """`seed` draws messages and noise. Frame f uses the code seed `code_seed + f % codes`."""

    seed: int = 1
    code_seed: int = 1
    codes: int = 1

    def __post_init__(self) -> None:
        vars(self).update(
            seed=check_integer("seed", self.seed, 0, MAX_SEED),
            code_seed=check_integer("code_seed", self.code_seed, 0, MAX_SEED - MAX_CODES),
            codes=check_integer("codes", self.codes, 1, MAX_CODES),
        )


@dataclass(frozen=True, eq=False)
class Experiment:
    """`command` is "simulate" or "ber". A user's own `decoder` takes the place of ours.

    `known_probes` are those of saved runs. An experiment from a file has only its own.
    """

    command: str
    code: Recipe
    link: Link
    tries: Attempts
    receiver: Receiver
    seeds: Seeds
    revision: int = revisions.LATEST
    decoder: OwnPart | None = None
    known_probes: tuple[str, ...] = ()

    # What a campaign must know of its frames, which in `goodput` are episodes: their name, what is saved of each and
    # summed by attempt, and how many run side by side. The rest is in the functions of trial.py that dispatch.
    unit: ClassVar[str] = "frames"
    record: ClassVar[np.dtype[Any]] = RECORD
    attempt_columns: ClassVar[tuple[str, ...]] = ("bit_errors", "squared_bit_errors")
    lanes: ClassVar[int] = LANES

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def is_rateless(self) -> bool:
        return self.command == "simulate"

    @property
    def is_erasure(self) -> bool:
        return isinstance(self.link.channel, Erasure)

    def at_revision(self, revision: int | None) -> "Experiment":
        """What the same command makes at this revision, by default the latest."""
        asked = revisions.LATEST if revision is None else revision
        return revisions.at_revision(self, check_integer("revision", asked, revisions.OLDEST, revisions.LATEST))

    @property
    def earlier_revision(self) -> int | None:
        """What its command must ask for, if the latest revision gives other frames."""
        return None if self.at_revision(None) == self else self.revision

    @property
    def can_be_remade(self) -> bool:
        return revisions.OLDEST <= self.revision <= revisions.LATEST

    @property
    def fault(self) -> str | None:
        """Why its error rates are wrong, if a later revision has corrected them."""
        return revisions.fault_of(self)

    @property
    def k(self) -> int:
        return self.code.k

    @property
    def codes(self) -> int:
        return self.seeds.codes

    @property
    def first_bits(self) -> int:
        return self.tries.first_bits

    @property
    def max_bits(self) -> int:
        return self.tries.max_bits

    @cached_property
    def attempts(self) -> Integers:
        """The received bits at each attempt."""
        return self.tries.bits(self.link.bits_per_symbol)

    @property
    def own_parts(self) -> list[OwnPart]:
        return [part for part in (getattr(self.link.channel, "part", None), self.decoder) if part]

    @cached_property
    def probes(self) -> tuple[str, ...]:
        """What a user's own parts do along the whole curve, and at this point."""
        if any(part.held is None for part in self.own_parts):
            return self.known_probes
        return as_known(self.probed(), self.known_probes) if self.own_parts else ()

    def probed(self) -> tuple[str, str]:
        from raptorsim.simulation.probes import probes_of  # it sends frames, and scipy is slow to import

        return probes_of(self)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """As plain JSON values. Names and sources are left out, since they change no frame."""
        parts = self.link.settings, self.receiver.settings, self.code.settings, self.tries.settings, asdict(self.seeds)
        settings = {name: value for part in parts for name, value in part.items()}
        settings |= {"decoder": self.decoder.settings} if self.decoder else {}
        settings |= zip(PROBES, self.probes, strict=False)
        return {"command": self.command, **settings, "revision": self.revision}

    @cached_property
    def key(self) -> str:
        return hashed(self.settings)

    @cached_property
    def family(self) -> str:
        """The same for experiments that differ only in their seeds, whose frames may be pooled."""
        return hashed({name: value for name, value in self.settings.items() if name not in SEEDS})

    @classmethod
    def from_settings(
        cls, settings: dict[str, Any], name: str, matrix_of: Callable[[str], ParityCheckMatrix]
    ) -> "Experiment":
        check_integer("k", settings["k"], 1, MAX_MATRIX_SIDE)
        channel = channel_from_settings(settings)
        (operating_point,) = channel.operating_points(settings.get("esn0_db"), settings.get("probability")) or []
        link = Link(
            Constellation.from_json(settings.get("constellation", settings["modulation"])), channel, operating_point
        )
        code = recipe_from_settings(settings, name, matrix_of(settings["matrix"]) if "matrix" in settings else None)
        return cls(
            check_choice("command", settings["command"], ("simulate", "ber")),
            code.for_link(link.modulation, link.bits_per_symbol),
            link,
            Attempts.from_settings(settings),
            Receiver.from_settings(settings),
            Seeds(*(settings[name] for name in SEEDS)),
            check_integer("revision", settings["revision"], 1, MAX_SEED),
            OwnPart.from_settings("decoder", settings["decoder"]) if "decoder" in settings else None,
            tuple(str(settings[name]) for name in PROBES if name in settings),
        )


def hashed(settings: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]

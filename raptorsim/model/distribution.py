"""The output degree distributions of a Raptor design."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from raptorsim.arguments.limits import MAX_DEGREE, MAX_K, MAX_SNR_DB, MIN_K, MIN_SNR_DB
from raptorsim.arguments.values import check_choice, check_crc, check_integer, check_number, shown
from raptorsim.errors import InputError
from raptorsim.link.constellation import Constellation
from raptorsim.link.modulation import Modulation
from raptorsim.link.named import QAM_LEVELS
from raptorsim.model.degrees import Degrees, degrees_to_json
from raptorsim.model.precode import DEFAULT_PRECODE, Precode
from raptorsim.model.receiver import Receiver
from raptorsim.model.stages import MAX_STAGES, Stage, StreamBase, checked_levels

FORMAT_VERSION = 3
STREAM_VERSION = 2
# The keys of a file that decide the coded stream.
STRUCTURE_KEYS = ("stream_version", "precode", "base", "decks", "levels", "stages")

_STAGED_DECKS = (3, 5)
_MAX_DECKS = 6


@dataclass(frozen=True)
class Distribution:
    """Omega(x) for each bit level, strongest level first; a single level serves them all (BICM).

    A staged stream sends the outputs of `base`, then `stages`, and only then `levels`, for ever. `decks` are the
    degrees at which a further deck of neighbours begins: by default none, or 3 and 5 with `stages`.
    Each of `shorter` is a length and the base that serves every k below it, from the longest down.
    `stream_version` pins how a graph follows from all this: by default 1, or 2 where 1 cannot say it.

    `modulation`, `design_esn0_db`, `demapping`, `precode`, `crc` and `receiver` are what commands use unless told
    otherwise. `design_k` and `design_crc` are what it was made for: a run with others gets a note.
    `source` says where the design comes from, `command` regenerates it, and `published_efficiency`
    is its source's figure at the design SNR, which is only ever displayed.
    """

    levels: tuple[Degrees, ...]
    modulation: str | Constellation | None = None
    design_esn0_db: float | None = None
    precode: Precode = DEFAULT_PRECODE
    name: str = field(default="custom", compare=False)
    source: str = field(default="", compare=False)
    command: str = field(default="", compare=False)
    published_efficiency: float | None = field(default=None, compare=False)
    demapping: str = "once"
    stream_version: int = 1
    stages: tuple[Stage, ...] = ()
    base: StreamBase | None = None
    decks: tuple[int, ...] | None = None
    crc: int | None = None
    receiver: Receiver | None = None
    design_k: int | None = field(default=None, compare=False)
    design_crc: int | None = field(default=None, compare=False)
    shorter: tuple[tuple[int, StreamBase], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", checked_levels(self.levels))
        if not isinstance(self.precode, Precode):
            raise InputError("precode must be a Precode, such as Precode.regular(3, 60)")
        demapping = "once" if self.demapping is None else self.demapping
        object.__setattr__(self, "demapping", check_choice("demapping", demapping, ("once", "iterative")))
        self._check_stages()
        self._check_decks()
        version = check_integer("stream_version", self.stream_version, 1, STREAM_VERSION)
        object.__setattr__(self, "stream_version", 2 if self.is_staged else version)
        if self.modulation is not None:
            modulation = Modulation.of(self.modulation)
            object.__setattr__(self, "modulation", modulation.name if modulation.is_named else modulation)
            self.levels_on(modulation)
        if not isinstance(self.receiver, Receiver | None):
            raise InputError(f"receiver must be a Receiver, not {shown(self.receiver)}")
        for name in ("crc", "design_crc"):
            object.__setattr__(self, name, check_crc(getattr(self, name)) or None)
        if self.design_k is not None:
            object.__setattr__(self, "design_k", check_integer("design_k", self.design_k, MIN_K, MAX_K))
        if self.design_esn0_db is not None:
            snr = check_number("design_esn0_db", self.design_esn0_db, MIN_SNR_DB, MAX_SNR_DB)
            object.__setattr__(self, "design_esn0_db", snr)

    def _check_stages(self) -> None:
        if not isinstance(self.stages, list | tuple) or not all(isinstance(stage, Stage) for stage in self.stages):
            raise InputError("stages must be a list of Stage")
        check_integer("the number of stages", len(self.stages) + 1, 1, MAX_STAGES)
        object.__setattr__(self, "stages", tuple(self.stages))
        counts = {len(stage.levels) for stage in self.stages if not stage.systematic}
        if self.base is not None:
            if not isinstance(self.base, StreamBase):
                raise InputError("base must be a StreamBase")
            if self.precode is not DEFAULT_PRECODE and self.precode != self.base.precode:
                raise InputError(f"{self.name} has its precode in its base graph, and takes no other")
            object.__setattr__(self, "precode", self.base.precode)
            counts.add(len(self.base.outputs[0]))
        counts |= self._levels_of_shorter()
        if others := counts - {len(self.levels)}:
            raise InputError(f"every stage needs as many levels as the last, {len(self.levels)}, not {min(others)}")

    def _levels_of_shorter(self) -> set[int]:
        try:
            shorter = tuple((check_integer("below_k", k, MIN_K, MAX_K), base) for k, base in self.shorter)
        except (TypeError, ValueError) as error:
            raise InputError(f"shorter must be pairs of a length and a StreamBase: {error}") from None
        if shorter and not all(isinstance(base, StreamBase) for base in (self.base, *(base for _, base in shorter))):
            raise InputError("shorter takes a StreamBase for each length, beside a base for longer messages")
        if any(below <= next_below for (below, _), (next_below, _) in pairwise(shorter)):
            raise InputError("the lengths in shorter must fall")
        object.__setattr__(self, "shorter", shorter)
        return {len(base.outputs[0]) for _, base in shorter}

    def for_length(self, k: int | None) -> "Distribution":
        """With the one base that serves messages of `k` bits."""
        if k is None or not self.shorter:
            return self
        bases = [self.base, *(base for below, base in self.shorter if k < below)]
        return replace(self, base=bases[-1], precode=DEFAULT_PRECODE, shorter=())

    def _check_decks(self) -> None:
        decks = (_STAGED_DECKS if self.stages else ()) if self.decks is None else self.decks
        if not isinstance(decks, list | tuple) or len(decks) >= _MAX_DECKS:
            raise InputError(f"decks must be a list of up to {_MAX_DECKS - 1} degrees, not {shown(decks)}")
        degrees = tuple(check_integer("a deck's lowest degree", degree, 2, MAX_DEGREE) for degree in decks)
        if list(degrees) != sorted(set(degrees)):
            raise InputError(f"decks must rise, not {shown(decks)}")
        object.__setattr__(self, "decks", degrees)

    @property
    def is_staged(self) -> bool:
        """Whether `levels` and `precode` fall short of describing the ensemble."""
        return bool(self.stages or self.base or self.decks)

    @property
    def can_start(self) -> bool:
        """Belief propagation takes its first step only from outputs of degree 1."""
        if self.base and any(len(row) == 1 for row in self.base.rows):
            return True
        levels = [*self.levels, *(level for stage in self.stages for level in stage.levels)]
        return any(stage.systematic for stage in self.stages) or any(1 in level for level in levels)

    @property
    def constellation(self) -> Modulation:
        """The design's own, or else the QAM with as many levels; 16-QAM for a single level."""
        return Modulation.of(self.modulation or Modulation.qam_with(min(max(2, len(self.levels)), 6)))

    @property
    def default_modulation(self) -> str:
        return self.constellation.name

    def levels_on(self, modulation: str | Constellation) -> tuple[Degrees, ...]:
        """One distribution for each level of the modulation."""
        wanted = Modulation.of(modulation).levels
        if len(self.levels) not in (1, wanted):
            raise InputError(
                f"{self.name} has {len(self.levels)} levels but {modulation} has {wanted}: "
                "give one distribution for each level, or one for all"
            )
        return self.levels * (wanted // len(self.levels))

    def check_inputs(self, inputs: str) -> None:
        if self.base is not None and inputs != "balanced":
            raise InputError(f"{self.name} takes its neighbours from its base graph, so its inputs cannot be {inputs}")

    def structure(self) -> dict[str, Any]:
        """The keys of `to_json` that decide the coded stream. `load_distribution` reads them back."""
        return {key: value for key, value in self.to_json().items() if key in STRUCTURE_KEYS}

    def to_json(self) -> dict[str, Any]:
        """The content of a distribution file, in the oldest version that can hold it."""
        levels = [degrees_to_json(level) for level in self.levels]
        stages = [*(stage.to_json() for stage in self.stages), {"levels": levels}] if self.is_staged else None
        since_3: dict[str, Any] = {"design_k": self.design_k, "design_crc": self.design_crc, "crc": self.crc}
        since_3["receiver"] = self.receiver and self.receiver.given or None
        is_own = self.modulation is not None and self.constellation.name not in QAM_LEVELS
        is_new = is_own or any(since_3.values()) or self.shorter or (self.base and self.base.staircase)
        is_first = (self.stream_version, self.demapping) == (1, "once")
        content = {
            "version": 3 if is_new else 1 if is_first else 2,
            "name": self.name,
            "source": self.source or None,
            "command": self.command or None,
            "modulation": self.modulation and self.constellation.to_json(),
            "design_esn0_db": self.design_esn0_db,
            **since_3,
            "published_efficiency": self.published_efficiency,
            "demapping": None if self.demapping == "once" else self.demapping,
            "stream_version": None if self.stream_version == 1 else self.stream_version,
            "precode": None if self.base else self.precode.to_json(),
            "base": self.base and self.base.to_json(),
            "shorter": [{"below_k": k, **base.to_json()} for k, base in self.shorter] or None,
            "decks": list(self.decks or ()) if stages else None,
            "levels": None if stages else levels,
            "stages": stages,
        }
        return {key: value for key, value in content.items() if value is not None}

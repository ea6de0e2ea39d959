"""The output degree distributions of a Raptor design."""

from dataclasses import dataclass, field
from typing import Any

from raptorsim.arguments.limits import MAX_LEVELS, MAX_SNR_DB, MIN_SNR_DB
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.errors import InputError
from raptorsim.model.degrees import Degrees, degrees_to_json, normalised
from raptorsim.model.options import level_count, modulation_name, modulation_with
from raptorsim.model.precode import DEFAULT_PRECODE, Precode

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Distribution:
    """Omega(x) for each bit level, strongest level first; a single level serves them all (BICM).

    `modulation`, `design_esn0_db` and `precode` are what commands use unless told otherwise.
    `source` says where the design comes from, `command` regenerates it, and `published_efficiency`
    is its source's figure at the design SNR, which is only ever displayed.
    """

    levels: tuple[Degrees, ...]
    modulation: str | None = None
    design_esn0_db: float | None = None
    precode: Precode = DEFAULT_PRECODE
    name: str = field(default="custom", compare=False)
    source: str = field(default="", compare=False)
    command: str = field(default="", compare=False)
    published_efficiency: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.levels, list | tuple):
            raise InputError("levels must be a list with one mapping of degrees to fractions for each level")
        if not isinstance(self.precode, Precode):
            raise InputError("precode must be a Precode, such as Precode.regular(3, 60)")
        count = check_integer("the number of levels", len(self.levels), 1, MAX_LEVELS)
        levels = tuple(normalised(level, f"level {i + 1}", count) for i, level in enumerate(self.levels))
        object.__setattr__(self, "levels", levels)
        if self.modulation is not None:
            object.__setattr__(self, "modulation", modulation_name(self.modulation))
            self.levels_on(modulation_name(self.modulation))
        if self.design_esn0_db is not None:
            snr = check_number("design_esn0_db", self.design_esn0_db, MIN_SNR_DB, MAX_SNR_DB)
            object.__setattr__(self, "design_esn0_db", snr)

    @property
    def can_start(self) -> bool:
        """Belief propagation takes its first step only from outputs of degree 1."""
        return any(1 in level for level in self.levels)

    @property
    def default_modulation(self) -> str:
        """The design's own, or else the QAM with as many levels; 16-QAM for a single level."""
        return self.modulation or modulation_with(max(2, len(self.levels)))

    def levels_on(self, modulation: str) -> tuple[Degrees, ...]:
        """One distribution for each level of the modulation."""
        wanted = level_count(modulation)
        if len(self.levels) not in (1, wanted):
            raise InputError(
                f"{self.name} has {len(self.levels)} levels but {modulation} has {wanted}: "
                "give one distribution for each level, or one for all"
            )
        return self.levels * (wanted // len(self.levels))

    def structure(self) -> dict[str, Any]:
        """The keys of `to_json` that decide the coded stream. `load_distribution` reads them back."""
        return {name: self.to_json()[name] for name in ("levels", "precode")}

    def to_json(self) -> dict[str, Any]:
        """The content of a distribution file."""
        content = {
            "version": FORMAT_VERSION,
            "name": self.name,
            "source": self.source or None,
            "command": self.command or None,
            "modulation": self.modulation,
            "design_esn0_db": self.design_esn0_db,
            "published_efficiency": self.published_efficiency,
            "precode": self.precode.to_json(),
            "levels": [degrees_to_json(level) for level in self.levels],
        }
        return {key: value for key, value in content.items() if value is not None}

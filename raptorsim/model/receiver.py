"""Which receiver decodes, and how hard it tries."""

from dataclasses import dataclass, fields, replace
from typing import Any

from raptorsim.arguments.limits import MAX_ITERATIONS
from raptorsim.arguments.values import check_choice, check_integer, check_number, refuse_given
from raptorsim.errors import InputError
from raptorsim.model.options import COARSENESS, DECODINGS, DEMAPPINGS, RULES, SCHEDULES

# The settings of every experiment. Others count only where they are not at their default.
_ALWAYS = ("iterations", "schedule", "decoding", "stall")
# The command or the design fills it in.
_OPEN: Any = None


@dataclass(frozen=True)
class Receiver:
    """`iterations` bounds one attempt, which also ends once progress stays below `stall`, if that is not 0.

    Those two and `demapping` are by default the design's or the command's. Min-sum sends `scale` times the
    smallest size, less `offset`.

    >>> Receiver(iterations=20, rule="min-sum", offset=0.4).given
    {'iterations': 20, 'rule': 'min-sum', 'offset': 0.4}
    """

    iterations: int = _OPEN
    schedule: str = "layered"
    decoding: str = "joint"
    stall: float = _OPEN
    demapping: str = _OPEN
    rule: str = "exact"
    scale: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            check, *allowed = _CHECKS[item.name]
            object.__setattr__(self, item.name, item.default if value is None else check(item.name, value, *allowed))
        if self.rule != "min-sum":
            refuse_given({"scale": self.scale != 1, "offset": self.offset != 0}, "applies to --rule min-sum")
        elif self.is_iterative:
            raise InputError("iterative demapping needs the exact or the fast rule, not min-sum")
        if self.rule != "exact" and self.decoding == "tandem":
            raise InputError(f"tandem decoding needs the exact rule, not {self.rule}")

    @classmethod
    def options(cls) -> tuple[str, ...]:
        return tuple(item.name for item in fields(cls))

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Receiver":
        return cls(**{name: settings[name] for name in cls.options() if name in settings}).filled(demapping="once")

    def filled(self, **defaults: Any) -> "Receiver":
        """With these values for the options that were left open."""
        return replace(self, **{name: value for name, value in defaults.items() if getattr(self, name) is None})

    @property
    def given(self) -> dict[str, Any]:
        """The options that are not at their default."""
        values = ((item, getattr(self, item.name)) for item in fields(self))
        return {item.name: value for item, value in values if value != item.default}

    @property
    def settings(self) -> dict[str, Any]:
        others = {name: value for name, value in self.given.items() if (name, value) != ("demapping", "once")}
        return {name: getattr(self, name) for name in _ALWAYS} | others

    @property
    def is_iterative(self) -> bool:
        return self.demapping == "iterative"

    @property
    def allows_shortcuts(self) -> bool:
        """Flooding, tandem and min-sum decoders are run to be compared with their textbook forms."""
        return self.schedule == "layered" and self.decoding == "joint" and self.rule != "min-sum"

    @property
    def coarseness(self) -> int:
        """The rule's unit is the exact rule's times 2 to this power."""
        return 0 if self.rule == "exact" else COARSENESS


_CHECKS: dict[str, tuple[Any, ...]] = {
    "iterations": (check_integer, 1, MAX_ITERATIONS),
    "schedule": (check_choice, SCHEDULES),
    "decoding": (check_choice, DECODINGS),
    "stall": (check_number, 0, 1),
    "demapping": (check_choice, DEMAPPINGS),
    "rule": (check_choice, RULES),
    "scale": (check_number, 0.01, 1),
    "offset": (check_number, 0, 10),
}

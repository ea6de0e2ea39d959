"""Which receiver decodes, and how hard it tries."""

from dataclasses import dataclass, fields
from typing import Any

from raptorsim.arguments.limits import MAX_ITERATIONS
from raptorsim.arguments.values import check_choice, check_integer, check_number, refuse_given
from raptorsim.decoder.kernels.arithmetic import COARSENESS
from raptorsim.errors import InputError
from raptorsim.model.options import DECODINGS, DEMAPPINGS, RULES, SCHEDULES

# The settings of every experiment. Others count only where they are not at their default.
_ALWAYS = ("iterations", "schedule", "decoding", "stall")


@dataclass(frozen=True)
class Receiver:
    """`iterations` bounds one attempt, which also ends once progress stays below `stall`, if that is not 0.

    Min-sum sends `scale` times the smallest size, less `offset`.
    """

    iterations: int
    schedule: str = "layered"
    decoding: str = "joint"
    stall: float = 0.0
    demapping: str = "once"
    rule: str = "exact"
    scale: float = 1.0
    offset: float = 0.0

    @classmethod
    def checked(cls, **options: Any) -> "Receiver":
        """From what a user gave; None leaves a setting at its default."""
        given = cls(**{name: value for name, value in options.items() if value is not None or name == "iterations"})
        receiver = cls(
            iterations=check_integer("iterations", given.iterations, 1, MAX_ITERATIONS),
            schedule=check_choice("schedule", given.schedule, SCHEDULES),
            decoding=check_choice("decoding", given.decoding, DECODINGS),
            stall=check_number("stall", given.stall, 0, 1),
            demapping=check_choice("demapping", given.demapping, DEMAPPINGS),
            rule=check_choice("rule", given.rule, RULES),
            scale=check_number("scale", given.scale, 0.01, 1),
            offset=check_number("offset", given.offset, 0, 10),
        )
        if receiver.rule != "min-sum":
            refuse_given({"scale": receiver.scale != 1, "offset": receiver.offset != 0}, "applies to --rule min-sum")
        elif receiver.is_iterative:
            raise InputError("iterative demapping needs the exact or the fast rule, not min-sum")
        if receiver.rule != "exact" and receiver.decoding == "tandem":
            raise InputError(f"tandem decoding needs the exact rule, not {receiver.rule}")
        return receiver

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Receiver":
        return cls.checked(**{item.name: settings.get(item.name) for item in fields(cls)})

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

    @property
    def settings(self) -> dict[str, Any]:
        values = ((item, getattr(self, item.name)) for item in fields(self))
        return {item.name: value for item, value in values if item.name in _ALWAYS or value != item.default}

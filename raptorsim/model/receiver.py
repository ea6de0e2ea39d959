"""Which receiver decodes, and how hard it tries."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_ITERATIONS
from raptorsim.arguments.values import check_choice, check_integer, check_number, refuse_given, shown
from raptorsim.errors import InputError
from raptorsim.model.options import DECODINGS, DEMAPPINGS, RULES, SCHEDULES

ROW_ORDERS = ("forward", "reverse")
# The LLR that a whole 1 stands for, by the bits of min-sum's messages.
STEPS = {4: 1.0, 5: 0.5, 6: 0.25, 7: 0.25, 8: 0.125}
_FULL_BITS = 16
# The settings of every experiment. Others count only where they are not at their default.
_ALWAYS = ("iterations", "schedule", "decoding", "stall")
# The command or the design fills it in.
_OPEN: Any = None


@dataclass(frozen=True)
class Receiver:
    """`iterations` bounds one attempt, which also ends once progress stays below `stall`, if that is not 0.

    Those two and `demapping` are by default the design's or the command's. Min-sum sends `scale` times the
    smallest size, less `offset`, in that many `bits`. The demapper takes the SNR for `snr_error` dB higher than it
    is. With `cold_start`, each attempt begins afresh from all that has been received.
    Where an attempt fails, `osd` is the order of an ordered-statistics search. On erasures it means exact ML.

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
    demapper: str = "exact"
    snr_error: float = 0.0
    row_order: str | None = None
    bits: int = _FULL_BITS
    cold_start: bool = False
    osd: int | None = None

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            check, *allowed = _CHECKS[item.name]
            object.__setattr__(self, item.name, item.default if value is None else check(item.name, value, *allowed))
        if self.rule != "min-sum":
            given = {"scale": self.scale != 1, "offset": self.offset != 0, "bits": self.bits != _FULL_BITS}
            refuse_given(given, "applies to --rule min-sum")
        if self.bits not in (*STEPS, _FULL_BITS):
            raise InputError(f"bits must be from 4 to 8, or 16, not {self.bits}")
        if self.schedule != "layered" or self.decoding != "joint":
            refuse_given({"row_order": self.row_order is not None}, "applies to the layered, joint decoder")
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
    def is_quantised(self) -> bool:
        return self.bits != _FULL_BITS

    @property
    def is_damped(self) -> bool:
        """Whether its beliefs level off at a size that says nothing of how sure a word is."""
        return self.scale < 1 or self.is_quantised


def notes_on(receiver: Receiver, attempts: int) -> list[str]:
    """The options that do less than they say, in a frame of that many attempts."""
    scale, offset, bits = receiver.scale, receiver.offset, receiver.bits
    notes, step, largest = [], STEPS.get(bits), 2 ** (bits - 1) - 1
    if step and offset % step:
        notes.append(f"in steps of {step:g}, the offset of {offset:g} is {round(offset / step) * step:g}")
    if step and scale < 1 and (largest * round(256 * scale) + 128) >> 8 == largest:
        notes.append(f"in {bits} bits, a scale of {scale:g} rounds every message back to what it was")
    if receiver.cold_start and attempts == 1:
        notes.append("cold_start changes nothing here, since a frame has one attempt")
    return notes


def _check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


_CHECKS: dict[str, tuple[Any, ...]] = {
    "iterations": (check_integer, 1, MAX_ITERATIONS),
    "schedule": (check_choice, SCHEDULES),
    "decoding": (check_choice, DECODINGS),
    "stall": (check_number, 0, 1),
    "demapping": (check_choice, DEMAPPINGS),
    "rule": (check_choice, RULES),
    "scale": (check_number, 0.01, 1),
    "offset": (check_number, 0, 10),
    "demapper": (check_choice, ("exact", "max-log")),
    "snr_error": (check_number, -20, 20),
    "row_order": (check_choice, ROW_ORDERS),
    "bits": (check_integer, min(STEPS), _FULL_BITS),
    "cold_start": (_check_flag,),
    "osd": (check_integer, 0, 3),
}

"""The rules of a link that hold for every sender."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from raptorsim.arguments.values import check_integer, check_number, shown
from raptorsim.errors import InputError

# A packet is given up once it has had this many coded bits for each of its own, so that a fade cannot fill the memory.
MOST_BITS_PER_BIT = 128
_RANGES = {
    "slot_symbols": (1, 200_000),
    "feedback_delay": (1, 100),
    "report_bits": (1, 32),
    "grant_symbols": (0, 200_000),
    "deadline": (1, 10_000),
    "max_rounds": (1, 10_000),
    "episode_slots": (1, 1_000_000),
    "warm_up": (0, 1_000_000),
}


@dataclass(frozen=True)
class Protocol:
    """Times are in slots. `interference` is the share of slots that have it, and the dB by which it raises the noise.

    An episode counts `episode_slots`, after `warm_up` that it does not count.
    """

    slot_symbols: int = 1800
    feedback_delay: int = 4
    feedback_loss: float = 0.0
    report_bits: int = 8
    grant_symbols: int = 0
    deadline: int = 1000
    max_rounds: int = 1000
    interference: Any = (0.0, 0.0)
    episode_slots: int = 100
    warm_up: int = 0

    def __post_init__(self) -> None:
        vars(self).update(
            {name: check_integer(name, getattr(self, name), *ends) for name, ends in _RANGES.items()},
            feedback_loss=check_number("feedback_loss", self.feedback_loss, 0, 1),
            interference=_checked_interference(self.interference),
        )

    @classmethod
    def options(cls) -> tuple[str, ...]:
        return tuple(item.name for item in fields(cls) if item.name != "warm_up")

    @property
    def settings(self) -> dict[str, Any]:
        return asdict(self) | {"interference": list(self.interference)}


def _checked_interference(given: Any) -> tuple[float, float]:
    try:
        share, rise = map(float, given.split(",")) if isinstance(given, str) else given
    except (TypeError, ValueError):
        raise InputError(f"interference must be a share of slots and dB, such as 0.3,6, not {shown(given)}") from None
    pair = check_number("the share of interference", share, 0, 1), check_number("interference in dB", rise, 0, 100)
    return pair if all(pair) else (0.0, 0.0)

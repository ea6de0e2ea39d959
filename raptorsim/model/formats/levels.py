"""The levels of a table or a list of polynomials, put in the order that their labels give."""

import re
from dataclasses import dataclass, field

from raptorsim.errors import InputError
from raptorsim.model.checks import check_integer, check_number, shown
from raptorsim.model.degrees import Degrees
from raptorsim.model.limits import MAX_DEGREE, MAX_LEVELS

DECIBELS = re.compile(r"(?<![\d.,])(-?\d{1,3}(?:[.,]\d{1,3})?) ?db\b", re.I)

_NUMBER = re.compile(r"(?:^|level|lvl|omega|ω|\bl)[\s^_({#.-]{0,8}(\d{1,9})(?![\d.,]|-? ?qam)", re.I)
_ONE_DESIGN = "give the levels of one design only"


@dataclass
class Level:
    label: str
    weights: Degrees = field(default_factory=dict)

    def add(self, degree: object, weight: float) -> None:
        degree = check_integer("a degree", degree, 1, MAX_DEGREE)
        if degree in self.weights:
            raise InputError(f"degree {degree} is repeated")
        if weight < 0:
            raise InputError(f"degree {degree} has the negative weight {weight:g}")
        self.weights[degree] = check_number(f"the weight of degree {degree}", weight, 0, 102)


def in_order(levels: list[Level]) -> tuple[Degrees, ...]:
    """By the numbers in labels such as "level 2" or "Omega^(2)", else as they stand."""
    snrs = {snr for level in levels for snr in DECIBELS.findall(level.label.replace("_", " "))}
    if len(snrs) > 1:
        raise InputError(f"these are designs for {len(snrs)} SNRs; {_ONE_DESIGN}")
    check_integer("the number of levels", len(levels), 1, MAX_LEVELS)
    numbers = [_number(level.label) for level in levels]
    stated = [number for number in numbers if number is not None]
    if len(levels) == 1 or all(number in (None, place) for place, number in enumerate(numbers, 1)):
        return tuple(level.weights for level in levels)
    if sorted(stated) not in (list(range(len(levels))), list(range(1, len(levels) + 1))):
        labels = ", ".join(shown(level.label) for level in levels)
        raise InputError(f"the labels {labels} do not number the levels 1 to {len(levels)}; {_ONE_DESIGN}")
    return tuple(levels[stated.index(number)].weights for number in sorted(stated))


def _number(label: str) -> int | None:
    found = _NUMBER.search(DECIBELS.sub("", label.replace("_", " ")).strip())
    return int(found[1]) if found else None

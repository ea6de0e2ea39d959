"""The levels of a table or a list of polynomials, put in the order that their labels give."""

import re
from dataclasses import dataclass, field

from raptorsim.arguments.limits import MAX_DEGREE, MAX_LEVELS
from raptorsim.arguments.values import check_integer, check_number, shown
from raptorsim.errors import InputError
from raptorsim.formats.numerals import decimal
from raptorsim.model.degrees import SUM_TOLERANCE, Degrees

DECIBELS = re.compile(r"(?<![\d.,])(-?\d{1,3}(?:[.,]\d{1,3})?) ?db\b", re.I)

_QAM = re.compile(r"\d{1,4}-? ?qam", re.I)
_LEVEL_NUMBER = re.compile(r"(?:^|level|lvl|omega|ω|\bl)[\s^_({#.-]{0,8}(\d{1,9})(?![.,]?\d)", re.I)
_ONLY_NUMBER = re.compile(r"^\D*(\d)\D*$")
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
    """By the numbers in labels such as "level 2", "Omega^(2)" or "p2", else as they stand."""
    snrs = {decimal(snr) for level in levels for snr in DECIBELS.findall(level.label.replace("_", " "))}
    if len(snrs) > 1:
        raise InputError(f"these are designs for {len(snrs)} SNRs; {_ONE_DESIGN}")
    count = check_integer("the number of levels", len(levels), 1, MAX_LEVELS)
    for pattern in (_LEVEL_NUMBER, _ONLY_NUMBER):
        numbers = [_number(pattern, level.label) for level in levels]
        stated = [number for number in numbers if number is not None]
        if count > 1 and sorted(stated) in (list(range(count)), list(range(1, count + 1))):
            return tuple(levels[stated.index(number)].weights for number in sorted(stated))
    _check_places(levels)
    return tuple(level.weights for level in levels)


def _check_places(levels: list[Level]) -> None:
    """Levels that are taken as they stand must not be labelled otherwise."""
    numbers = [_number(_LEVEL_NUMBER, level.label) for level in levels]
    if len(levels) == 1:
        total = sum(levels[0].weights.values())
        if numbers[0] is not None and abs(2 * total - 1) <= SUM_TOLERANCE:
            raise InputError(f"level {numbers[0]} sums to {total:.6g}, as one of two levels does; give both")
    elif any(number not in (None, place) for place, number in enumerate(numbers, 1)):
        labels = ", ".join(shown(level.label) for level in levels)
        raise InputError(f"the labels {labels} do not number the levels 1 to {len(levels)}; {_ONE_DESIGN}")


def _number(pattern: re.Pattern[str], label: str) -> int | None:
    found = pattern.search(_QAM.sub("", DECIBELS.sub("", label.replace("_", " "))).strip())
    return int(found[1]) if found else None

"""The levels of a table or a list of polynomials, put in the order that their labels give."""

import math
import re
from dataclasses import dataclass, field

from raptorsim.arguments.limits import MAX_DEGREE, MAX_LEVELS
from raptorsim.arguments.values import check_integer, check_number, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.text import decimal
from raptorsim.formats.distributions.labels import LAMBDA, RHO, is_edge
from raptorsim.model.degrees import SUM_TOLERANCE, Degrees

DECIBELS = re.compile(r"(?<![\d.,])(-?\d{1,3}(?:[.,]\d{1,3})?) ?db\b", re.I)

_QAM = re.compile(r"\d{1,4}-? ?qam", re.I)
_LEVEL_NUMBER = re.compile(r"(?:^|level|lvl|omega|ω|\bl)[\s^_({#.-]{0,8}(\d{1,9})(?![.,]?\d)", re.I)
_ONLY_NUMBER = re.compile(r"^\D*(\d)\D*$")
_STRENGTHS = {"strong": re.compile("strong|msb", re.I), "weak": re.compile("weak|lsb", re.I)}
_ONE_DESIGN = "give the levels of one design only, or pick them as FILE:LABEL"


@dataclass
class Level:
    """Weights as they were written: by exponent with `powers`, and in a vector with `by_position`."""

    label: str
    weights: Degrees = field(default_factory=dict)
    powers: bool = False
    by_position: bool = False

    @property
    def may_be_constant(self) -> bool:
        """In the edge perspective, x^0 is degree 1."""
        return self.powers and bool(is_edge(self.label) or LAMBDA.search(self.label) or RHO.search(self.label))

    def add(self, degree: object, weight: float) -> None:
        if degree == 0 and weight == 0:
            return
        degree = check_integer("a degree", degree, 0 if self.may_be_constant else 1, MAX_DEGREE)
        if degree in self.weights:
            raise InputError(f"degree {degree} is repeated")
        if weight < 0:
            raise InputError(f"degree {degree} has the negative weight {weight:g}")
        self.weights[degree] = check_number(f"the weight of degree {degree}", weight, 0, 1e15)


def shortfall(total: float, levels: int = 1) -> str:
    """Words for a sum that passes, but is further from its whole than rounding leaves it; else nothing."""
    error = min(abs(total / whole - 1) for whole in (1, 1 / levels, 100))
    return f"sums to {total:.6g}, and is normalised; is a term missing?" if 0.003 < error < 2 * SUM_TOLERANCE else ""


def node_fractions(edges: Degrees) -> Degrees:
    """From the fractions of edges that meet nodes of each degree."""
    total = math.fsum(weight / degree for degree, weight in edges.items())
    return {degree: weight / degree / total for degree, weight in edges.items()}


def in_order(levels: list[Level]) -> list[Level]:
    """By the numbers in labels such as "level 2", "Omega^(2)" or "p2", by "strong" and "weak", or as they stand."""
    snrs = {decimal(snr) for level in levels for snr in DECIBELS.findall(level.label.replace("_", " "))}
    if len(snrs) > 1:
        raise InputError(f"these are designs for {len(snrs)} SNRs; {_ONE_DESIGN}")
    count = check_integer("the number of levels", len(levels), 1, MAX_LEVELS)
    for pattern in (_LEVEL_NUMBER, _ONLY_NUMBER):
        numbers = [_number(pattern, level.label) for level in levels]
        stated = [number for number in numbers if number is not None]
        if count > 1 and sorted(stated) in (list(range(count)), list(range(1, count + 1))):
            return [levels[stated.index(number)] for number in sorted(stated)]
    _check_places(levels)
    return levels[::-1] if _strengths(levels) == ["weak", "strong"] else levels


def is_numbered(levels: list[Level]) -> bool:
    """Whether the labels say that these are levels, and not perhaps rival designs."""
    numbered = all(_number(_LEVEL_NUMBER, level.label) is not None for level in levels)
    return numbered or _strengths(levels) == ["strong", "weak"]


def _strengths(levels: list[Level]) -> list[str | None]:
    return [next((name for name, word in _STRENGTHS.items() if word.search(lv.label)), None) for lv in levels]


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

"""Lists of SNRs or probabilities, and the two ways of stating an SNR."""

import math
from collections.abc import Callable, Iterable
from numbers import Real

import numpy as np

from raptorsim.arguments.limits import MAX_SNR_DB, MAX_SNR_POINTS, MIN_SNR_DB
from raptorsim.arguments.values import check_number, shown
from raptorsim.errors import InputError

SnrLike = float | str | Iterable[float]


def snr_points(snr: SnrLike, name: str = "snr") -> list[float]:
    """The distinct dB values of a number, a sequence, or text like "4,6,8" or "-2:0.5:4" (end included)."""
    # Rounding makes 0.1 * 3 and 0.3 one experiment.
    return _points(snr, name, lambda value: round(check_number(f"{name} in dB", value, MIN_SNR_DB, MAX_SNR_DB), 9))


def probability_points(probability: SnrLike, largest: float) -> list[float]:
    """As `snr_points`, below the probability at which nothing gets through."""

    def checked(value: object) -> float:
        rounded = float(f"{value:.12g}") if isinstance(value, float) else value
        if (number := check_number("probability", rounded, 0, largest)) == largest:
            raise InputError(f"at probability {largest:g} nothing gets through: give a lower one")
        return number

    return _points(probability, "probability", checked)


def _points(given: SnrLike, name: str, checked: Callable[[object], float]) -> list[float]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str):
        values: Iterable[object] = (value for part in given.split(",") for value in _expand(part, name))
    else:
        values = given if isinstance(given, Iterable) and not isinstance(given, Real) else [given]
    points: dict[float, None] = {}
    for count, value in enumerate(values):
        if count >= MAX_SNR_POINTS:
            raise InputError(f"{name} has more than {MAX_SNR_POINTS} points")
        points[checked(value) + 0.0] = None
    if not points:
        raise InputError(f"{name} has no points")
    return list(points)


def _expand(part: str, name: str) -> Iterable[float]:
    try:
        fields = [float(field) for field in part.replace("\u2212", "-").split(":")]
    except ValueError:
        fields = []
    if len(fields) == 1:
        return fields
    if len(fields) != 3 or not all(map(math.isfinite, fields)):
        raise InputError(f"{name} must be a number, a list with commas or start:step:end, not {shown(part)}")
    start, step, end = fields
    if step == 0 or (end - start) / step < 0:
        raise InputError(f"{name} range {shown(part)} never reaches its end; the order is start:step:end")
    steps = min((end - start) / step + 1e-9, MAX_SNR_POINTS)
    return (start + index * step for index in range(int(steps) + 1))


def ebn0_from_esn0(esn0_db: float, message_bits_per_symbol: float) -> float:
    return esn0_db - 10 * math.log10(message_bits_per_symbol)


def esn0_from_ebn0(ebn0_db: float, message_bits_per_symbol: float) -> float:
    return ebn0_db + 10 * math.log10(message_bits_per_symbol)

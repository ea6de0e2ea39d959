"""Checks of single arguments. Each error names the argument, the rule and the value."""

import difflib
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from raptorsim.arguments.limits import MAX_STREAM_POSITION, MAX_STRETCH
from raptorsim.errors import InputError


def shown(value: object) -> str:
    """A value as it fits into a one-line message."""
    text = " ".join((repr(value) if isinstance(value, str) else str(value)).split())
    return text if len(text) <= 60 else text[:57] + "..."


def printable(text: str) -> str:
    """One line that any terminal can show."""
    return "".join(char if char.isprintable() else "?" for char in " ".join(text.split()))


def check_integer(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {shown(value)}")
    return int(value)


def check_number(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not (value >= low and value <= high):  # type: ignore[operator]
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {shown(value)}")
    return float(value) + 0.0  # -0.0 and 0.0 are one setting


def check_choice(name: str, value: object, choices: Iterable[str]) -> str:
    """The choice that `value` spells, in any letter case."""
    options = list(choices)
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}, not {shown(value)}")
    return word


def check_list(name: str, value: object, most: int) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} must be a list, not {shown(value)}")
    check_integer(f"the number of {name}", len(value), 1, most)
    return list(value)


def check_crc(crc: object) -> int:
    """The number of CRC bits, which is 0 for None."""
    if crc is not None and (isinstance(crc, bool | float) or crc not in (0, 6, 11, 16, 24)):
        raise InputError(f"crc must be 6, 11, 16 or 24, not {shown(crc)}")
    return 0 if crc is None else int(crc)  # type: ignore[call-overload]


def refuse_given(given: Mapping[str, bool], reason: str) -> None:
    """Name the first option that was given although it does not apply."""
    for name, is_given in given.items():
        if is_given:
            raise InputError(f"{name} {reason}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A "did you mean" ending for a message, or nothing where no known word is close."""
    close = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def check_stretch(start: object, count: object) -> tuple[int, int]:
    count = check_integer("the number of bits in a stretch", count, 0, MAX_STRETCH)
    return check_integer("start", start, 0, MAX_STREAM_POSITION - count), count

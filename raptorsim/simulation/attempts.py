"""After how many received bits a frame's decoder tries."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_STRETCH
from raptorsim.arguments.values import check_integer, check_number, shown
from raptorsim.codes.ordering import whole_symbols
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity, parallel_capacity
from raptorsim.link.link import Link

RoundsLike = int | str | Iterable[int]

# The information in a frame has a relative standard deviation of up to 1.7 / sqrt(k), reached at low SNR.
# Attempts start three of those below the capacity limit.
_HEAD_START = 5.1
# They are this share apart, until they come within _FINE_START / sqrt(k) of the receiver's own capacity limit.
COARSE_STEP = 0.02
_FINE_START = 1.0
# Shorter frames may be lucky enough to decode before that, and they have few attempts to spare.
_LEAST_K_FOR_COARSE = 500
_MOST_BITS_PER_MESSAGE_BIT = 256
_HOPELESS_BITS_PER_MESSAGE_BIT = 4
# A frame with a gain of its own gets this many times the usual cap.
_ROOM_FOR_FADES = 4
_MOST_ROUNDS = 1000

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Attempts:
    """From `first_bits` to `max_bits`, each with the share `step` more bits than the last; or else after `rounds`.

    Below `coarse_bits`, where hardly a frame decodes, only some of those are made. They keep the messages up to date,
    and draw the start of the BER curve.
    """

    first_bits: int
    max_bits: int
    step: float = 0.0
    rounds: tuple[int, ...] = ()
    coarse_bits: int = 0

    def __post_init__(self) -> None:
        check_integer("the bits of a frame", self.max_bits, 1, MAX_STRETCH)
        check_integer("first_bits", self.first_bits, 1, self.max_bits)
        check_number("step", self.step, 0, 1)
        check_integer("coarse_bits", self.coarse_bits, 0, self.max_bits)

    @classmethod
    def until_decoded(cls, link: Link, k: int, step: float, max_bits: int | None, iterative: bool) -> "Attempts":
        q, ergodic = link.bits_per_symbol, link.channel.ergodic
        limit = q * k / max(capacity(link), 1e-12)
        # No fewer than k bits can carry k.
        first = max(k, limit * (1 - _HEAD_START / math.sqrt(k))) if ergodic else k
        if max_bits is None:
            usual = limit * (2 + 50 / math.sqrt(k)) * (1 if ergodic else _ROOM_FOR_FADES)
            last = min(usual, _MOST_BITS_PER_MESSAGE_BIT * k, MAX_STRETCH - q)
            if last < first:  # no frame can succeed, so a long one only wastes time
                last = _HOPELESS_BITS_PER_MESSAGE_BIT * k
        else:
            last = check_integer("max_bits", max_bits, q, MAX_STRETCH) // q * q
        if last < 1.25 * limit:
            advice = "at %s frames stop at %d bits, and capacity alone needs %d: see --max-bits"
            _log.warning(advice, link.label, last, limit)
        step, own_limit = (
            check_number("step", step, 1e-5, 1),
            limit if iterative else q * k / max(parallel_capacity(link), 1e-12),
        )
        coarse = min(own_limit * (1 - _FINE_START / math.sqrt(k)), last)
        is_coarse = ergodic and k >= _LEAST_K_FOR_COARSE and step < COARSE_STEP and coarse > first
        coarse_bits = whole_symbols(coarse, q) if is_coarse else 0
        return cls(whole_symbols(min(first, last), q), whole_symbols(last, q), step, coarse_bits=coarse_bits)

    @classmethod
    def in_rounds(cls, rounds: RoundsLike, bits_per_symbol: int) -> "Attempts":
        given: Any = rounds if isinstance(rounds, Iterable) else [rounds]
        if isinstance(rounds, str):
            given = [int(part) if part.strip().isdecimal() and len(part) < 30 else part for part in rounds.split(",")]
        totals = tuple(check_integer("the bits after a round", total, 1, MAX_STRETCH) for total in given)
        check_integer("the number of rounds", len(totals), 1, _MOST_ROUNDS)
        if any(later <= earlier for earlier, later in pairwise(totals)):
            raise InputError(f"rounds are the total bits after each, so they must rise, not {shown(rounds)}")
        for total in totals:
            if total % bits_per_symbol:
                raise InputError(f"a round ends on a whole symbol of {bits_per_symbol} bits, not after {total} bits")
        return cls(totals[0], totals[-1], rounds=totals)

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Attempts":
        if "rounds" in settings:
            return cls.in_rounds(settings["rounds"], 1)
        return cls(settings["first_bits"], settings["max_bits"], settings["step"], (), settings.get("coarse_bits", 0))

    @property
    def settings(self) -> dict[str, Any]:
        optional = {"rounds": list(self.rounds), "coarse_bits": self.coarse_bits}
        stated = {name: value for name, value in optional.items() if value}
        return {"first_bits": self.first_bits, "max_bits": self.max_bits, "step": self.step, **stated}

    def bits(self, bits_per_symbol: int) -> Integers:
        """The received bits at each attempt, in whole symbols."""
        q, bits = bits_per_symbol, list(self.rounds or [self.first_bits])
        while bits[-1] < self.max_bits:
            bits.append(min(self.max_bits, bits[-1] + q * max(1, round(bits[-1] * self.step / q))))
        made = bits[:1]
        for total in bits[1:]:
            if total >= min(self.coarse_bits, made[-1] * (1 + COARSE_STEP)):
                made.append(total)
        return np.array(made, np.int64)

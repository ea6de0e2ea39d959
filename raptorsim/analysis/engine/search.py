"""The search for the hardest operating point at which density evolution still succeeds."""

import math
from collections.abc import Callable

from raptorsim.link.capacity import capacity, parallel_capacity
from raptorsim.link.link import Link

# Efficiencies are searched on a fixed lattice, this far apart in their logarithm.
RESOLUTION = 2e-5
HIGHEST_EFFICIENCY = 1000.0

# Near a threshold, iterations^(-power) falls about linearly to zero. The power lies between 1 and 2.
_POWER = 1.7


def highest_success(
    iterations_needed: Callable[[float], float | None], limit: int, link: Link, lowest: float, resolution: float
) -> float | None:
    """The highest efficiency from `lowest` up that succeeds, or None if none does."""

    def position_of(efficiency: float) -> int:
        return math.ceil(math.log(efficiency) / resolution)

    position = hardest_success(
        lambda position: iterations_needed(math.exp(position * resolution)),
        limit,
        position_of(0.88 * parallel_capacity(link) / capacity(link)),
        round(0.04 / resolution),
        position_of(lowest),
        position_of(HIGHEST_EFFICIENCY),
    )
    return None if position is None else math.exp(position * resolution)


def hardest_success(
    iterations_needed: Callable[[int], float | None],
    limit: int,
    guess: int,
    stride: int,
    lowest: int,
    highest: int,
    slack: int = 0,
) -> int | None:
    """The largest whole number in [lowest, highest] that succeeds, or None if none does.

    `iterations_needed` gives None for a failure, and larger numbers must be harder. The answer is always a
    success whose successor failed; `guess`, `stride` and the iteration `limit` only make it come sooner.
    With `slack`, a success will also do if the answer is about that close.
    """
    if lowest > highest:
        return None
    successes: list[tuple[int, float]] = []
    good, bad = lowest - 1, highest + 1
    trial, misses = guess, 0
    while bad - good > (1 + slack if successes else 1):
        trial = min(max(trial, good + 1), bad - 1)
        needed = iterations_needed(trial)
        if needed is None:
            bad = trial
        else:
            good = trial
            successes.append((trial, needed**-_POWER))
        estimate = _extrapolate(successes, limit**-_POWER)
        if slack and estimate is not None and estimate < good + slack:
            break
        bracketed = good >= lowest and bad <= highest
        if estimate is not None and estimate < bad and misses < 8 and (bracketed or estimate < good + 4 * stride):
            # Runs that fall short are quick, and they sharpen the next estimate.
            trial = int(estimate - 0.1 * (estimate - good))
            misses += 1
        elif bracketed:
            trial = (good + bad) // 2
        else:
            trial += stride if needed else -stride
            stride *= 2
    return good if good >= lowest else None


def _extrapolate(successes: list[tuple[int, float]], wanted: float) -> float | None:
    if len(successes) < 2:
        return None
    (x0, y0), (x1, y1) = successes[-2:]
    return x1 + (x1 - x0) * (y1 - wanted) / (y0 - y1) if y0 > y1 else None

"""The search for the hardest operating point at which density evolution still succeeds."""

import math
from collections.abc import Callable

from raptorsim.analysis.engine.decoding import Decoding, Goal
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity, parallel_capacity
from raptorsim.link.link import Link

HIGHEST_EFFICIENCY = 1000.0

# Near a threshold, iterations^(-power) falls about linearly to zero. The power lies between 1 and 2.
_POWER = 1.7


def highest_efficiency(
    name: str, decoding_at: Callable[[float], Decoding], link: Link, goal: Goal, lowest: float, at_lowest: str
) -> tuple[float, Decoding]:
    """The highest from `lowest` up that meets the goal and is stable. `at_lowest` says in words what that limit is."""
    step, guess = goal.resolution, 0.88 * parallel_capacity(link) / capacity(link)
    first, low, high = (math.ceil(math.log(each) / step) for each in (guess, lowest, HIGHEST_EFFICIENCY))
    found = hardest_decoding(lambda at: decoding_at(math.exp(at * step)), goal, first, round(0.04 / step), low, high)
    if found is None:
        raise InputError(f"{name} does not reach {goal} at {link.label} with up to {at_lowest}")
    return math.exp(found[0] * step), found[1]


def hardest_decoding(
    decoding_at: Callable[[int], Decoding], goal: Goal, guess: int, stride: int, lowest: int, highest: int
) -> tuple[int, Decoding] | None:
    """As `hardest_success`, for a decoding that meets the goal and is stable."""
    last: Decoding

    def iterations_needed(position: int) -> float | None:
        nonlocal last
        if needed := (decoding := decoding_at(position)).iterations_needed:
            last = decoding
        return needed

    position = hardest_success(iterations_needed, goal.iterations, guess, stride, lowest, highest)
    if position is None:
        return None
    if last.stability <= 1:
        return position, last
    # Stability seldom binds, and takes long on a large graph, so it has a search of its own.
    position = hardest_success(lambda at: decoding_at(at).stability <= 1 or None, 1, guess, stride, lowest, position)
    return None if position is None else (position, decoding_at(position))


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

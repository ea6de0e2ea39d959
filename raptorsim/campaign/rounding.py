"""Saved runs of a design whose weights were rounded otherwise, as a soliton's were under another numpy."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

from raptorsim.codes.recipe import Recipe
from raptorsim.results.run import Run
from raptorsim.simulation.experiment import Experiment

# Far below the 2^-32 to which a stream resolves its weights.
_ROUNDING = 1e-14


def as_saved(experiments: list[Experiment], saved: Iterable[Run]) -> list[Experiment]:
    """With the saved weights in place of those that differ only by rounding, so that the file's curve goes on."""
    codes = [run.experiment.code for run in saved]

    @cache
    def adopted(code: Recipe) -> Recipe:
        settings = code.settings
        if "levels" not in settings:
            return code
        twins = [other for other in codes if other.k == code.k and _is_close(other.settings, settings)]
        is_new = twins and all(twin.settings != settings for twin in twins)
        return replace(twins[0], name=code.name) if is_new else code

    return [each if adopted(each.code) is each.code else replace(each, code=adopted(each.code)) for each in experiments]


def _is_close(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_close(value, other[key]) for key, value in one.items())
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_close, one, other))
    floats = isinstance(one, float) and isinstance(other, float)
    return math.isclose(one, other, rel_tol=_ROUNDING) if floats else bool(one == other)

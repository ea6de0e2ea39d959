"""Which points belong on one curve or in one table, and what to call it."""

import itertools
import json
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from raptorsim.formats.loading import load_precode
from raptorsim.results.points import BerPoint, RatelessPoint
from raptorsim.simulation.experiment import SEEDS

Point = TypeVar("Point", bound=RatelessPoint | BerPoint)

_LABELS = {"esn0_db": "Es/N0 = {:g} dB", "k": "k = {}", "rate": "rate {:.4g}", "iterations": "{} iterations"}
_SELF_EXPLANATORY = ("modulation", "channel", "inputs", "decoding", "schedule")


def series_of(points: Iterable[Point], along: Collection[str] = ()) -> list[list[Point]]:
    """Groups of points whose settings differ in nothing but `along`, each sorted by those.

    Seeds and caps split a group only where two of its points would otherwise be at one place.
    """

    def place(point: Point) -> list[Any]:
        return [point.settings[name] for name in along]

    def by_seeds(group: list[Point]) -> list[list[Point]]:
        if len(_grouped(group, place)) == len(group):
            return [group]
        return _grouped(group, lambda point: [point.settings[name] for name in SEEDS])

    def by_cap(group: list[Point]) -> list[list[Point]]:
        ranked = [sorted(alike, key=lambda point: -point.settings["max_bits"]) for alike in _grouped(group, place)]
        return [[point for point in rank if point] for rank in itertools.zip_longest(*ranked)]

    groups = _grouped(points, lambda point: _chosen(point, along))
    return [sorted(part, key=place) for group in groups for alike in by_seeds(group) for part in by_cap(alike)]


def labels_of(series: Sequence[Sequence[Point]], along: Collection[str] = ()) -> list[str]:
    """Each one's name, with the settings that tell it from the others."""
    firsts = [group[0] for group in series]
    labels = [point.name for point in firsts]

    def extend(details: list[dict[str, Any]], rivals: Callable[[int, int], bool]) -> None:
        labels[:] = [
            label
            + "".join(
                f", {_described(name, value)}"
                for name, value in details[i].items()
                if any(rivals(i, j) and other.get(name, value) != value for j, other in enumerate(details))
            )
            for i, label in enumerate(labels)
        ]

    chosen = [_chosen(point, [*along, "levels", "matrix", "name"]) for point in firsts]
    extend(chosen, lambda i, j: True)
    for names in (SEEDS, ["max_bits"]):
        extend(
            [{name: point.settings[name] for name in names} for point in firsts], lambda i, j: labels[i] == labels[j]
        )
    extend([{"experiment": point.experiment[:8]} for point in firsts], lambda i, j: labels[i] == labels[j])
    return labels


def _grouped(points: Iterable[Point], key: Callable[[Point], Any]) -> list[list[Point]]:
    groups: dict[str, list[Point]] = {}
    for point in points:
        groups.setdefault(json.dumps(key(point)), []).append(point)
    return list(groups.values())


def _chosen(point: RatelessPoint | BerPoint, along: Collection[str]) -> dict[str, Any]:
    # The bits of a frame follow from k and the SNR, or from the rate.
    left_out = {*along, *SEEDS, "first_bits", "max_bits"}
    chosen = {"name": point.name, **point.settings} | ({"rate": point.rate} if isinstance(point, BerPoint) else {})
    chosen["ensemble"] = bool(np.max(point.settings["codes"]) > 1)
    return {name: value for name, value in chosen.items() if name not in left_out}


def _described(name: str, value: Any) -> str:
    if name in _SELF_EXPLANATORY:
        return str(value)
    if name == "ensemble":
        return "several codes" if value else "one code"
    if name == "precode":
        return f"precode {load_precode(value)}"
    return _LABELS.get(name, name.replace("_", " ") + " {}").format(value)

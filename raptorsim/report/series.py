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

# The two parameters of channels. A point has one of them.
ALONG_CHANNEL = ("esn0_db", "probability")

_LABELS = {"esn0_db": "Es/N0 = {:g} dB", "k": "k = {}", "rate": "rate {:.4g}", "iterations": "{} iterations"}
_LABELS |= {"demapping": "{} demapping", "crc": "CRC{}", "rice_factor": "K = {:g}", "first_rate": "first rate {:.4g}"}
_SPECIAL: dict[tuple[str, Any], str] = {("demapping", "once"): "demapping once", ("crc", 0): "no CRC"}
_SPECIAL |= {("first_rate", 0): "no interleaver", ("rounds", ()): "no rounds"}
_SPECIAL |= {("ensemble", True): "several codes", ("ensemble", False): "one code"}
_SELF_EXPLANATORY = ("modulation", "channel", "inputs", "decoding", "schedule", "rule")
# Settings leave these out. Each goes with the setting that shows where it could have been given.
_UNSTATED: dict[str, dict[str, Any]] = {
    "k": {"demapping": "once", "rule": "exact", "crc": 0, "rounds": ()},
    "rule": {"scale": 1.0, "offset": 0.0},
    "matrix": {"interleaver": "none"},
    "base_graph": {"first_rate": 0},
}
_TOO_LONG = ("levels", "stages", "base", "decks", "matrix", "name")
_IN_TITLE = ("k", "crc", "rate", "modulation", "channel", "rice_factor", *ALONG_CHANNEL, "demapping")


def series_of(points: Iterable[Point], along: Collection[str] = ()) -> list[list[Point]]:
    """Groups of points whose settings differ in nothing but `along`, each sorted by those.

    Seeds and caps split a group only where two of its points would otherwise be at one place.
    """

    def place(point: Point) -> list[Any]:
        return [point.settings[name] for name in along if name in point.settings]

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

    chosen = [_chosen(point, [*along, *_TOO_LONG]) for point in firsts]
    extend(chosen, lambda i, j: True)
    for names in (SEEDS, ["max_bits"]):
        extend(
            [{name: point.settings[name] for name in names} for point in firsts], lambda i, j: labels[i] == labels[j]
        )
    extend([{"experiment": point.experiment[:8]} for point in firsts], lambda i, j: labels[i] == labels[j])
    return labels


def title_of(points: Sequence[Point], along: Collection[str] = ()) -> str:
    """What all the points have in common. Their labels say the rest."""
    chosen = [_chosen(point, along) for point in points]
    values = {name: {own[name] for own in chosen if name in own} for name in _IN_TITLE}
    shared = {name: own.pop() for name, own in values.items() if len(own) == 1}
    if all(point.probability is not None for point in points):
        shared.pop("modulation", None)
    return ", ".join(
        _described(name, value) for name, value in shared.items() if value not in (0, "once") or name in ALONG_CHANNEL
    )


def _grouped(points: Iterable[Point], key: Callable[[Point], Any]) -> list[list[Point]]:
    groups: dict[str, list[Point]] = {}
    for point in points:
        groups.setdefault(json.dumps(key(point)), []).append(point)
    return list(groups.values())


def _chosen(point: RatelessPoint | BerPoint, along: Collection[str]) -> dict[str, Any]:
    # The bits of a frame follow from k and the SNR, or from the rate.
    left_out = {*along, *SEEDS, "first_bits", "coarse_bits", "max_bits"}
    chosen = {"name": point.name, **point.settings}
    for sign, defaults in _UNSTATED.items():
        chosen |= {name: value for name, value in defaults.items() if sign in point.settings and name not in chosen}
    if isinstance(point, BerPoint):
        chosen["rate"] = point.rate
        left_out.add("first_rate")
    chosen["ensemble"] = bool(np.max(point.settings["codes"]) > 1)
    return {name: value for name, value in chosen.items() if name not in left_out}


def _described(name: str, value: Any) -> str:
    if name in _SELF_EXPLANATORY:
        return str(value)
    if not isinstance(value, list | dict) and (name, value) in _SPECIAL:
        return _SPECIAL[name, value]
    if name == "precode":
        return f"precode {load_precode(value)}"
    return _LABELS.get(name, name.replace("_", " ") + " {}").format(value)

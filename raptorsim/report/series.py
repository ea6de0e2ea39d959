"""Which points belong on one curve or in one table, and what to call it."""

import json
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeVar

from raptorsim.model.loading import load_precode
from raptorsim.simulation.points import BerPoint, RatelessPoint

Point = TypeVar("Point", bound=RatelessPoint | BerPoint)

_LABELS = {"esn0_db": "Es/N0 = {:g} dB", "k": "k = {}", "rate": "rate {:.4g}", "iterations": "{} iterations"}
_SELF_EXPLANATORY = ("modulation", "channel", "inputs", "decoding", "schedule")


def series_of(points: Iterable[Point], along: Collection[str] = ()) -> list[list[Point]]:
    """Groups of points whose settings differ in nothing but `along`, each sorted by those."""
    groups: dict[str, list[Point]] = {}
    for point in points:
        groups.setdefault(json.dumps(_chosen(point, along)), []).append(point)
    return [sorted(group, key=lambda p: [p.settings[name] for name in along]) for group in groups.values()]


def labels_of(series: Sequence[Sequence[Point]], along: Collection[str] = ()) -> list[str]:
    """Each one's name, with the settings that tell it from the others."""
    settings = [_chosen(group[0], along) for group in series]
    labels = []
    for group, own in zip(series, settings, strict=True):
        others = [other for other in settings if other["command"] == own["command"]]
        differing = [
            name
            for name in own
            if name not in ("name", "levels", "matrix")
            and any(other.get(name, own[name]) != own[name] for other in others)
        ]
        labels.append(", ".join([group[0].name, *(_described(name, own[name]) for name in differing)]))
    return labels


def _chosen(point: RatelessPoint | BerPoint, along: Collection[str]) -> dict[str, Any]:
    # The bits of a frame follow from k and the SNR, or from the rate.
    left_out = {*along, "first_bits", "max_bits"}
    chosen = {"name": point.name} | {name: value for name, value in point.settings.items() if name not in left_out}
    return chosen | ({"rate": point.rate} if isinstance(point, BerPoint) else {})


def _described(name: str, value: Any) -> str:
    if name in _SELF_EXPLANATORY:
        return str(value)
    if name == "precode":
        return f"precode {load_precode(value)}"
    return _LABELS.get(name, name.replace("_", " ") + " {}").format(value)

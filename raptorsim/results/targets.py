"""The SNR that a FER needs, derived from the points of one curve."""

import contextlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_SNR_DB, MAX_SNR_POINTS
from raptorsim.arguments.snr import SnrLike, ebn0_from_esn0
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.results.limits import limit_esn0_db, shannon_esn0_db
from raptorsim.results.points import BerPoint
from raptorsim.results.record import Nested, Points, Record, column, optional, unlisted
from raptorsim.results.threshold import Counts, bracket, crossing, window
from raptorsim.simulation.experiment import SEEDS

# The settings that differ along a curve.
_OF_A_POINT = ("esn0_db", "point_probe")
_WORK = ("mean_iterations", "edge_updates_per_bit", "demapper_updates_per_bit", "mean_candidates")


@dataclass(frozen=True, kw_only=True, eq=False)
class TargetPoint(Record):
    """The Es/N0 at which the FER is `target_fer`, with its 95% interval, and the work there for each message bit.

    They are None until the curve's `points` lie clearly on both sides, and the interval then has an open end. `frames`
    are those that were run for this target. `stopped` is "precision", "frames", "time" or "floor"; from saved points,
    which do not know why a search ended, it is "floor" or "saved". On AWGN, `limit_esn0_db` is the normal
    approximation.
    """

    shown = (
        *("name", "k", "modulation", "channel", "mcs", "bits_per_symbol", "target_fer", "required_esn0_db"),
        *("required_esn0_db_ci", "shannon_gap_db", "edge_updates_per_bit", "frames", "stopped"),
    )

    name: str
    k: int
    n: int
    rate: float
    bits_per_symbol: float
    target_fer: float
    required_esn0_db: float | None
    required_esn0_db_ci: Nested[tuple[float | None, float | None]]
    required_esn0_db_ci_low: float | None = column()
    required_esn0_db_ci_high: float | None = column()
    required_ebn0_db: float | None
    shannon_gap_db: float | None = optional()
    limit_esn0_db: float | None = optional()
    mean_iterations: float | None
    edge_updates_per_bit: float | None
    demapper_updates_per_bit: float | None
    mean_candidates: float | None = optional()
    frames: int
    stopped: str
    mcs: int | None = optional()
    settings: Nested[dict[str, Any]] = field(repr=False)
    modulation: str = column()
    channel: str = column()
    crc: int = column(0)
    iterations: int = column()
    rule: str = column("exact")
    demapping: str = column("once")
    seed: int | str = column()
    description: Nested[str] = unlisted()
    points: Nested[Points[BerPoint]] = unlisted()

    @property
    def message_bits(self) -> int:
        return self.points[0].message_bits


def required_snrs(points: Iterable[Any], target_fer: SnrLike | None = None) -> Points[TargetPoint]:
    """For each curve of `ber` over the SNR among these points, the SNR that each `target_fer` needs.

    By default the targets are those that the curve was searched for.
    """
    curves: dict[str, list[BerPoint]] = {}
    for point in points:
        if isinstance(point, BerPoint) and point.esn0_db is not None:
            # Merged points differ in which seeds reached their SNR.
            varying = (*_OF_A_POINT, *(SEEDS if point.runs[0].pooled else ()))
            shared = {name: value for name, value in point.settings.items() if name not in varying}
            curves.setdefault(json.dumps(shared, sort_keys=True), []).append(point)
    given = None if target_fer is None else fer_points(target_fer)
    return Points(
        target_point(curve, fer)
        for curve in curves.values()
        for fer in given or sorted({fer for point in curve for fer in _targets(point)}, reverse=True)
    )


def fer_points(given: Any) -> list[float]:
    """The distinct FERs of a number, a sequence, or text like "0.1,1e-4"."""
    values: list[Any] = list(np.ravel(np.array(given.split(",") if isinstance(given, str) else given, object)))
    check_integer("the number of target FERs", len(values), 1, MAX_SNR_POINTS)
    for place, value in enumerate(values):
        with contextlib.suppress(ValueError):
            values[place] = float(value) if isinstance(value, str) else value
    return list(dict.fromkeys(check_number("target_fer", value, 1e-12, 0.9) for value in values))


def target_point(curve: Sequence[BerPoint], fer: float, stopped: str = "saved") -> TargetPoint:
    points = Points(sorted(curve, key=lambda point: point.esn0_db))
    counts = Counts(*np.array([(point.esn0_db, point.frames, point.frame_errors) for point in points], float).T)
    first, line, near = points[0], crossing(counts, fer), points[window(counts, fer)]
    low, high = (points[end].esn0_db if 0 <= end < len(points) else None for end in bracket(counts, fer))
    snr, on_awgn, bits = line and round(line.snr, 4), first.fer_limit is not None, first.bits_per_symbol
    limit = limit_esn0_db(first.message_bits, first.message_bits / bits, fer) if on_awgn else -np.inf
    work: dict[str, Any] = {name: None if snr is None else _interpolated(near, name, snr) for name in _WORK}
    return TargetPoint(
        **{name: getattr(first, name) for name in ("name", "k", "n", "rate", "bits_per_symbol", "mcs", "description")},
        target_fer=fer,
        required_esn0_db=snr,
        required_esn0_db_ci=(round(line.low, 4), round(line.high, 4)) if line else (low, high),
        required_ebn0_db=None if snr is None else ebn0_from_esn0(snr, bits),
        shannon_gap_db=snr - shannon_esn0_db(bits) if snr is not None and on_awgn else None,
        limit_esn0_db=limit if limit > -np.inf else None,
        **work,
        frames=sum(point.frames for point in [point for point in points if fer in _targets(point)] or near),
        stopped="floor" if low == MAX_SNR_DB else stopped,
        settings={name: value for name, value in first.settings.items() if name not in _OF_A_POINT},
        points=points,
    )


def _targets(point: BerPoint) -> list[float]:
    return list(point.notes.get("target_fer", ()))


def _interpolated(points: Sequence[BerPoint], name: str, snr: float) -> float | None:
    """From the line that fits the points' values, each weighted by its frames."""
    values = [getattr(point, name) for point in points]
    if None in values:
        return None
    weights = np.sqrt([point.frames for point in points])
    return float(np.polyfit([point.esn0_db - snr for point in points], values, 1, w=weights)[1])

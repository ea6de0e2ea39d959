"""Figures of saved results. Bands and bars are 95% intervals."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.arguments.values import check_choice
from raptorsim.errors import InputError
from raptorsim.report.figure import bars, colour, figure, line, marker
from raptorsim.report.series import ALONG_CHANNEL, labels_of, series_of, title_of
from raptorsim.results.points import BerPoint, Point, RatelessPoint

ESN0 = "$E_s/N_0$ (dB)"
EBN0 = "$E_b/N_0$ (dB)"
_AXES = {"esn0_db": ESN0, "ebn0_db": EBN0, "probability": "probability", "k": "message bits $k$"}
_ASYMPTOTE: dict[str, Any] = {"linestyle": "--", "marker": "_", "markersize": 7}
_OVERHEAD = "overhead over the capacity limit (%)"


def plot(points: Point | Iterable[Point], out: str | Path, kind: str = "auto") -> None:
    """Draw the points of `simulate`, `ber` or `load_results` into a PNG, PDF or SVG file.

    The kinds are `ebn0` and `esn0` for error rates at a fixed rate; and for rateless runs `overhead`,
    `distribution`, `efficiency` and `throughput` (against SNR) and `length` (efficiency against k). `auto` goes by
    what varies. A channel that has a probability shows that in place of the SNR.
    """
    points = list(points) if isinstance(points, Iterable) else [points]
    if not points or not all(isinstance(point, RatelessPoint | BerPoint) for point in points):
        raise InputError("plot takes one or more points of simulate, ber or load_results")
    kind = check_choice("kind", kind, ["auto", *_KINDS])
    wanted, draw = _KINDS[_fitting_kind(points) if kind == "auto" else kind]
    if not (chosen := [point for point in points if isinstance(point, wanted)]):
        raise InputError(f"a plot of kind {kind} needs results of {'ber' if wanted is BerPoint else 'simulate'}")
    draw(chosen, out)


def _fitting_kind(points: Sequence[Point]) -> str:
    if len({type(point) for point in points}) > 1:
        raise InputError("these are results of both simulate and ber: choose between them with --kind")
    if isinstance(points[0], BerPoint):
        return "ebn0"
    if any(isinstance(point, RatelessPoint) and point.goes_by_throughput for point in points):
        return "throughput"
    for kind, along in (("efficiency", ALONG_CHANNEL), ("length", ["k"])):
        if any(len(group) > 1 for group in series_of(points, along)):
            return kind
    return "overhead"


def _labelled(points: Sequence[Any], *along: str) -> Iterator[tuple[int, str, list[Any]]]:
    series = series_of(points, along)
    return zip(range(len(series)), labels_of(series, along), series, strict=True)  # type: ignore[return-value]


def _axis(points: Sequence[Point], wanted: str) -> str:
    """The field along the horizontal axis."""
    binary = {point.probability is not None for point in points}
    if wanted != "k" and len(binary) > 1:
        raise InputError("channels with an SNR and channels with a probability cannot share one axis")
    return "probability" if wanted != "k" and binary.pop() else wanted


def _error_rates(points: Sequence[BerPoint], out: str | Path, snr: str) -> None:
    snr = _axis(points, snr)
    with figure(out, 2, title=title_of(points, ALONG_CHANNEL)) as panels:
        for axes, rate in zip(panels, ("ber", "fer"), strict=True):
            axes.set(yscale="log", xlabel=_AXES[snr], ylabel=rate.upper())
            for index, label, group in _labelled(points, *ALONG_CHANNEL):
                x, y = np.array([(getattr(point, snr), getattr(point, rate)) for point in group]).T
                intervals = np.array([getattr(point, f"{rate}_ci") for point in group])
                line(axes, x[y > 0], y[y > 0], label, color=colour(index), marker=marker(index))
                if y.any():
                    bars(axes, x[y > 0], intervals[y > 0], colour(index))
                if not y.all():
                    style: dict[str, Any] = {"marker": "v", "fillstyle": "none", "linestyle": ""}
                    line(axes, x[y == 0], intervals[y == 0, 1], color=colour(index), **style)
                    line(axes, [], [], "no errors: upper bound", color="grey", **style)


def _against_overhead(points: Sequence[RatelessPoint], out: str | Path) -> None:
    with figure(out, 2, title=title_of(points)) as panels:
        for axes, rate in zip(panels, ("ber", "fer"), strict=True):
            for index, label, (point, *_) in _labelled(points):
                # Nothing changes after the last delivery, unless nothing was delivered.
                last = point.overheads[np.isfinite(point.overheads)].max(initial=-np.inf)
                shown = point.curves.overhead <= (last + 1e-9 if last > -np.inf else np.inf)
                shown &= getattr(point.curves, rate) > 0
                x, y = 100 * point.curves.overhead[shown], getattr(point.curves, rate)[shown]
                line(axes, x, y, label, color=colour(index), marker=marker(index), markevery=1 + len(x) // 12)
                low, high = getattr(point.curves, f"{rate}_ci")[shown].T
                axes.fill_between(
                    x,
                    np.maximum(low, y.min(initial=1) / 5),
                    high,
                    color=colour(index),
                    alpha=0.2,
                    linewidth=0,
                )
                _mark_threshold(axes, point, index)
            axes.set(xlabel=_OVERHEAD, ylabel=rate.upper())
            if any(artist.get_linestyle() == "-" and len(artist.get_xdata()) for artist in axes.lines):
                axes.set_yscale("log")


def _distribution(points: Sequence[RatelessPoint], out: str | Path) -> None:
    with figure(out, title=title_of(points)) as (axes,):
        for index, label, (point, *_) in _labelled(points):
            x = 100 * np.concatenate(
                [point.curves.overhead[:1], np.unique(point.overheads[np.isfinite(point.overheads)])]
            )
            at = np.searchsorted(100 * point.curves.overhead, x - 1e-9)
            x[0] = x[min(1, len(x) - 1)] - 1
            y, (low, high) = 1 - point.curves.fer[at], 1 - point.curves.fer_ci[at].T
            y[0] = 0
            line(axes, x, y, label, color=colour(index), drawstyle="steps-post", marker=marker(index), markevery=0.1)
            axes.fill_between(x, low, high, step="post", color=colour(index), alpha=0.2, linewidth=0)
            _mark_threshold(axes, point, index)
        axes.set(xlabel=_OVERHEAD, ylabel="share of frames delivered", ylim=(0, 1.02))


def _mark_threshold(axes: Any, point: RatelessPoint, index: int) -> None:
    if point.efficiency_de:
        axes.axvline(100 / point.efficiency_de - 100, color=colour(index), linestyle="--", linewidth=0.9)
        line(axes, [], [], "density-evolution threshold", color="grey", linestyle="--")


def _efficiency(points: Sequence[RatelessPoint], out: str | Path, along: str) -> None:
    along = _axis(points, along)
    with figure(out, title=title_of(points, [along])) as (axes,):
        for index, label, group in _labelled(points, along):
            x = [getattr(point, along) for point in group]
            line(
                axes,
                x,
                [point.efficiency for point in group],
                label,
                color=colour(index),
                marker=marker(index),
            )
            bars(axes, x, [point.efficiency_ci for point in group], colour(index))
            asymptotes = [point.efficiency_de or np.nan for point in group]
            line(axes, x, asymptotes, color=colour(index), **_ASYMPTOTE)
        if any(point.efficiency_de for point in points):
            line(axes, [], [], "density evolution", color="grey", **_ASYMPTOTE)
        axes.set(ylabel="efficiency", xlabel=_AXES[along], xscale="log" if along == "k" else "linear")


def _throughput(points: Sequence[RatelessPoint], out: str | Path) -> None:
    along = _axis(points, "esn0_db")
    with figure(out, title=title_of(points, [along])) as (axes,):
        for index, label, group in _labelled(points, along):
            x, style = [getattr(point, along) for point in group], {"color": colour(index), "marker": marker(index)}
            line(axes, x, [point.throughput for point in group], label, **style)
            bars(axes, x, [np.multiply(point.efficiency_ci, point.capacity) for point in group], colour(index))
            limit = "capacity" if group[0].outage is None else "a perfect code with the same cap"
            dashes = _ASYMPTOTE | {"linestyle": "--" if group[0].outage is None else ":"}
            line(axes, x, [point.capacity for point in group], limit, color="grey", **dashes)
        axes.set(xlabel=_AXES[along], ylabel="throughput (message bits a symbol)", ylim=(0, None))


_KINDS: dict[str, tuple[type, Callable[[Any, str | Path], None]]] = {
    "ebn0": (BerPoint, lambda points, out: _error_rates(points, out, "ebn0_db")),
    "esn0": (BerPoint, lambda points, out: _error_rates(points, out, "esn0_db")),
    "overhead": (RatelessPoint, _against_overhead),
    "distribution": (RatelessPoint, _distribution),
    "efficiency": (RatelessPoint, lambda points, out: _efficiency(points, out, "esn0_db")),
    "throughput": (RatelessPoint, _throughput),
    "length": (RatelessPoint, lambda points, out: _efficiency(points, out, "k")),
}

"""Figures of points. Bands and bars are 95% intervals."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from raptorsim.arguments.values import check_choice, shown
from raptorsim.errors import InputError
from raptorsim.formats.notes import note
from raptorsim.report import charts
from raptorsim.report.charts import Chart, Series, Trace
from raptorsim.report.figure import (
    STYLES,
    Formula,
    bars,
    check_figure_path,
    check_text,
    colour,
    dashes,
    figure,
    legend,
    line,
    marker,
    save,
)
from raptorsim.report.series import ALONG_CHANNEL, ALONG_RATE, AnyPoint, labels_of, series_of, title_of
from raptorsim.report.text import as_csv
from raptorsim.results.goodput import GoodputPoint
from raptorsim.results.points import BerPoint, RatelessPoint
from raptorsim.results.targets import TargetPoint, required_snrs
from raptorsim.system.files import check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PointsLike = AnyPoint | Iterable[AnyPoint] | Mapping[str, Any]

_SOURCES: dict[type, set[str]] = {RatelessPoint: {"simulate"}, BerPoint: {"ber", "target"}, TargetPoint: {"target"}}
_SOURCES[GoodputPoint] = {"goodput"}
# What each kind can draw: the points of `simulate`, of `ber`, or of `ber` with a target FER.
KINDS = {name: set[str]().union(*map(_SOURCES.__getitem__, kind.takes)) for name, kind in charts.KINDS.items()}
_MOST_MARKERS, _MOST_BARS = 32, 12
_UNMEASURED: dict[str, dict[str, Any]] = {
    "bound": {"marker": "v", "fillstyle": "none", "linestyle": ""},
    "asymptote": {"linestyle": ":", "marker": "_", "markersize": 7},
    "threshold": {"linestyle": "--", "linewidth": 0.9},
}
_LIMIT_DASHES = ((0, (1, 1.5)), (0, (6, 2)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 2.5)), (0, (9, 2, 1, 2, 1, 2)))


@dataclass(frozen=True)
class Panel:
    """The arguments of `plot` that each part of a figure has for itself."""

    points: PointsLike
    kind: str = "auto"
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    labels: Sequence[str] | None = None
    target_fer: Any = None


def plot(
    points: PointsLike,
    out: str | Path | None = None,
    kind: str = "auto",
    *,
    ax: Any = None,
    labels: Sequence[str] | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    target_fer: Any = None,
    style: str = "screen",
    data: str | Path | None = None,
) -> "Figure":
    """Draw the points of `simulate`, `ber` or `load_results`, and return the figure. `out` is a PNG, PDF or SVG file.

    Points that differ only along the axis make a curve. `labels` renames the curves in their order, and
    a dict makes one curve of each entry. docs/figures.md shows the kinds; `auto` goes by what varies.
    `ax` is a matplotlib Axes to draw on, or two for a kind that has BER and FER; one alone gets the FER.
    The `style` "column" fits a journal's column and reads in grey. `data` is a CSV file for the numbers drawn.
    `target_fer` reads the SNR that it needs off any curves of `ber`.
    """
    return plot_panels([Panel(points, kind, title, xlabel, ylabel, labels, target_fer)], out, ax, style, data)


def plot_panels(
    panels: Sequence[Panel],
    out: str | Path | None = None,
    ax: Any = None,
    style: str = "screen",
    data: str | Path | None = None,
) -> "Figure":
    """Under one legend. A label has the same colour in all."""
    style = check_choice("style", style, STYLES)
    if out is not None:
        check_figure_path(out)
    if data is not None and check_writable(data).suffix.lower() != ".csv":
        raise InputError(f"the name of a figure's data must end in .csv, not {Path(data).name!r}")
    titles, parts = zip(*map(_charts, panels), strict=True)
    is_shared = len(set(titles)) == 1 and ax is None
    if not is_shared:
        parts = tuple(
            [replace(c, options=c.options | {"title": t}) for c in own] for t, own in zip(titles, parts, strict=True)
        )
    drawn = [chart for own in parts for chart in own]
    given = None if ax is None else _checked_axes(ax, len(drawn))
    drawn = drawn[-len(given) :] if given else drawn
    rows = len(drawn) if style == "column" else 1 + (len(drawn) > 3)
    frame = nullcontext(given) if given else figure(out, len(drawn), 5.2, titles[0] * is_shared, rows, style)
    with frame as axes:
        if not given and len(panels) == 1 and len(axes) == 2:  # BER and FER
            axes[0].sharex(axes[1])
        looks: dict[Any, int] = {}
        for own, chart in zip(axes, drawn, strict=True):
            _draw(own, chart, looks, style)
    drawing = axes[0].figure
    if given and not hasattr(drawing, "has_one_legend"):
        legend(given[-1], given)
    if given and out is not None:
        save(drawing, out)
    if data is not None:
        write_atomically(data, f"{_as_columns(drawn)}\n".encode())
    return drawing


def _checked_axes(ax: Any, most: int) -> list[Any]:
    from matplotlib.axes import Axes

    axes = list(np.ravel(np.array(ax, object)))
    if not all(isinstance(one, Axes) for one in axes) or not 1 <= len(axes) <= most:
        raise InputError(f"ax must be {'one or two' if most > 1 else 'one'} matplotlib Axes, not {shown(ax)}")
    return axes


def _charts(panel: Panel) -> tuple[str, list[Chart]]:
    """With their title."""
    entries = panel.points if isinstance(panel.points, Mapping) else {None: panel.points}
    lists = {label: list(own) if isinstance(own, Iterable) else [own] for label, own in entries.items()}
    points = [point for own in lists.values() for point in own]
    if not points or not all(isinstance(point, AnyPoint) for point in points):
        raise InputError("plot takes one or more points of simulate, ber or load_results")
    name = check_choice("kind", panel.kind, ["auto", *KINDS])
    kind = charts.KINDS[name := _fitting_kind(points, panel.target_fer) if name == "auto" else name]
    if panel.target_fer is not None and TargetPoint not in kind.takes:
        note(f"a plot of kind {name} shows no target FER; the kinds required, gap and work do")
    series: Series = [
        curve for label, own in lists.items() for curve in _curves(label, _converted(own, kind, panel.target_fer), kind)
    ]
    if not series:
        source = {RatelessPoint: "simulate", BerPoint: "ber", TargetPoint: "ber with a target FER"}.get(
            kind.takes[0], "goodput"
        )
        raise InputError(f"a plot of kind {name} needs results of {source}")
    if panel.labels is not None:
        labels = [panel.labels] if isinstance(panel.labels, str) else list(map(str, panel.labels))
        if len(labels) != len(series):
            raise InputError(f"there are {len(labels)} labels for these curves: {'; '.join(own for own, _ in series)}")
        series = [(_chosen(label), group) for label, (_, group) in zip(labels, series, strict=True)]
    texts = {
        axis: check_text(axis, text) for axis in ("xlabel", "ylabel") if (text := getattr(panel, axis)) is not None
    }
    title = title_of([point for _, group in series for point in group], kind.along)
    drawn = [replace(chart, options=chart.options | texts) for chart in kind.charts(series)]
    return title.replace("$", r"\$") if panel.title is None else check_text("title", panel.title), drawn


def _fitting_kind(points: Sequence[Any], target_fer: Any) -> str:
    if all(isinstance(point, GoodputPoint) for point in points):
        kinds = ("goodput", "doppler", "feedback", "delay")
        return max(kinds, key=lambda kind: max(map(len, series_of(points, charts.KINDS[kind].along))))
    if any(isinstance(point, GoodputPoint) for point in points):
        raise InputError("these are results of goodput and of another command: choose between them with --kind")
    if len({isinstance(point, RatelessPoint) for point in points}) > 1:
        raise InputError("these are results of both simulate and ber: choose between them with --kind")
    if targets := _converted(points, charts.KINDS["required"], target_fer):
        lengths = [max(map(len, series_of(targets, along))) for along in (ALONG_RATE, ["iterations"])]
        return "esn0" if max(lengths) == 1 else "required" if lengths[0] > 1 else "work"
    if any("mcs_choice" in point.settings or getattr(point, "goes_by_throughput", False) for point in points):
        return "throughput"
    if isinstance(points[0], BerPoint):
        return "ebn0"
    for kind, along in (("efficiency", ALONG_CHANNEL), ("length", ["k"])):
        if any(len(group) > 1 for group in series_of(points, along)):
            return kind
    return "extra-symbols" if all(p.mean_inactivations is not None for p in points) else "overhead"


def _converted(points: Sequence[Any], kind: charts.Kind, target_fer: Any) -> list[Any]:
    """A target stands for its curve, and a curve for its targets."""
    targets = [point for point in points if isinstance(point, TargetPoint)]
    if TargetPoint in kind.takes and targets and target_fer is None:
        return targets
    plain = [own for point in points for own in (point.points if isinstance(point, TargetPoint) else [point])]
    plain = list({(point.experiment, point.name): point for point in plain}.values())
    return (
        required_snrs(plain, target_fer) if TargetPoint in kind.takes else [p for p in plain if type(p) in kind.takes]
    )


def _curves(label: Any, points: list[Any], kind: charts.Kind) -> Series:
    """A label makes one curve of its points, unless two would be at one place."""

    def place(point: Any) -> Any:
        return next((value for name in kind.along if (value := getattr(point, name, None)) is not None), 0)

    if label is not None and points and len(set(map(place, points))) == len(points):
        return [(_chosen(label), sorted(points, key=place))]
    series = series_of(points, kind.along)
    labels = labels_of(series, kind.along)
    if label is not None:
        labels = [f"{label}{own.removeprefix(group[0].name)}" for own, group in zip(labels, series, strict=True)]
    return list(zip(labels, series, strict=True))


def _chosen(label: Any) -> Formula:
    return Formula(check_text("a label", label))


def _draw(axes: Any, chart: Chart, looks: dict[Any, int], style: str) -> None:
    """`looks` numbers the labels so far, of curves and of limits."""
    taken = sum(hasattr(artist, "is_measured") for artist in axes.lines)  # by earlier calls with this `ax`
    indices: dict[int | None, int] = {}
    for trace in chart.traces:
        if trace.ends is not None or trace.owner is None:
            family = trace.role if trace.owner is None else "curve"
            fresh = sum(own == family for own, _ in looks) + taken * (family == "curve")
            indices[trace.owner] = looks.setdefault((family, trace.label), fresh)
        _draw_trace(axes, trace, indices[trace.owner], style)
    for x, y, text in chart.captions:
        axes.annotate(text, (x, y), (6, -7), textcoords="offset points", va="top", fontsize="small", color="0.25")
    axes.set(**chart.options)
    if chart.options.get("yscale") == "log":
        least = min((trace.y[trace.y > 0].min(initial=1) for trace in chart.traces if trace.role == "band"), default=0)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], least / 5))


def _draw_trace(axes: Any, trace: Trace, index: int, style: str) -> None:
    role, label, x, y, _, ends = trace
    look: dict[str, Any]
    if role == "Shannon":
        pattern = _LIMIT_DASHES[index % len(_LIMIT_DASHES)] if index else "-"
        line(axes, x, y, label, color="black", linestyle=pattern, marker="_" * (len(x) == 1), zorder=1.9)
    elif role == "limit":
        look = {"linestyle": _LIMIT_DASHES[index % len(_LIMIT_DASHES)], "marker": "x+1234"[index % 6] * (len(x) == 1)}
        line(axes, x, y, label, color="0.45", linewidth=0.9, zorder=1.8, **look)
    elif ends is None:
        look = _UNMEASURED[role]
        if role == "threshold":
            axes.axvline(x[0], color=colour(index), **look)
        else:
            line(axes, x, y, color=colour(index), **look)
        line(axes, [], [], label, color="grey", **look)
    else:
        every = 1 + len(x) // (_MOST_MARKERS if role in ("curve", "x interval") else 12)
        look = {"color": colour(index), "marker": marker(index), "markevery": every}
        look |= (
            {"linestyle": dashes(index), "markerfacecolor": "white" if index % 2 else None} if style == "column" else {}
        )
        line(axes, x, y, label, drawstyle="steps-post" if role == "steps" else "default", **look).is_measured = True
        if role in ("band", "steps") or (role == "curve" and len(x) > _MOST_BARS):
            axes.fill_between(
                x, *ends.T, step="post" if role == "steps" else None, color=colour(index), alpha=0.2, lw=0
            )
        elif len(x):
            bars(axes, y if role == "x interval" else x, ends, colour(index), across=role == "x interval")


def _as_columns(drawn: Sequence[Chart]) -> str:
    """Two or four columns for each trace, padded with nan, under names that pgfplots takes as they are."""
    columns: dict[str, Any] = {}
    for number, chart in enumerate(drawn, 1):
        owners = {trace.owner: trace.label for trace in chart.traces if trace.ends is not None}
        for role, label, x, y, owner, ends in chart.traces:
            words = f"panel{number} " * (len(drawn) > 1) + (
                f"{owners[owner]} {role}" if ends is None and owner is not None else label
            )
            stem = re.sub(r"[^A-Za-z0-9]+", "_", re.sub(r"-(?=\d)", "minus", words)).strip("_") or "curve"
            stem = next(own for n in itertools.count(1) if f"{(own := stem + f'_{n}' * (n > 1))}_x" not in columns)
            columns |= {f"{stem}_x": x, f"{stem}_y": y}
            if ends is not None:
                axis = "x" if role == "x interval" else "y"
                columns |= {f"{stem}_{axis}_low": ends[:, 0], f"{stem}_{axis}_high": ends[:, 1]}
    rows = itertools.zip_longest(*columns.values(), fillvalue=np.nan)
    return as_csv([dict(zip(columns, map(float, row), strict=True)) for row in rows], digits=6)

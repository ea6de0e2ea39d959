"""A study's `[[table]]` and `[[figure]]` tables."""

import contextlib
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raptorsim.arguments.values import check_choice, shown, suggestion
from raptorsim.errors import InputError
from raptorsim.formats.containers.text import located
from raptorsim.report.figure import STYLES, check_figure_path, check_text
from raptorsim.report.latex import results_latex
from raptorsim.report.plot import KINDS, Panel, plot_panels
from raptorsim.report.series import first_run
from raptorsim.report.simulation_tables import results_text
from raptorsim.report.text import as_csv
from raptorsim.study.runs import Call
from raptorsim.study.toml_tables import entries, listed, text_of
from raptorsim.system.files import check_writable, write_atomically

Results = list[tuple[Call, list[Any]]]
# Points by their label, which is empty where the runs have none.
Curves = dict[str, list[Any]]

_TABLES: dict[str, Callable[[Curves], str]] = {
    ".tex": results_latex,
    ".txt": lambda curves: "\n\n".join(
        f"# label    {label}\n" * bool(label) + results_text(points) for label, points in curves.items()
    ),
    ".csv": lambda curves: as_csv(_records(curves)),
    ".json": lambda curves: json.dumps({"points": _records(curves)}, allow_nan=False),
}
_PANEL_KEYS = ("runs", "kind", "title", "xlabel", "ylabel")


@dataclass(frozen=True)
class Table:
    out: Path
    runs: tuple[str, ...]

    @classmethod
    def checked(cls, table: Any, calls: list[Call], folder: Path) -> "Table":
        keys = entries(table, ("out", "runs"))
        out = folder / Path(text_of(keys, "out")).expanduser()
        check_choice("the ending of out", out.suffix, _TABLES)
        check_writable(out)
        return cls(out, _runs(keys, calls))

    @property
    def files(self) -> list[Path]:
        return [self.out]

    def write(self, results: Results) -> None:
        text = _TABLES[self.out.suffix.lower()](_curves(results, self.runs))
        write_atomically(self.out, (text.rstrip("\n") + "\n").encode())


@dataclass(frozen=True)
class Figure:
    """`panels` has the runs of each, and its options for `plot`."""

    out: Path
    panels: list[tuple[tuple[str, ...], dict[str, str]]]
    style: str
    data: Path | None

    @classmethod
    def checked(cls, table: Any, calls: list[Call], folder: Path) -> "Figure":
        keys = entries(table, ("out", "style", "data", "panel", *_PANEL_KEYS))
        out, data = folder / Path(text_of(keys, "out")).expanduser(), None
        check_figure_path(out)
        if "data" in keys:
            check_writable(data := folder / Path(text_of(keys, "data")).expanduser())
            check_choice("the ending of data", data.suffix, [".csv"])
        panels = []
        for number, given in enumerate(listed(keys.get("panel", {})) or [{}], 1):
            with located(f"panel {number}") if "panel" in keys else contextlib.nullcontext():
                own = keys | entries(given, _PANEL_KEYS)
                runs, options = _runs(own, calls), {key: text_of(own, key) for key in _PANEL_KEYS[1:] if key in own}
                _check_kind(options.get("kind", "auto"), {call.source for call in calls if call.name in runs})
                for what, text in [*options.items(), *(("a label", text) for text in _labels(calls, runs).values())]:
                    check_text(what, text)
                panels.append((runs, options))
        return cls(out, panels, check_choice("style", keys.get("style", "screen"), STYLES), data)

    @property
    def files(self) -> list[Path]:
        return [self.out, self.data] if self.data else [self.out]

    def write(self, results: Results) -> None:
        panels = []
        for runs, options in self.panels:
            curves = _curves(results, runs)
            panels.append(Panel(curves.get("", curves), **options))
        plot_panels(panels, self.out, style=self.style, data=self.data)


def _check_kind(kind: str, sources: set[str]) -> None:
    kind = check_choice("kind", kind, ["auto", *KINDS])
    if kind == "auto" and len(sources) > 1:
        raise InputError("these runs give points of several kinds: choose among them with runs, or give a kind")
    if kind != "auto" and not sources & KINDS[kind]:
        raise InputError(f"the kind {kind} cannot draw the points of these runs")


def _runs(keys: dict[str, Any], calls: list[Call]) -> tuple[str, ...]:
    names = [call.name for call in calls]
    for name in (runs := listed(keys.get("runs", list(names)))):
        if not isinstance(name, str) or name not in names:
            raise InputError(f"runs names {shown(name)}, and no run has that name{suggestion(str(name)[:100], names)}")
    if not runs:
        raise InputError("runs is an empty list")
    return tuple(dict.fromkeys(runs))


def _labels(calls: list[Call], runs: tuple[str, ...]) -> dict[int, str]:
    """By the call's place, in the order of `runs`. If none is labelled or joined, the points' settings name them."""
    own = {place: call for name in runs for place, call in enumerate(calls) if call.name == name}
    is_labelled = any(call.label or call.best for call in own.values())
    return {place: (call.label or (call.name if call.best else str(call))) * is_labelled for place, call in own.items()}


def _records(curves: Curves) -> list[dict[str, Any]]:
    return [point.to_json() | ({"label": label} if label else {}) for label, own in curves.items() for point in own]


def _curves(results: Results, runs: tuple[str, ...]) -> Curves:
    """Calls with one label make one curve."""
    curves: dict[str, dict[Any, Any]] = {}
    for number, label in _labels([call for call, _ in results], runs).items():
        (call, points), curve = results[number], curves.setdefault(label, {})
        for point in points:
            place, merit = _place_and_merit(point) if call.best else (len(curve), 0)
            place = place, str(first_run(point).experiment.link.channel), str(point.settings.get("interference"))
            if place not in curve or merit > _place_and_merit(curve[place])[1]:
                curve[place] = point
    return {label: list(curve.values()) for label, curve in curves.items()}


def _place_and_merit(point: Any) -> tuple[Any, float]:
    if hasattr(point, "goodput"):
        return (point.esn0_db, point.feedback_delay), point.goodput
    if hasattr(point, "target_fer"):
        snr = point.required_esn0_db
        return (point.k, point.target_fer, round(point.bits_per_symbol, 3)), -math.inf if snr is None else -snr
    if hasattr(point, "throughput"):
        return (point.k, point.esn0_db, point.probability), point.throughput
    return (point.k, point.esn0_db, point.probability, round(point.bits_per_symbol, 3)), -point.fer

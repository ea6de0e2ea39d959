"""What each kind of figure shows, as numbers. `plot` draws them, and writes them as CSV."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.report.figure import Formula
from raptorsim.report.series import ALONG_CHANNEL, ALONG_RATE, AnyPoint, described, first_run, modulation_of
from raptorsim.results.erasures import failures_by_extra_symbols
from raptorsim.results.goodput import GoodputPoint
from raptorsim.results.limits import limit_esn0_db, shannon_capacity
from raptorsim.results.points import BerPoint, RatelessPoint
from raptorsim.results.targets import TargetPoint

ESN0 = "$E_s/N_0$ (dB)"
EBN0 = "$E_b/N_0$ (dB)"
_AXES = {"esn0_db": ESN0, "ebn0_db": EBN0, "probability": "probability", "k": "message bits $k$"}
_AXES |= {"bits_per_symbol": "message bits a symbol", "edge_updates_per_bit": "edge updates a message bit"}
_AXES |= {
    "doppler": "Doppler shift (Hz)",
    "feedback_delay": "feedback delay (slots)",
    "mean_delay": "mean delay (slots)",
}
_OVERHEAD = "overhead over the capacity limit (%)"
_LIMIT_POINTS = 33
_MOST_LENGTHS = 3

# Each curve's label and points.
Series = Sequence[tuple[str, Sequence[Any]]]


class Trace(NamedTuple):
    """`owner` numbers the curve that it belongs to. `ends` has the 95% interval of each y, or else of each x.

    The roles are "curve", "band", "steps" and "x interval" for measurements, "bound" for an upper bound,
    "asymptote" and "threshold" for density evolution, and "Shannon" and "limit" for what belongs to no curve.
    """

    role: str
    label: str
    x: Any
    y: Any
    owner: int | None = None
    ends: Any = None


@dataclass(frozen=True)
class Chart:
    """One pair of axes, with the `options` of matplotlib's `Axes.set`. `captions` are (x, y, text)."""

    traces: list[Trace]
    options: dict[str, Any]
    captions: list[tuple[float, float, str]] = field(default_factory=list)


def _axis(series: Series, wanted: str) -> str:
    """The field along the horizontal axis."""
    binary = {point.probability is not None for _, group in series for point in group}
    if wanted != "k" and len(binary) > 1:
        raise InputError("channels with an SNR and channels with a probability cannot share one axis")
    return "probability" if wanted != "k" and binary.pop() else wanted


def _values(group: Sequence[Any], *names: str) -> list[Any]:
    """None becomes NaN, which is not drawn."""
    return [np.array([getattr(point, name) for point in group], float) for name in names]


def _measured(series: Series, x: str, y: str) -> list[Trace]:
    traces = []
    for owner, (label, group) in enumerate(series):
        xs, ys, ends = _values(group, x, y, f"{y}_ci")
        traces.append(Trace("curve", label, xs, ys, owner, ends))
    return traces


def _error_rates(series: Series, snr: str, rates: Sequence[str]) -> list[Chart]:
    snr, charts = _axis(series, snr), []
    for rate in rates:
        traces = []
        for whole in _measured(series, snr, rate):
            seen = whole.y > 0
            traces.append(whole._replace(x=whole.x[seen], y=whole.y[seen], ends=whole.ends[seen]))
            if not seen.all():
                traces.append(
                    Trace("bound", "no errors: upper bound", whole.x[~seen], whole.ends[~seen, 1], whole.owner)
                )
        if rate == "fer":
            traces += _normal_approximations(series, snr, min(trace.y.min(initial=0.1) for trace in traces))
        charts.append(Chart(traces, {"xlabel": _AXES[snr], "ylabel": rate.upper(), "yscale": "log"}))
    return charts


def _normal_approximations(series: Series, snr: str, lowest: float) -> Iterator[Trace]:
    points = [point for _, group in series for point in group if point.fer_limit is not None]
    lengths = {(point.message_bits, round(point.message_bits / point.bits_per_symbol)): point for point in points}
    for (bits, symbols), point in lengths.items() if len(lengths) <= _MOST_LENGTHS else ():
        fers = np.geomspace(0.9, lowest, _LIMIT_POINTS)
        x = np.array([limit_esn0_db(bits, symbols, fer) for fer in fers]) + getattr(point, snr) - point.esn0_db
        which = f", {bits} bits in {symbols} symbols" * (len(lengths) > 1)
        if np.isfinite(x).all() and x.min() > getattr(point, snr) - 20:  # it says nothing of a handful of bits
            yield Trace("limit", f"normal approximation{which}", x, fers)


def _thresholds(series: Series) -> list[Trace]:
    at = [(owner, point.efficiency_de) for owner, (_, (point,)) in enumerate(series) if point.efficiency_de]
    return [Trace("threshold", "density-evolution threshold", [100 / de - 100], [np.nan], owner) for owner, de in at]


def _against_overhead(series: Series) -> list[Chart]:
    charts = []
    for rate in ("ber", "fer"):
        traces = []
        for owner, (label, (point,)) in enumerate(series):
            # Nothing changes after the last delivery, unless nothing was delivered.
            curves, last = point.curves, point.overheads[np.isfinite(point.overheads)].max(initial=-np.inf)
            shown = (curves.overhead <= (last + 1e-9 if last > -np.inf else np.inf)) & (getattr(curves, rate) > 0)
            y, ends = getattr(curves, rate)[shown], getattr(curves, f"{rate}_ci")[shown]
            traces.append(Trace("band", label, 100 * curves.overhead[shown], y, owner, ends))
        scale = "log" if any(len(trace.x) for trace in traces) else "linear"
        charts.append(
            Chart(traces + _thresholds(series), {"xlabel": _OVERHEAD, "ylabel": rate.upper(), "yscale": scale})
        )
    return charts


def _distribution(series: Series) -> list[Chart]:
    traces = []
    for owner, (label, (point,)) in enumerate(series):
        x = 100 * np.concatenate([point.curves.overhead[:1], np.unique(point.overheads[np.isfinite(point.overheads)])])
        at = np.searchsorted(100 * point.curves.overhead, x - 1e-9)
        x[0] = x[min(1, len(x) - 1)] - 1
        y, ends = np.append(0, 1 - point.curves.fer[at[1:]]), 1 - point.curves.fer_ci[at, ::-1]
        traces.append(Trace("steps", label, x, y, owner, ends))
    options = {"xlabel": _OVERHEAD, "ylabel": "share of frames delivered", "ylim": (0, 1.02)}
    return [Chart(traces + _thresholds(series), options)]


def _against_extra_symbols(series: Series) -> list[Chart]:
    traces = []
    for owner, (label, (point,)) in enumerate(series):
        extra, fer, ends = failures_by_extra_symbols(point.runs)
        traces.append(Trace("band", label, extra, fer, owner, ends))
    extra = np.arange(1 + max(point.frames for _, (point,) in series).bit_length())
    traces.append(Trace("limit", Formula("random code, $2^{-m}$"), extra, 0.5**extra))
    return [Chart(traces, {"xlabel": "symbols $m$ received beyond the message", "ylabel": "FER", "yscale": "log"})]


def _efficiency(series: Series, along: str) -> list[Chart]:
    traces = _measured(series, along := _axis(series, along), "efficiency")
    for owner, (_, group) in enumerate(series):
        if any(point.efficiency_de for point in group):
            x, y = _values(group, along, "efficiency_de")
            traces.append(Trace("asymptote", "density evolution", x, y, owner))
    return [
        Chart(traces, {"xlabel": _AXES[along], "ylabel": "efficiency", "xscale": "log" if along == "k" else "linear"})
    ]


def _throughput(series: Series) -> list[Chart]:
    traces = _measured(series, along := _axis(series, "esn0_db"), "throughput")
    options = {"xlabel": _AXES[along], "ylabel": "throughput (message bits a symbol)", "ylim": (0, None)}
    return [Chart(traces + _capacities(series, traces), options, _modulations(series))]


def _share_of_shannon(series: Series) -> list[Chart]:
    if any(point.shannon_capacity is None for _, group in series for point in group):
        raise InputError("Shannon's capacity is known only for the built-in channels with an SNR")
    traces = _measured(series, "esn0_db", "shannon_efficiency")
    limits = _capacities(series, traces, as_shares=True)
    return [Chart(traces + limits, {"xlabel": ESN0, "ylabel": "throughput over Shannon capacity"})]


def _required(series: Series) -> list[Chart]:
    across = _measured(series, "bits_per_symbol", "required_esn0_db")
    traces = [trace._replace(role="x interval", x=trace.y, y=trace.x) for trace in across]
    options = {"xlabel": f"required {ESN0}", "ylabel": _AXES["bits_per_symbol"]}
    return [Chart(traces + _capacities(series, traces, margin=1.0), options)]


def _gap(series: Series) -> list[Chart]:
    if any(point.channel != "awgn" for _, group in series for point in group):
        raise InputError("the gap to Shannon's limit is known only on AWGN")
    traces, limits = _measured(series, "bits_per_symbol", "required_esn0_db"), {}
    for owner, (_, group) in enumerate(series):
        gaps, least = _values(group, "shannon_gap_db", "limit_esn0_db")
        shannon = traces[owner].y - gaps
        traces[owner] = traces[owner]._replace(y=gaps, ends=traces[owner].ends - shannon[:, None])
        if len(fixed := {(point.k, point.target_fer) for point in group}) == 1:
            limits[fixed.pop()] = traces[owner].x, least - shannon
    for (k, fer), curve in limits.items() if len(limits) <= _MOST_LENGTHS else ():
        traces.append(Trace("limit", "normal approximation" + f", k = {k}, FER {fer:g}" * (len(limits) > 1), *curve))
    return [
        Chart(traces, {"xlabel": _AXES["bits_per_symbol"], "ylabel": "gap to Shannon's limit (dB)", "ylim": (0, None)})
    ]


def _work(series: Series) -> list[Chart]:
    options = {"xlabel": _AXES["edge_updates_per_bit"], "ylabel": f"required {ESN0}"}
    return [Chart(_measured(series, "edge_updates_per_bit", "required_esn0_db"), options)]


def _goodput(series: Series, along: str) -> list[Chart]:
    traces = _measured(series, along, "shannon_efficiency")
    return [Chart(traces, {"xlabel": _AXES[along], "ylabel": "goodput over Shannon capacity"})]


def _capacities(series: Series, traces: list[Trace], as_shares: bool = False, margin: float = 0.0) -> list[Trace]:
    """Shannon's for each channel, and that of each constellation which a whole curve keeps to."""
    x = np.concatenate([trace.x for trace in traces])
    if not len(x := x[np.isfinite(x)]):
        return []
    grid = np.unique(np.linspace(x.min() - margin, x.max() + margin, _LIMIT_POINTS))
    several = len({str(first_run(group[0]).experiment.link.channel) for _, group in series}) > 1
    customs = {point.modulation for _, group in series for point in group if "constellation" in point.settings}
    limits: dict[tuple[str, str], dict[float, Any]] = {}
    for label, group in series:
        link = first_run(group[0]).experiment.link
        where, what = f", {link.channel}" * several, "capacity"
        if link.channel.ergodic:
            places = grid
            shannon = np.array([shannon_capacity(link.channel, db) for db in grid], float)
            own = (capacity(replace(link, operating_point=float(place))) for place in grid)
        elif isinstance(group[0], RatelessPoint):
            places, shannon, own = _values(group, link.channel.parameter, "shannon_capacity", "capacity")
            if group[0].outage is not None:  # the limit depends on the curve's cap
                where, what = f" with the cap of {label}" if len(series) > 1 else " with the same cap", "limit"
        else:
            continue
        scale = shannon if as_shares else np.ones(len(places))
        if np.isfinite(shannon).all():
            name = "Shannon capacity" if as_shares else f"Shannon {what}{where}"
            limits.setdefault(("Shannon", name), {}).update(zip(places, np.divide(shannon, scale), strict=True))
        if len({first_run(point).experiment.link.modulation for point in group}) == 1:
            points = modulation_of(group[0])
            name = f"{described('modulation', points)} " * (link.esn0_db is not None) + what + where
            if link.modulation.probabilities is not None:
                name = f"{what} with the probabilities of {label}"
            elif points != link.modulation.name:
                name = f"{what} of {points}{where}"
            elif (custom := re.fullmatch(r"custom(\d+)-\w+", points)) and len(customs) == 1:
                name = f"{what} of the {custom[1]} custom points{where}"
            limits.setdefault(("limit", name), {}).update(zip(places, np.divide(list(own), scale), strict=True))
    return [Trace(role, name, *np.array(sorted(values.items())).T) for (role, name), values in sorted(limits.items())]


def _modulations(series: Series) -> list[tuple[float, float, str]]:
    """Under the lowest curve that changes its modulation, the name of each in the middle of its range."""
    changing = [group for _, group in series if len({point.modulation for point in group}) > 1]
    group = min(changing, key=lambda group: np.mean([point.throughput for point in group]), default=[])
    ranges = {point.modulation: [own for own in group if own.modulation == point.modulation] for point in group}
    middles = [own[len(own) // 2] for own in ranges.values()]
    return [(point.esn0_db, point.throughput, described("modulation", modulation_of(point))) for point in middles]


class Kind(NamedTuple):
    """The points that it takes, what varies along a curve, and the order of a curve's points."""

    takes: tuple[type[AnyPoint], ...]
    along: Sequence[str]
    charts: Callable[[Series], list[Chart]]


KINDS = {
    "ebn0": Kind((BerPoint,), ALONG_CHANNEL, partial(_error_rates, snr="ebn0_db", rates=("ber", "fer"))),
    "esn0": Kind((BerPoint,), ALONG_CHANNEL, partial(_error_rates, snr="esn0_db", rates=("ber", "fer"))),
    "fer-ebn0": Kind((BerPoint,), ALONG_CHANNEL, partial(_error_rates, snr="ebn0_db", rates=("fer",))),
    "fer-esn0": Kind((BerPoint,), ALONG_CHANNEL, partial(_error_rates, snr="esn0_db", rates=("fer",))),
    "overhead": Kind((RatelessPoint,), (), _against_overhead),
    "distribution": Kind((RatelessPoint,), (), _distribution),
    "extra-symbols": Kind((RatelessPoint,), (), _against_extra_symbols),
    "efficiency": Kind((RatelessPoint,), ALONG_CHANNEL, partial(_efficiency, along="esn0_db")),
    "length": Kind((RatelessPoint,), ("k",), partial(_efficiency, along="k")),
    "throughput": Kind((RatelessPoint, BerPoint), ALONG_CHANNEL, _throughput),
    "shannon": Kind((RatelessPoint,), ALONG_CHANNEL, _share_of_shannon),
    "required": Kind((TargetPoint,), ALONG_RATE, _required),
    "gap": Kind((TargetPoint,), ALONG_RATE, _gap),
    "work": Kind((TargetPoint,), ("iterations",), _work),
    "goodput": Kind((GoodputPoint,), ALONG_CHANNEL, partial(_goodput, along="esn0_db")),
    "doppler": Kind((GoodputPoint,), ("doppler",), partial(_goodput, along="doppler")),
    "feedback": Kind((GoodputPoint,), ("feedback_delay",), partial(_goodput, along="feedback_delay")),
    "delay": Kind(
        (GoodputPoint,),
        ("mean_delay", "first_fer", "delay_price", "round_symbols"),
        partial(_goodput, along="mean_delay"),
    ),
}

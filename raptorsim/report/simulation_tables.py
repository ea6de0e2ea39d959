"""The settings and tables of `simulate`, `ber` and `replay`."""

import itertools
from collections.abc import Iterable, Sequence
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from raptorsim.campaign.replay import Replay
from raptorsim.model.receiver import Receiver
from raptorsim.report import goodput_table
from raptorsim.report.series import ALONG_CHANNEL, AnyPoint, described, first_run, modulation_of, series_of
from raptorsim.report.text import Column, table
from raptorsim.results.goodput import GoodputPoint
from raptorsim.results.points import BerPoint, Point, RatelessPoint
from raptorsim.results.targets import TargetPoint
from raptorsim.simulation.attempts import COARSE_STEP
from raptorsim.simulation.experiment import SEEDS


def _overhead(percent: int) -> Column:
    return Column(f"oh{percent}", lambda point: point.overhead_quantiles[str(percent)], ".1%")


_ESN0 = Column("Es/N0 dB", attrgetter("esn0_db"), ".2f")
_EBN0 = Column("Eb/N0 dB", attrgetter("ebn0_db"), ".2f")
_PROBABILITY = Column("probability", attrgetter("probability"), ".6g")
_OUTAGE = Column("outage", attrgetter("outage"), ".2e")

_FRAMES = [
    Column("frames", attrgetter("frames")),
    Column("failed", attrgetter("failures")),
    Column("undetected", attrgetter("undetected")),
]
_EFFICIENCY = [
    Column("efficiency", attrgetter("efficiency"), ".4f"),
    Column("95% interval", attrgetter("efficiency_ci"), ".4f"),
]
_THROUGHPUT = [Column("throughput", attrgetter("throughput"), ".4f"), Column("limit", attrgetter("capacity"), ".4f")]
_CAPACITY = Column("capacity", attrgetter("capacity"), ".4f")
_SHANNON = [
    Column("Shannon", attrgetter("shannon_capacity"), ".4f"),
    Column("of Shannon", attrgetter("shannon_efficiency"), ".4f"),
]
_SCHEME = [Column("MCS", attrgetter("mcs")), Column("modulation", attrgetter("modulation"))]
_EDGES = Column("edges/bit", attrgetter("edge_updates_per_bit"), ".0f")
_DEMAPS = Column("demaps/bit", attrgetter("demapper_updates_per_bit"), ".1f")
_GAP = Column("gap dB", attrgetter("shannon_gap_db"), ".2f")
_ITERATIONS = Column("iter", attrgetter("mean_iterations"), ".1f", 5)
_STOPPED = Column("stopped", attrgetter("stopped"))
_ROUNDS = [Column("rounds", attrgetter("mean_rounds"), ".3f"), Column("FER by round", attrgetter("round_fer"), ".3g")]
_AGAINST_CAPACITY = [
    Column("DE", attrgetter("efficiency_de"), ".4f"),
    Column("paper", attrgetter("published_efficiency"), ".4f"),
    Column("gap", lambda p: None if p.efficiency_de is None else p.efficiency_de - p.efficiency, ".4f"),
    *map(_overhead, (5, 50, 95)),
]

# The widths let rows that are printed one at a time line up.
_BER = [
    Column("FRA", attrgetter("frames"), width=10),
    Column("BE", attrgetter("bit_errors"), width=8),
    Column("FE", attrgetter("frame_errors"), width=6),
    Column("BER", attrgetter("ber"), ".2e"),
    Column("FER", attrgetter("fer"), ".2e"),
    Column("FER 95% interval", attrgetter("fer_ci"), ".2e"),
    _ITERATIONS,
    Column("DEC_THR Mb/s", lambda p: p.frames * p.message_bits / max(p.decode_seconds, 1e-9) / 1e6, ".2f"),
]
_TARGET = [
    Column("target FER", attrgetter("target_fer"), ".3g"),
    Column("bits/symbol", attrgetter("bits_per_symbol"), ".4f"),
    Column("Es/N0 dB", attrgetter("required_esn0_db"), ".3f"),
    Column("95% interval", attrgetter("required_esn0_db_ci"), ".3f", 18),
    Column("Eb/N0 dB", attrgetter("required_ebn0_db"), ".3f"),
]
_MEANINGS = {
    "DE": "DE is density evolution, gap is DE - efficiency, and ohN is overhead percentile N",
    "throughput": "throughput is message bits delivered a symbol",
    "limit": "limit is that of a perfect rateless code on this constellation",
    "capacity": "capacity is the constellation's, in bits a symbol",
    "Shannon": "Shannon is the same with Gaussian inputs",
    "gap dB": "gap is to Shannon's limit",
    "FER limit": "FER limit is the normal approximation for this length",
    "candidates": "candidates are the words that ordered statistics weighed, a frame",
    "limit dB": "limit is the normal approximation for this length",
}


def results_text(points: Iterable[AnyPoint], hashes: bool = False) -> str:
    """One table for each set of points that differ only in SNR or in the target FER, under its settings."""
    more = [Column("experiment", lambda point: point.experiment[:8])] * hashes
    points = list(points)
    targets = [point for point in points if isinstance(point, TargetPoint)]
    others = [point for point in points if not isinstance(point, TargetPoint)]
    tables: list[tuple[Sequence[AnyPoint], list[Column]]] = [
        (group, more) for group in series_of(others, ALONG_CHANNEL)
    ]
    tables += [(group[::-1], []) for group in series_of(targets, ["target_fer"])]
    return "\n\n".join(f"{_settings(group)}\n{table(_columns(group) + own, group)}" for group, own in tables)


def ber_row(point: BerPoint | TargetPoint) -> str:
    return table(_columns([point]), [point]).splitlines()[1]


def replay_text(replay: Replay) -> str:
    verdict = "accepted" if replay.accepted else "not accepted"
    rows = zip(itertools.count(1), replay.bits_by_iteration, replay.errors_by_iteration)
    columns = [Column(title, itemgetter(i)) for i, title in enumerate(("iteration", "bits", "bit errors"))]
    return (
        f"# frame {replay.frame} of experiment {replay.experiment}, {_place(replay)}\n"
        f"{table(columns, rows)}\n# {verdict} at {replay.bits} bits, with {replay.bit_errors} wrong message bits"
    )


def _columns(group: Sequence[AnyPoint]) -> list[Column]:
    if isinstance(point := group[0], GoodputPoint):
        return goodput_table.COLUMNS
    work = [_EDGES] * bool(point.edge_updates_per_bit or isinstance(point, TargetPoint))
    work += [_DEMAPS] * any("demapping" in own.settings and own.demapper_updates_per_bit for own in group)
    if "osd" in point.settings:
        name = "inactivations" if point.channel == "bec" else "candidates"
        work.append(Column(name, attrgetter(f"mean_{name}"), ".1f"))
    if isinstance(point, TargetPoint):
        limits = [_GAP, Column("limit dB", attrgetter("limit_esn0_db"), ".2f")] * (point.channel == "awgn")
        return [*_TARGET, *limits, _ITERATIONS, *work, Column("frames", attrgetter("frames"), width=10), _STOPPED]
    outage, scheme = [_OUTAGE] * (point.outage is not None), _SCHEME * ("mcs_choice" in point.settings)
    if isinstance(point, BerPoint):
        limits = [_GAP, Column("FER limit", attrgetter("fer_limit"), ".2e")] * (point.fer_limit is not None)
        scheme += _THROUGHPUT[:1] * bool(scheme)
        place = [_ESN0, _EBN0] if point.probability is None else [_PROBABILITY]
        return [*place, *scheme, *_BER, *outage, *work, *limits, _STOPPED]
    first = [_ESN0 if point.probability is None else _PROBABILITY, *scheme, *_FRAMES]
    limits = _SHANNON * (point.shannon_capacity is not None)
    limits += [Column("capacity's interval", attrgetter("capacity_ci"), ".4f")] * (point.capacity_ci is not None)
    if point.goes_by_throughput:
        is_mean = first_run(point).experiment.link.channel.has_bad_frames and not outage  # which no code reaches
        first += [_THROUGHPUT[0], _CAPACITY] if is_mean else _THROUGHPUT
        return first + _EFFICIENCY + outage + _ROUNDS * (point.round_fer is not None) + limits + work
    return [*first, *_EFFICIENCY, *_AGAINST_CAPACITY, _CAPACITY, *limits, *work]


def _place(point: Point | Replay) -> str:
    return f"Es/N0 = {point.esn0_db:g} dB" if point.probability is None else f"probability {point.probability:g}"


def _all_values(group: Sequence[AnyPoint], name: str) -> str:
    """A merged point lists the value of each of its runs."""
    values = {int(value) for point in group for value in np.atleast_1d(point.settings[name])}
    return "/".join(map(str, sorted(values)))


def _settings(group: Sequence[Any]) -> str:
    point, s, experiment = group[0], group[0].settings, first_run(group[0]).experiment
    crc = f" with a {s['crc']}-bit CRC" if "crc" in s else ""
    # The best MCS brings its own modulation and lengths, which differ from row to row.
    is_fixed = "mcs_choice" not in s
    lines = {
        "code": f"{point.name}, k = {point.k}{crc}, {point.description}",
        "link": f"{modulation_of(point)}, " * (is_fixed and "probability" not in s) + str(experiment.link.channel),
        "decoder": str(experiment.decoder or _decoder(s, any("demapping" in p.settings for p in group))),
        "seeds": ", ".join(f"{name.replace('_', ' ')} {_all_values(group, name)}" for name in SEEDS),
    }
    if isinstance(point, RatelessPoint):
        caps = sorted({p.settings["max_bits"] for p in group})
        lines["link"] += f", at most {caps[0]}{f' to {caps[-1]}' if len(caps) > 1 else ''} bits a frame"
        if experiment.link.channel.has_bad_frames and point.outage is None:
            lines["capacity"] = "the mean over all fades, which no code reaches where a frame sees only a few"
        if "rounds" in s:
            totals = f"{', '.join(map(str, s['rounds']))} bits" if is_fixed else f"{len(s['rounds'])} rounds"
            lines["decoder"] += f" after each of {totals}"
        elif "osd" in s and experiment.is_erasure:
            lines["decoder"] = f"exact ML by inactivation after each symbol, revision {s['revision']}"
        else:
            coarse = f" (at first {COARSE_STEP:.0%})" if any("coarse_bits" in p.settings for p in group) else ""
            lines["decoder"] += f" for each {s['step']:.2%} more bits{coarse}"
    elif isinstance(point, GoodputPoint):
        lines = goodput_table.goodput_lines(point, lines)
    elif is_fixed:
        lines["link"] += f", {s['max_bits']} bits a frame, rate {point.rate:.4g}"
    if meanings := [_MEANINGS[column.title] for column in _columns(group) if column.title in _MEANINGS]:
        lines["columns"] = "; ".join(meanings)
    if isinstance(point, RatelessPoint | GoodputPoint) and (
        cut := [p for p in group if p.stopped in ("time", "unfinished")]
    ):
        lines["stopped"] = "early at " + ", ".join(f"{_place(p).removeprefix('Es/N0 = ')} ({p.stopped})" for p in cut)
    if experiment.fault:
        lines["warning"] = f"revision {experiment.revision} {experiment.fault}"
    return "\n".join(f"# {name:8} {text}" for name, text in lines.items())


def _decoder(s: dict[str, Any], is_iterative: bool) -> str:
    min_sum = f"min-sum (scale {s.get('scale', 1):g}, offset {s.get('offset', 0):g})"
    rules = {"exact": "sum-product", "fast": "16-bit approximate sum-product", "min-sum": min_sum}
    parts = [
        f"{s['decoding']} {s['schedule']} {rules[s.get('rule', 'exact')]}",
        *["iterative demapping"] * is_iterative,
    ]
    stated = ("decoding", "schedule", "rule", "scale", "offset", "demapping", "iterations", "stall", "osd")
    parts += [described(name, s[name]) for name in Receiver.options() if name in s and name not in stated]
    parts += [f"revision {s['revision']}", f"at most {s['iterations']} iterations"]
    if "osd" in s:
        parts.append("then exact ML" if s["channel"] == "bec" else f"then {described('osd', s['osd'])}")
    return ", ".join(parts)

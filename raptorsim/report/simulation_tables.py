"""The settings and tables of `simulate`, `ber` and `replay`."""

import itertools
from collections.abc import Iterable, Sequence
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from raptorsim.campaign.replay import Replay
from raptorsim.link.channels import channel_from_settings
from raptorsim.report.series import ALONG_CHANNEL, series_of
from raptorsim.report.text import Column, table
from raptorsim.results.points import BerPoint, Point, RatelessPoint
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
    Column("iter", attrgetter("mean_iterations"), ".1f", 5),
    Column("DEC_THR Mb/s", lambda p: p.frames * p.message_bits / max(p.decode_seconds, 1e-9) / 1e6, ".2f"),
    Column("stopped", attrgetter("stopped")),
]


def results_text(points: Iterable[Point], hashes: bool = False) -> str:
    """One table for each set of points that differ only in SNR, under its settings."""
    more = [Column("experiment", lambda point: point.experiment[:8])] * hashes
    return "\n\n".join(
        f"{_settings(group)}\n{table(_columns(group[0]) + more, group)}" for group in series_of(points, ALONG_CHANNEL)
    )


def ber_row(point: BerPoint) -> str:
    return table(_columns(point), [point]).splitlines()[1]


def replay_text(replay: Replay) -> str:
    verdict = "accepted" if replay.accepted else "not accepted"
    rows = zip(itertools.count(1), replay.bits_by_iteration, replay.errors_by_iteration)
    columns = [Column(title, itemgetter(i)) for i, title in enumerate(("iteration", "bits", "bit errors"))]
    return (
        f"# frame {replay.frame} of experiment {replay.experiment}, {_place(replay)}\n"
        f"{table(columns, rows)}\n# {verdict} at {replay.bits} bits, with {replay.bit_errors} wrong message bits"
    )


def _columns(point: Point) -> list[Column]:
    outage = [_OUTAGE] * (point.outage is not None)
    if isinstance(point, BerPoint):
        return [*([_ESN0, _EBN0] if point.probability is None else [_PROBABILITY]), *_BER[:-1], *outage, _BER[-1]]
    first = [_ESN0 if point.probability is None else _PROBABILITY, *_FRAMES]
    if point.goes_by_throughput:
        return first + _THROUGHPUT + _EFFICIENCY + outage + _ROUNDS * (point.round_fer is not None)
    return first + _EFFICIENCY + _AGAINST_CAPACITY


def _place(point: Point | Replay) -> str:
    return f"Es/N0 = {point.esn0_db:g} dB" if point.probability is None else f"probability {point.probability:g}"


def _all_values(group: Sequence[Point], name: str) -> str:
    """A merged point lists the value of each of its runs."""
    values = {int(value) for point in group for value in np.atleast_1d(point.settings[name])}
    return "/".join(map(str, sorted(values)))


def _settings(group: Sequence[Any]) -> str:
    point, s = group[0], group[0].settings
    crc = f" with a {s['crc']}-bit CRC" if "crc" in s else ""
    min_sum = f"min-sum (scale {s.get('scale', 1):g}, offset {s.get('offset', 0):g})"
    rule = {"exact": "sum-product", "fast": "16-bit approximate sum-product", "min-sum": min_sum}[
        s.get("rule", "exact")
    ]
    rule += ", iterative demapping" if "demapping" in s else ""
    revision = f", revision {s['revision']}"
    lines = {
        "code": f"{point.name}, k = {point.k}{crc}, {point.description}",
        "link": (f"{s['modulation']}, " if point.probability is None else "") + str(channel_from_settings(s)),
        "decoder": f"{s['decoding']} {s['schedule']} {rule}{revision}, at most {s['iterations']} iterations",
        "seeds": ", ".join(f"{name.replace('_', ' ')} {_all_values(group, name)}" for name in SEEDS),
    }
    if isinstance(point, RatelessPoint):
        caps = sorted({p.settings["max_bits"] for p in group})
        lines["link"] += f", at most {caps[0]}{f' to {caps[-1]}' if len(caps) > 1 else ''} bits a frame"
        each = (
            f"after each of {', '.join(map(str, s['rounds']))}" if "rounds" in s else f"for each {s['step']:.2%} more"
        )
        coarse = f" (at first {COARSE_STEP:.0%})" if any("coarse_bits" in p.settings for p in group) else ""
        lines["decoder"] += f" {each} bits{coarse}"
        lines["columns"] = "DE is density evolution, gap is DE - efficiency, and ohN is overhead percentile N"
        if point.goes_by_throughput:
            lines["columns"] = "throughput is message bits a symbol, and limit that of a perfect rateless code"
        if cut := [
            f"{_place(p).removeprefix('Es/N0 = ')} ({p.stopped})" for p in group if p.stopped in ("time", "unfinished")
        ]:
            lines["stopped"] = "early at " + ", ".join(cut)
    else:
        lines["link"] += f", {s['max_bits']} bits a frame, rate {point.rate:.4g}"
    return "\n".join(f"# {name:8} {text}" for name, text in lines.items())

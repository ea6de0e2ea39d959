"""The tables of `analyze` and `optimize`."""

import json
from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter, itemgetter

from raptorsim.analysis.points import AnalysisPoint, RaptorPoint, ThresholdPoint
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType
from raptorsim.report.text import Column, table

_SNR = [Column("Es/N0 dB", attrgetter("esn0_db"), ".2f")]
_PROBABILITY = [Column("probability", attrgetter("probability"), "g")]
_CAPACITIES = [
    Column("capacity", attrgetter("capacity"), ".4f"),
    Column("level capacities", attrgetter("level_capacities"), ".4f"),
]
_RATE, _EFFICIENCY = Column("rate", attrgetter("rate"), ".4f"), Column("efficiency", attrgetter("efficiency"), ".4f")
_CAP, _STABILITY = (
    Column("cap", attrgetter("efficiency_cap"), ".4f"),
    Column("stability", attrgetter("stability"), ".3g"),
)
_RAPTOR = [
    Column("LT rate", attrgetter("rate_lt"), ".4f"),
    _RATE,
    _EFFICIENCY,
    Column("paper", attrgetter("published_efficiency"), ".4f"),
    _CAP,
    _STABILITY,
    Column("weighted", attrgetter("stability_weighted"), ".3g"),
]
_SNR_THRESHOLD = [
    Column("modulation", attrgetter("modulation")),
    _RATE,
    Column("threshold Es/N0 dB", attrgetter("threshold_esn0_db"), ".3f"),
    Column("Eb/N0 dB", attrgetter("threshold_ebn0_db"), ".3f"),
    Column("sigma", attrgetter("threshold_sigma"), ".4f"),
]
_PROBABILITY_THRESHOLD = [_RATE, Column("threshold probability", attrgetter("threshold_probability"), "#.4g")]
_TRACE = [Column("iteration", itemgetter(0)), Column("BER", itemgetter(1), ".3e")]


def analysis_text(points: Sequence[AnalysisPoint]) -> str:
    parts = [table(_columns(points[0]), points)]
    for point in points:
        if point.ber_by_iteration is not None:
            title = f"# at {setting_text(point)} and rate {point.rate:.4f}"
            parts.append(f"{title}\n{table(_TRACE, enumerate(point.ber_by_iteration, 1))}")
    return "\n\n".join(parts)


def setting_text(point: AnalysisPoint) -> str:
    if isinstance(point, ThresholdPoint):
        esn0_db, probability = point.threshold_esn0_db, point.threshold_probability
    else:
        esn0_db, probability = point.esn0_db, point.probability
    return f"probability {probability:.4g}" if esn0_db is None else f"Es/N0 = {esn0_db:.4g} dB"


def _columns(point: AnalysisPoint) -> list[Column]:
    if isinstance(point, ThresholdPoint):
        threshold = _SNR_THRESHOLD if point.threshold_probability is None else _PROBABILITY_THRESHOLD
        return [*threshold, _EFFICIENCY, _STABILITY._replace(spec=".4f")]
    own = _RAPTOR if isinstance(point, RaptorPoint) else [_RATE, _EFFICIENCY, _CAP, _STABILITY]
    return [*(_SNR if point.probability is None else _PROBABILITY), *_CAPACITIES, *own]


def distribution_text(distribution: Distribution) -> str:
    """Text that `--dist` reads: polynomials, or JSON where they cannot say it all."""
    if distribution.is_staged:
        content = {key: value for key, value in distribution.to_json().items() if key not in ("source", "command")}
        return json.dumps(content, separators=(",", ":"))
    return "\n".join(
        f"Omega{number}(x) = " + " + ".join(f"{share:.6g}{_power('x', degree)}" for degree, share in level.items())
        for number, level in enumerate(distribution.levels, 1)
    )


def ensemble_text(ensemble: Ensemble) -> str:
    """L(r, x) and R(x), where r0 marks punctured bits and ri those sent on level i.

    lambda and rho follow where they say it all.
    """

    def sockets(degrees: Sequence[int]) -> str:
        return "".join(f" {_power(f'x{kind}', degree)}" for kind, degree in enumerate(degrees, 1) if degree)

    variables = [f"{node.fraction:.6g} r{node.channel}{sockets(node.degrees)}" for node in ensemble.variables]
    checks = [f"{node.fraction:.6g}{sockets(node.degrees)}" for node in ensemble.checks]
    plus = "\n        + "
    lines = [
        f"L(r, x) = {plus.join(variables)}",
        f"R(x)    = {plus.join(checks)}",
        f"L(1, 1) - R(1) = {ensemble.rate:.6g}",
    ]
    if ensemble.edge_types == 1 and all(node.channel == 1 for node in ensemble.variables):
        lines += [f"lambda(x) = {_by_edge(ensemble.variables)}", f"rho(x) = {_by_edge(ensemble.checks)}"]
    return "\n".join(lines)


def _by_edge(nodes: Sequence[VariableType | CheckType]) -> str:
    sockets: dict[int, float] = defaultdict(float)
    for node in nodes:
        sockets[node.degrees[0]] += node.fraction * node.degrees[0]
    total = sum(sockets.values())
    return " + ".join(f"{share / total:.6g}{_power('x', d - 1)}" for d, share in sorted(sockets.items()) if share)


def _power(symbol: str, degree: int) -> str:
    return {0: "", 1: symbol}.get(degree, f"{symbol}^{degree}")

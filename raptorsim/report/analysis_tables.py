"""The tables of `analyze` and `optimize`."""

from collections.abc import Sequence
from operator import attrgetter, itemgetter

from raptorsim.analysis.points import RaptorPoint, ThresholdPoint
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.report.text import Column, table

_RAPTOR = [
    Column("Es/N0 dB", attrgetter("esn0_db"), ".2f"),
    Column("capacity", attrgetter("capacity"), ".4f"),
    Column("level capacities", attrgetter("level_capacities"), ".4f"),
    Column("LT rate", attrgetter("rate_lt"), ".4f"),
    Column("rate", attrgetter("rate"), ".4f"),
    Column("efficiency", attrgetter("efficiency"), ".4f"),
    Column("paper", attrgetter("published_efficiency"), ".4f"),
    Column("cap", attrgetter("efficiency_cap"), ".4f"),
    Column("stability", attrgetter("stability"), ".3g"),
    Column("weighted", attrgetter("stability_weighted"), ".3g"),
]
_THRESHOLD = [
    Column("modulation", attrgetter("modulation")),
    Column("rate", attrgetter("rate"), ".4f"),
    Column("threshold Es/N0 dB", attrgetter("threshold_esn0_db"), ".3f"),
    Column("Eb/N0 dB", attrgetter("threshold_ebn0_db"), ".3f"),
    Column("sigma", attrgetter("threshold_sigma"), ".4f"),
    Column("efficiency", attrgetter("efficiency"), ".4f"),
]
_TRACE = [Column("iteration", itemgetter(0)), Column("BER", itemgetter(1), ".3e")]


def analysis_text(points: Sequence[RaptorPoint | ThresholdPoint]) -> str:
    parts = [table(_RAPTOR if isinstance(points[0], RaptorPoint) else _THRESHOLD, points)]
    for point in points:
        if point.ber_by_iteration is not None:
            esn0_db = point.esn0_db if isinstance(point, RaptorPoint) else point.threshold_esn0_db
            title = f"# at Es/N0 = {esn0_db:.4g} dB and rate {point.rate:.4f}"
            parts.append(f"{title}\n{table(_TRACE, enumerate(point.ber_by_iteration, 1))}")
    return "\n\n".join(parts)


def distribution_text(distribution: Distribution) -> str:
    """Polynomials that `--dist` reads."""
    return "\n".join(
        f"Omega{number}(x) = " + " + ".join(f"{share:.6g}{_power('x', degree)}" for degree, share in level.items())
        for number, level in enumerate(distribution.levels, 1)
    )


def ensemble_text(ensemble: Ensemble) -> str:
    """L(r, x) and R(x), where r0 marks punctured bits and ri those sent on level i."""

    def sockets(degrees: Sequence[int]) -> str:
        return "".join(f" {_power(f'x{kind}', degree)}" for kind, degree in enumerate(degrees, 1) if degree)

    variables = [f"{node.fraction:.6g} r{node.channel}{sockets(node.degrees)}" for node in ensemble.variables]
    checks = [f"{node.fraction:.6g}{sockets(node.degrees)}" for node in ensemble.checks]
    plus = "\n        + "
    return f"L(r, x) = {plus.join(variables)}\nR(x)    = {plus.join(checks)}\nL(1, 1) - R(1) = {ensemble.rate:.6g}"


def _power(symbol: str, degree: int) -> str:
    return symbol if degree == 1 else f"{symbol}^{degree}"

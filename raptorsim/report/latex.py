"""Results as booktabs tables, with no more digits than their intervals justify."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from raptorsim.report.series import ALONG_CHANNEL, ALONG_RATE, AnyPoint, described, labels_of, series_of, title_of
from raptorsim.results.goodput import GoodputPoint
from raptorsim.results.points import BerPoint, RatelessPoint
from raptorsim.results.targets import TargetPoint

_ESCAPES = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {sign: f"{{{sign}}}" for sign in "[]*-`'"}
_ESCAPES |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}"}
# pdfTeX stops at most other signs.
_SIGNS = {"≤": "leq", "≥": "geq", "≈": "approx", "±": "pm", "\N{MULTIPLICATION SIGN}": "times", "·": "cdot"}
_SIGNS |= {"→": "to", "∞": "infty"}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_KNOWN = "ßæÆœŒøØłŁ°\u2013\u2014\u2018\u2019\u201c\u201d"
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_MOST_DECIMALS = 6

Cell = Callable[[Any], str | None]


def results_latex(points: Iterable[AnyPoint] | Mapping[str, Sequence[AnyPoint]]) -> str:
    """A `tabular` for each kind of point, with a block of rows for each curve. It needs the package booktabs.

    A mapping gives the curves their labels, in which dollars enclose a formula.
    """
    curves = points if isinstance(points, Mapping) else {"": list(points)}
    tables = []
    for kind in _COLUMNS:
        own: dict[str, Any] = {label: [p for p in curve if isinstance(p, kind)] for label, curve in curves.items()}
        if any(own.values()):
            tables.append(_tabular({label: curve for label, curve in own.items() if curve}))
    return "\n\n".join(tables)


def escaped(text: str) -> str:
    r"""
    >>> print(escaped("50%_a, Ω1"))
    50\%\_a, \ensuremath{\Omega}1
    """
    signs = unicodedata.normalize("NFC", re.sub(r"\s+", " ", text))
    return "".join(_ESCAPES.get(sign) or _spelt(sign) for sign in signs)


def _spelt(sign: str) -> str:
    """In commands that need no package. A sign that has none shows as its code point."""
    if sign in _KNOWN:
        return rf"\mbox{{{sign}}}"
    if sign.isascii() and sign.isprintable():
        return sign
    if sign in _SIGNS:
        return rf"\ensuremath{{\{_SIGNS[sign]}}}"
    if sign in _GREEK:
        name = unicodedata.name(sign).split()[-1].lower().replace("lamda", "lambda")
        return rf"\ensuremath{{\{name if sign.islower() else name.title()}}}"
    parts = unicodedata.normalize("NFKD", sign).replace("\N{MINUS SIGN}", "-")
    if place := {"<sub>": "_", "<super>": "^"}.get(unicodedata.decomposition(sign).partition(" ")[0]):
        return rf"\ensuremath{{{{}}{place}{{{escaped(parts)}}}}}"
    if len(parts) == 2 and parts[0].isascii() and parts[1] in _ACCENTS:
        return rf"\mbox{{\{_ACCENTS[parts[1]]}{{{parts[0]}}}}}"
    return rf"\mbox{{U+{ord(sign):04X}}}" if unicodedata.normalize("NFC", parts) == sign else escaped(parts)


def _with_formulas(label: str) -> str:
    """A formula stays as it is, but for the signs that would end the cell or the line."""
    parts = re.split(r"(?<!\\)(\$[^$]+\$)", label.replace("\n", " "))
    parts[::2] = (escaped(text.replace(r"\$", "$")) for text in parts[::2])
    parts[1::2] = (re.sub(r"(?<!\\)[%&#]|[^ -~]", lambda sign: escaped(sign[0]), text) for text in parts[1::2])
    return "".join(parts)


def with_interval(value: float, low: float, high: float) -> str:
    r"""To the first digit of the interval's longer side, or to the second where the first is 1 or 2.

    >>> print(with_interval(0.93224, 0.93075, 0.93369), with_interval(0.9111, 0.8312, 0.9174))
    0.9322 \pm 0.0015 0.91^{+0.01}_{-0.08}
    """
    reach = max(value - low, high - value, 10.0**-_MOST_DECIMALS)
    decimals = min(_MOST_DECIMALS, max(0, -math.floor(math.log10(reach / 3))))
    # The sides are rounded up, so that none shows as zero.
    below, above = (math.ceil(side * 10**decimals - 1e-6) / 10**decimals + 0.0 for side in (value - low, high - value))
    shown = f"{round(value, decimals) + 0.0:.{decimals}f}"
    if min(below, above) >= 0.8 * max(below, above):
        return rf"{shown} \pm {max(below, above):.{decimals}f}"
    return f"{shown}^{{+{above:.{decimals}f}}}_{{-{below:.{decimals}f}}}"


def _measured(name: str, point: Any) -> str | None:
    if (value := getattr(point, name)) is not None:
        return with_interval(value, *getattr(point, f"{name}_ci"))
    low, high = getattr(point, f"{name}_ci") or (None, None)  # a target that was not reached has a bound
    return f"> {low:.2f}" if low is not None else f"< {high:.2f}" if high is not None else None


def _error_rate(name: str, point: BerPoint) -> str:
    value, (low, high) = getattr(point, name), getattr(point, f"{name}_ci")
    power = math.floor(math.log10(value or high))
    scaled = [number / 10.0**power for number in (value, low, high)]
    times = rf" \times 10^{{{power}}}" * (power < 0)
    if not value:
        return f"< {math.ceil(10 * scaled[2]) / 10:.1f}{times}"
    return f"({with_interval(*scaled)}){times}" if times else with_interval(*scaled)


def _exact(name: str, spec: str, point: Any) -> str | None:
    if (value := getattr(point, name)) is None:
        return None
    digits, _, power = format(value, spec).partition("e")
    return rf"{digits} \times 10^{{{int(power)}}}".removeprefix(r"1 \times ") if power else digits


def _work(point: Any) -> str | None:
    """Its spread is not kept, so it gets two digits."""
    return f"{float(f'{point.edge_updates_per_bit:.2g}'):.0f}" if point.edge_updates_per_bit else None


def _gap(point: TargetPoint) -> str | None:
    if point.shannon_gap_db is None or point.required_esn0_db is None:
        return None
    shift = point.shannon_gap_db - point.required_esn0_db
    return with_interval(point.shannon_gap_db, *(shift + (end or 0) for end in point.required_esn0_db_ci))


_ESN0, _MCS = "$E_s/N_0$ (dB)", {"MCS": partial(_exact, "mcs", "d")}
_PLACE = {_ESN0: partial(_exact, "esn0_db", ".4g"), "probability": partial(_exact, "probability", ".4g"), **_MCS}
_COLUMNS: dict[type, dict[str, Cell]] = {
    RatelessPoint: {
        **_PLACE,
        "frames": partial(_exact, "frames", "d"),
        "bits/symbol": partial(_measured, "throughput"),
        "efficiency": partial(_measured, "efficiency"),
        "of Shannon": partial(_measured, "shannon_efficiency"),
        "edges/bit": _work,
    },
    BerPoint: {
        **_PLACE,
        "$E_b/N_0$ (dB)": partial(_exact, "ebn0_db", ".2f"),
        "frames": partial(_exact, "frames", "d"),
        "FER": partial(_error_rate, "fer"),
        "BER": partial(_error_rate, "ber"),
        "edges/bit": _work,
    },
    GoodputPoint: {
        _ESN0: partial(_exact, "esn0_db", ".4g"),
        "slots": partial(_exact, "slots", "d"),
        "bits/symbol": partial(_measured, "goodput"),
        "of Shannon": partial(_measured, "shannon_efficiency"),
        "delay (slots)": partial(_measured, "mean_delay"),
        "lost": partial(_exact, "lost", ".2g"),
        "edges/bit": _work,
    },
    TargetPoint: {
        **_MCS,
        "bits/symbol": partial(_exact, "bits_per_symbol", ".3f"),
        "FER": partial(_exact, "target_fer", ".3g"),
        _ESN0: partial(_measured, "required_esn0_db"),
        "gap to Shannon (dB)": _gap,
        "edges/bit": _work,
    },
}


def _tabular(curves: Mapping[str, Sequence[AnyPoint]]) -> str:
    points = [point for curve in curves.values() for point in curve]
    along = ALONG_RATE if isinstance(points[0], TargetPoint) else ALONG_CHANNEL
    blocks = [block for label, curve in curves.items() for block in _blocks(label, curve, along)]
    columns = {title: cell for title, cell in _COLUMNS[type(points[0])].items() if any(map(cell, points))}
    # A block's label cannot tell what differs within it, and a user's need not tell the modulation.
    varying = {name for name in ("k", "modulation") for _, own in blocks if len({getattr(p, name) for p in own}) > 1}
    varying |= {"modulation" for point in points if any(curves) and "probability" not in point.settings}
    columns = ({"$k$": partial(_exact, "k", "d")} if "k" in varying else {}) | columns
    named = "modulation" in varying
    lines = [
        f"% {escaped(title_of(points, along))}; intervals are 95%",
        rf"\begin{{tabular}}{{{'l' * (1 + named)}{'r' * len(columns)}}}",
        r"\toprule",
        _row(["code", *["modulation"] * named, *columns]),
    ]
    for label, group in blocks:
        lines.append(r"\midrule")
        for point in group:
            cells = [f"${text}$" if (text := cell(point)) else "--" for cell in columns.values()]
            modulation = [escaped(described("modulation", point.modulation))] * named
            lines.append(_row([label * (point is group[0]), *modulation, *cells]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _blocks(label: str, points: Sequence[AnyPoint], along: Sequence[str]) -> list[tuple[str, Sequence[AnyPoint]]]:
    """A label makes one block of its points, unless two would be at one place."""
    places = {tuple(getattr(point, name, None) for name in ("k", "target_fer", *along)) for point in points}
    if label and len(places) == len(points):
        return [(_with_formulas(label), points)]
    series = series_of(points, along)
    return [
        (_with_formulas(label) + escaped(own.removeprefix(group[0].name if label else "")), group)
        for own, group in zip(labels_of(series, along), series, strict=True)
    ]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"

"""The soliton distributions of Luby's "LT Codes" (2002), by name."""

import math
import re

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.arguments.limits import MAX_DEGREE, MAX_K
from raptorsim.arguments.values import check_integer, check_number, shown
from raptorsim.errors import InputError
from raptorsim.formats.notes import note
from raptorsim.model.distribution import Distribution
from raptorsim.model.options import DEFAULT_K

_NAME = re.compile(r"\s*(?:ideal[-_ ]?)?(robust[-_ ]?)?soliton\s*(?:[:(](.{0,200}?)\)?)?\s*", re.I)


def names_soliton(text: str) -> bool:
    return bool(_NAME.fullmatch(text))


def soliton(text: str, k: int | None) -> Distribution:
    """`soliton[:k]` is rho(1) = 1/k, rho(d) = 1/(d (d - 1)). `robust-soliton:c,delta[,k]` adds Luby's tau:

    with R = c ln(k / delta) sqrt(k) and s = floor(k / R), tau(d) = R/(d k) below s, and R ln(R / delta)/k at s.
    """
    robust, listed = _NAME.fullmatch(text).groups("")  # type: ignore[union-attr]
    wanted = ["c", "delta"] if robust else []
    values = _parameters(listed, [*wanted, "k"])
    if values is None or not set(wanted) <= set(values):
        raise InputError(f"write soliton or robust-soliton:c,delta, such as robust-soliton:0.03,0.5, not {shown(text)}")
    if "k" in values:
        k = int(values["k"]) if values["k"].is_integer() else 0
    elif k is None:
        k = DEFAULT_K
        note(f"a soliton distribution depends on k; this is that of k = {k}, and a last parameter gives another")
    k = check_integer("k of a soliton distribution", k, 2, MAX_K)
    degrees = np.arange(1.0, k + 1)
    weights = np.concatenate(([1 / k], 1 / (degrees[1:] * degrees[:-1])))
    if robust:
        c, delta = check_number("c", values["c"], 1e-9, 1e3), check_number("delta", values["delta"], 1e-300, 1)
        ripple = c * math.log(k / delta) * math.sqrt(k)
        if not max(1, delta) <= ripple <= k:
            raise InputError(f"R = c ln(k / delta) sqrt(k) is {ripple:.4g}, but must lie between 1 and k = {k}")
        spike = int(k / ripple)
        weights[: spike - 1] += ripple / (degrees[: spike - 1] * k)
        weights[spike - 1] += ripple * math.log(ripple / delta) / k
    weights /= _pairwise_sum(weights)
    if k > MAX_DEGREE:
        note(f"the {weights[MAX_DEGREE:].sum():.2g} of outputs above degree {MAX_DEGREE} get that degree")
        weights[MAX_DEGREE - 1] += _pairwise_sum(weights[MAX_DEGREE:])
    name = f"robust-soliton:{values['c']:g},{values['delta']:g},{k}" if robust else f"soliton:{k}"
    return Distribution((dict(enumerate(weights[:MAX_DEGREE].tolist(), 1)),), name=name, source="Luby, LT Codes, 2002")


def _pairwise_sum(values: Floats) -> float:
    """The weights enter an experiment's hash, and numpy's own order of adding changes. This is that of numpy 2.4."""
    if len(values) > 128:
        half = len(values) // 16 * 8
        return _pairwise_sum(values[:half]) + _pairwise_sum(values[half:])
    whole = len(values) // 8 * 8
    a, b, c, d, e, f, g, h = np.cumsum(values[:whole].reshape(-1, 8), axis=0)[-1] if whole else np.zeros(8)
    return float(np.cumsum([((a + b) + (c + d)) + ((e + f) + (g + h)), *values[whole:]])[-1])


def _parameters(listed: str, names: list[str]) -> dict[str, float] | None:
    words = [word.rpartition("=") for word in listed.lower().replace(" ", "").split(",") if word]
    try:
        values = {key or names[place]: float(value) for place, (key, _, value) in enumerate(words)}
    except (ValueError, IndexError):
        return None
    return values if len(values) == len(words) and set(values) <= set(names) else None

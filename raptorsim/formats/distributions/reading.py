"""A distribution from whichever form holds it. Labels decide what the weights mean."""

import math
import re
from dataclasses import replace
from itertools import pairwise

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.json_text import looks_like_json, parse_json
from raptorsim.formats.containers.source import Source
from raptorsim.formats.distributions import labels
from raptorsim.formats.distributions.json_forms import distribution_from_json
from raptorsim.formats.distributions.levels import Level, in_order, is_numbered, node_fractions, shortfall
from raptorsim.formats.distributions.weights import is_bare_literal, labelled_weights
from raptorsim.formats.notes import note
from raptorsim.model.degrees import Degrees, checked_total, is_whole_sum
from raptorsim.model.distribution import Distribution

_NOT_LDPC = "an LDPC ensemble's node or edge distribution, not Omega(x); give it as --ensemble"
_DERIVED = re.compile(r"(?<![a-z])(total|sum|mean|average|avg)(?![a-z])", re.I)


def read_distribution(source: Source) -> tuple[Distribution, str]:
    """The design, and in words the form that it had."""
    if is_json(source):
        source.refuse_part()
        return distribution_from_json(parse_json(source.text), source.name), "JSON"
    levels, form = labelled_weights(source)
    _refuse_ensemble(levels)
    remarks: list[str] = []
    levels = _without_restatements(levels, source.name, remarks)
    levels = in_order([_as_fractions(level, len(levels), remarks) for level in levels])
    design = Distribution(tuple(level.weights for level in levels), name=source.name)
    if len(levels) > 1 and any(level.label for level in levels) and not is_numbered(levels):
        places = ", ".join(f"{shown(level.label)} is level {place}" for place, level in enumerate(levels, 1))
        remarks.append(f"{places} of one QAM design; if they are rival designs, pick one as FILE:{levels[-1].label}")
    if re.search(r"(?<![a-z])(edges?|lambda)(?![a-z])", source.name, re.I) and not any(lv.label for lv in levels):
        remarks.append("despite the file's name, the weights are taken as shares of output bits, not of edges")
    for remark in remarks:
        note(f"{source.name}: {remark}")
    return design, form


def is_json(source: Source) -> bool:
    named = source.suffix == ".json" and source.container == "text"
    return (named or looks_like_json(source.text)) and not is_bare_literal(re.sub("[#%].*", "", source.text))


def _refuse_ensemble(levels: list[Level]) -> None:
    """Alone in a table, rho is also the usual name of the ideal soliton."""
    for level in levels:
        if labels.LAMBDA.search(level.label) or (level.powers and labels.RHO.search(level.label)):
            raise InputError(f"{shown(level.label)} names {_NOT_LDPC}")
        if _DERIVED.search(level.label) and not (level.powers or labels.CUMULATIVE.search(level.label)):
            raise InputError(f"the column {shown(level.label)} is not a level's share of output bits; remove it")
    if labels.name_both_sides(level.label for level in levels):
        raise InputError(f"{' and '.join(shown(level.label) for level in levels)} name {_NOT_LDPC}")


def _without_restatements(levels: list[Level], name: str, remarks: list[str]) -> list[Level]:
    """Counts, a cumulative column or the edge perspective beside the plain weights are no further level."""
    kinds = [_kind(level, len(levels)) for level in levels]
    if len(set(kinds)) < 2:
        return levels
    main = next(kind for kind in ("plain", "count", "cumulative") if kind in kinds)
    kept = [level for level, kind in zip(levels, kinds, strict=True) if kind == main]
    shares = [_shares(_as_fractions(level, len(kept), []).weights) for level in kept]
    for level in (level for level, kind in zip(levels, kinds, strict=True) if kind != main):
        own = _shares(_as_fractions(level, len(kept), []).weights)
        if not any(all(abs(own.get(d, 0) - other.get(d, 0)) < 0.006 for d in {*own, *other}) for other in shares):
            raise InputError(
                f"{shown(level.label)} is not a level's share of output bits, and restates no other column; "
                f"pick one as FILE:{kept[0].label or 1}"
            )
        remarks.append(f"{shown(level.label)} restates another column, and is no level of its own")
    return kept


def _kind(level: Level, count: int) -> str:
    if labels.is_edge(level.label):
        return "edge"
    if labels.CUMULATIVE.search(level.label):
        return "cumulative"
    if any(is_whole_sum(math.fsum(level.weights.values()), levels) for levels in range(1, count + 1)):
        return "plain"
    if labels.COUNT.search(level.label):
        return "count"
    rising = [weight for _, weight in sorted(level.weights.items()) if weight]
    return "cumulative" if len(rising) > 1 and rising == sorted(rising) and _is_top(rising[-1], 0) else "plain"


def _as_fractions(level: Level, count: int, remarks: list[str]) -> Level:
    """Shares of output bits. Plain weights stay as they are, for the check of their sum."""
    kind, what, weights = _kind(level, count), shown(level.label) if level.label else "the list", level.weights
    total = math.fsum(weights.values())
    if kind == "edge":
        weights = {degree + level.powers: weight for degree, weight in weights.items()}
        # Omega' itself, not divided by the mean degree, integrates to 1.
        if not is_whole_sum(math.fsum(weight / degree for degree, weight in weights.items()), count):
            checked_total(total, what, count)
        weights = node_fractions(weights)
        degrees = "x^(d-1) is degree d, and " if level.powers else ""
        remarks.append(f"{what} is taken in the edge perspective: {degrees}Omega_d is in proportion to its weight / d")
    elif kind == "cumulative":
        weights = _differences(weights, what)
        if not labels.CUMULATIVE.search(level.label):
            remarks.append(f"{what} rises to {max(level.weights.values()):.10g}, so it is taken as cumulative")
    elif kind == "count" and total and all(float(weight).is_integer() for weight in weights.values()):
        weights = _shares(weights)
    elif total > 102 and all(float(weight).is_integer() for weight in weights.values()):
        raise InputError(f"{what} sums to {total:.10g}; for counts of output bits, name the column count")
    elif level.powers and re.match("omega", level.label):
        remarks.append(f"{what} is taken as Omega(x), in the node perspective; omega(x) would be that of the edges")
    if kind == "plain" and (words := shortfall(total, count)):
        remarks.append(f"{what} {words}")
    if level.by_position and level.weights.get(1) == 0:
        remarks.append(f"{what} begins with 0, which is taken as degree 1; remove it if it stands for degree 0")
    return replace(level, weights=weights)


def _differences(cumulative: Degrees, what: str) -> Degrees:
    steps = [(0, 0.0), *((degree, value) for degree, value in sorted(cumulative.items()) if value)]
    top = steps[-1][1]
    for (_, before), (degree, value) in pairwise(steps):
        if value < before:
            raise InputError(f"{what} is cumulative, but falls at degree {degree}")
    if not _is_top(top, 1e-3):
        raise InputError(f"{what} is cumulative, but ends at {top:.10g} and not at 1, 100 or a power of two")
    return {degree: (value - before) / top for (_, before), (degree, value) in pairwise(steps)}


def _is_top(value: float, tolerance: float) -> bool:
    """The RFCs count up to 2^20."""
    near = any(abs(value / whole - 1) <= tolerance for whole in (1, 100))
    return near or (value >= 256 and value.is_integer() and int(value).bit_count() == 1)


def _shares(weights: Degrees) -> Degrees:
    total = math.fsum(weights.values()) or 1
    return {degree: weight / total for degree, weight in weights.items()}

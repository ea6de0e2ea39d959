"""Precodes and ensembles from their JSON form: the inverses of the `to_json` methods."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_DEGREE, MAX_NODE_TYPES
from raptorsim.arguments.values import check_integer, check_number, printable, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.json_text import fields_of, whole
from raptorsim.model import distribution, ensemble
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType
from raptorsim.model.precode import Precode

PAIR = re.compile(r"\(?\s*(-?[0-9]{1,30})\s*[,; ]\s*(-?[0-9]{1,30})\s*\)?")

NOTES = ("name", "source", "command")


def precode_from_json(value: Any) -> Precode:
    if isinstance(value, Mapping):
        fields = fields_of(value, "a precode", ["variables", "checks"], version=distribution.FORMAT_VERSION)
        return Precode(
            degrees_of(fields["variables"], "precode variables"), degrees_of(fields["checks"], "precode checks")
        )
    if isinstance(value, str) and (pair := PAIR.fullmatch(" ".join(value.split()))):
        value = [int(degree) for degree in pair.groups()]
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(
            f"a precode must be two degrees such as 3,60, or an object with variables and checks, not {shown(value)}"
        )
    return Precode.regular(*(check_integer("a precode degree", whole(d), 1, MAX_DEGREE) for d in value))


def ensemble_from_json(content: Any, name: str = "ensemble") -> Ensemble:
    refuse_other_kind(content, "levels", "this is a distribution, not an ensemble")
    fields = fields_of(content, "an ensemble", ["variables", "checks"], NOTES, ensemble.FORMAT_VERSION)
    variables = _nodes(fields["variables"], "variable", ["fraction", "channel", "degrees"])
    checks = _nodes(fields["checks"], "check", ["fraction", "degrees"])
    return Ensemble(
        tuple(VariableType(node["fraction"], whole(node["channel"]), node["degrees"]) for node in variables),
        tuple(CheckType(node["fraction"], node["degrees"]) for node in checks),
        **notes_of(fields, name),
    )


def refuse_other_kind(content: Any, key: str, message: str) -> None:
    keys = {str(key).lower() for key in content} if isinstance(content, Mapping) else set()
    if {"levels" if name == "stages" else name for name in keys} & {"levels", "variables"} == {key}:
        raise InputError(message)


def items_of(value: Any, what: str, most: int) -> list[Any]:
    # MATLAB writes a list of one as the item alone.
    items = [value] if isinstance(value, Mapping) else value
    if not isinstance(items, list | tuple):
        raise InputError(f"{what} must be a list of objects, not {shown(value)}")
    check_integer(f"the number of {what}", len(items), 1, most)
    return list(items)


def degrees_of(level: Any, what: str) -> dict[int, float]:
    if not isinstance(level, Mapping):
        raise InputError(f'{what} must map degrees to fractions, as in {{"2": 0.5}}, not {shown(level)}')
    weights = {}
    for key, weight in level.items():
        digits = re.fullmatch(r"(-?[0-9]{1,30})(\.0)?", key.strip()) if isinstance(key, str) else None
        degree = check_integer(f"{what}: a degree", int(digits[1]) if digits else whole(key), 1, MAX_DEGREE)
        if degree in weights:
            raise InputError(f"{what}: degree {degree} is repeated")
        weights[degree] = weight
    return weights


def _nodes(value: Any, kind: str, keys: list[str]) -> list[dict[str, Any]]:
    nodes = []
    for number, item in enumerate(items_of(value, f"{kind}s", MAX_NODE_TYPES), 1):
        node = fields_of(item, f"{kind} {number}", keys)
        degrees = node["degrees"].tolist() if isinstance(node["degrees"], np.ndarray) else node["degrees"]
        if not isinstance(degrees, list | tuple):
            raise InputError(f"{kind} {number}: degrees must be a list by edge type, not {shown(degrees)}")
        fraction = check_number(f"{kind} {number}: fraction", node["fraction"], 0, MAX_DEGREE)
        nodes.append({**node, "fraction": fraction, "degrees": tuple(map(whole, degrees))})
    return nodes


def notes_of(fields: dict[str, Any], name: str) -> dict[str, str]:
    """Free text, which tables and plots show on one line."""
    notes = {key: fields.get(key, "") for key in NOTES}
    for key, text in notes.items():
        if not isinstance(text, str):
            raise InputError(f"{key} must be text, not {shown(text)}")
    notes = {key: printable(text) for key, text in notes.items()}
    return {**notes, "name": notes["name"] or name}

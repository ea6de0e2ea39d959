"""Distributions, precodes and ensembles from their JSON form: the inverses of the `to_json` methods."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_DEGREE, MAX_LEVELS, MAX_NODE_TYPES, MIN_K
from raptorsim.arguments.values import check_integer, check_list, check_number, printable, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.json_text import fields_of, whole
from raptorsim.formats.containers.text import located
from raptorsim.link.modulation import Modulation
from raptorsim.model import distribution, ensemble
from raptorsim.model.degrees import Degrees
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType
from raptorsim.model.precode import Precode
from raptorsim.model.receiver import Receiver
from raptorsim.model.stages import MAX_STAGES, Stage, StreamBase

PAIR = re.compile(r"\(?\s*(-?[0-9]{1,30})\s*[,; ]\s*(-?[0-9]{1,30})\s*\)?")

_NOTES = ("name", "source", "command")
_SETTINGS: tuple[str, ...] = ("modulation", "design_esn0_db", "precode", "published_efficiency")
_SETTINGS += ("demapping", "stream_version", "base", "shorter", "decks", "crc", "receiver", "design_k", "design_crc")


def distribution_from_json(content: Any, name: str = "custom") -> Distribution:
    _refuse_other_kind(content, "variables", "this is an ensemble or a precode, not a distribution")
    if isinstance(content, Mapping) and content and all(str(key).isdigit() for key in content):
        raise InputError('degrees belong in a list of levels, as in {"levels": [{"1": 0.1, "2": 0.9}]}')
    staged = isinstance(content, Mapping) and "stages" in (str(key).strip().lower() for key in content)
    what, required = ("a staged distribution", "stages") if staged else ("a distribution", "levels")
    fields = fields_of(content, what, [required], _SETTINGS + _NOTES, distribution.FORMAT_VERSION)
    if staged:
        fields["stages"], fields["levels"] = _stages(fields["stages"])
    else:
        fields["levels"] = _levels(fields["levels"])
    if isinstance(fields.get("modulation"), Mapping):
        fields["modulation"] = Modulation.from_json(dict(fields["modulation"]))
    if "receiver" in fields:
        options = fields_of(fields["receiver"], "the receiver", [], Receiver.options())
        fields["receiver"] = Receiver(**{name: whole(value) for name, value in options.items()})
    if "precode" in fields:
        fields["precode"] = precode_from_json(fields["precode"])
    if "base" in fields:
        fields["base"] = StreamBase(**_base_fields(fields["base"], "the base"))
    if "shorter" in fields:
        items = _items_of(fields["shorter"], "shorter", MAX_STAGES)
        bases = [_base_fields(item, "a shorter base", "below_k") for item in items]
        fields["shorter"] = tuple((base.pop("below_k"), StreamBase(**base)) for base in bases)
    for key in fields.keys() & {"decks", "stream_version", "crc", "design_k", "design_crc"}:
        fields[key] = _whole_numbers(fields[key])
    if "published_efficiency" in fields:
        fields["published_efficiency"] = check_number("published_efficiency", fields["published_efficiency"], 0, 1)
    notes = _notes_of(fields, name)
    design = Distribution(**{**_made_for(notes.get("command", "")), **fields, **notes})
    if fields.get("stream_version", design.stream_version) != design.stream_version:
        raise InputError(f"stages, decks and a base need stream_version {design.stream_version}")
    return design


def precode_from_json(value: Any) -> Precode:
    if isinstance(value, Mapping):
        fields = fields_of(value, "a precode", ["variables", "checks"], version=distribution.FORMAT_VERSION)
        variables, checks = (_degrees_of(fields[side], f"precode {side}") for side in ("variables", "checks"))
        return Precode(variables, checks)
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
    _refuse_other_kind(content, "levels", "this is a distribution, not an ensemble")
    fields = fields_of(content, "an ensemble", ["variables", "checks"], _NOTES, ensemble.FORMAT_VERSION)
    variables = _nodes(fields["variables"], "variable", ["fraction", "channel", "degrees"])
    checks = _nodes(fields["checks"], "check", ["fraction", "degrees"])
    return Ensemble(
        tuple(VariableType(node["fraction"], whole(node["channel"]), node["degrees"]) for node in variables),
        tuple(CheckType(node["fraction"], node["degrees"]) for node in checks),
        **_notes_of(fields, name),
    )


def _base_fields(value: Any, what: str, *more: str) -> dict[str, Any]:
    fields = fields_of(value, what, [*more, "checks", "outputs"], ["seed", "staircase"])
    return {key: item if key == "staircase" else _whole_numbers(item) for key, item in fields.items()}


def _made_for(command: str) -> dict[str, Any]:
    """Before version 3, only the command that made a design says its k and CRC."""
    k, crc = re.search(r" -k (\d{2,6})(?!\S)", command), re.search(r" --crc (16|24)(?!\S)", command)
    if not command.startswith("raptorsim optimize ") or k is None or int(k[1]) < MIN_K:
        return {}
    return {"design_k": int(k[1]), "design_crc": crc and int(crc[1])}


def _levels(value: Any) -> tuple[Degrees, ...]:
    return tuple(_degrees_of(level, f"level {i}") for i, level in enumerate(_items_of(value, "levels", MAX_LEVELS), 1))


def _stages(value: Any) -> tuple[tuple[Stage, ...], tuple[Degrees, ...]]:
    """The stages that end, and the levels of the last."""
    items, stages = _items_of(value, "stages", MAX_STAGES), []
    for number, item in enumerate(items, 1):
        with located(f"stage {number}"):
            fields = fields_of(item, "it", [], ["length", "levels", "systematic"])
            if "levels" in fields:
                fields["levels"] = _levels(fields["levels"])
            if number == len(items):
                if "length" in fields or fields.get("systematic", False) is not False:
                    raise InputError("the last stage goes on for ever, so it has levels alone")
                fields["length"] = 1
            stages.append(Stage(**fields))
    return tuple(stages[:-1]), stages[-1].levels


def _whole_numbers(value: Any) -> Any:
    return tuple(map(_whole_numbers, value)) if isinstance(value, list | tuple) else whole(value)


def _refuse_other_kind(content: Any, key: str, message: str) -> None:
    keys = {str(key).lower() for key in content} if isinstance(content, Mapping) else set()
    if {"levels" if name == "stages" else name for name in keys} & {"levels", "variables"} == {key}:
        raise InputError(message)


def _items_of(value: Any, what: str, most: int) -> list[Any]:
    # MATLAB writes a list of one as the item alone.
    return check_list(what, [value] if isinstance(value, Mapping) else value, most)


def _degrees_of(level: Any, what: str) -> dict[int, float]:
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
    for number, item in enumerate(_items_of(value, f"{kind}s", MAX_NODE_TYPES), 1):
        node = fields_of(item, f"{kind} {number}", keys)
        degrees = node["degrees"].tolist() if isinstance(node["degrees"], np.ndarray) else node["degrees"]
        if not isinstance(degrees, list | tuple):
            raise InputError(f"{kind} {number}: degrees must be a list by edge type, not {shown(degrees)}")
        fraction = check_number(f"{kind} {number}: fraction", node["fraction"], 0, MAX_DEGREE)
        nodes.append({**node, "fraction": fraction, "degrees": tuple(map(whole, degrees))})
    return nodes


def _notes_of(fields: dict[str, Any], name: str) -> dict[str, str]:
    """Free text, which tables and plots show on one line."""
    notes = {key: fields.get(key, "") for key in _NOTES}
    for key, text in notes.items():
        if not isinstance(text, str):
            raise InputError(f"{key} must be text, not {shown(text)}")
    notes = {key: printable(text) for key, text in notes.items()}
    return {**notes, "name": notes["name"] or name}

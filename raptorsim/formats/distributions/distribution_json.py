"""A distribution from its JSON form: the inverse of `Distribution.to_json`."""

import re
from collections.abc import Mapping
from typing import Any

from raptorsim.arguments.limits import MAX_LEVELS, MIN_K
from raptorsim.arguments.values import check_number, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.json_text import fields_of, whole
from raptorsim.formats.distributions.json_forms import (
    NOTES,
    degrees_of,
    items_of,
    notes_of,
    precode_from_json,
    refuse_other_kind,
)
from raptorsim.link.modulation import Modulation
from raptorsim.model.degrees import Degrees
from raptorsim.model.distribution import FORMAT_VERSION, Distribution
from raptorsim.model.receiver import Receiver
from raptorsim.model.stages import MAX_STAGES, Stage, StreamBase

_SETTINGS: tuple[str, ...] = ("modulation", "design_esn0_db", "precode", "published_efficiency")
_SETTINGS += ("demapping", "stream_version", "base", "shorter", "decks", "crc", "receiver", "design_k", "design_crc")


def distribution_from_json(content: Any, name: str = "custom") -> Distribution:
    refuse_other_kind(content, "variables", "this is an ensemble or a precode, not a distribution")
    if isinstance(content, Mapping) and content and all(str(key).isdigit() for key in content):
        raise InputError('degrees belong in a list of levels, as in {"levels": [{"1": 0.1, "2": 0.9}]}')
    staged = isinstance(content, Mapping) and "stages" in (str(key).strip().lower() for key in content)
    what, required = ("a staged distribution", "stages") if staged else ("a distribution", "levels")
    fields = fields_of(content, what, [required], _SETTINGS + NOTES, FORMAT_VERSION)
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
        items = items_of(fields["shorter"], "shorter", MAX_STAGES)
        bases = [_base_fields(item, "a shorter base", "below_k") for item in items]
        fields["shorter"] = tuple((base.pop("below_k"), StreamBase(**base)) for base in bases)
    for key in fields.keys() & {"decks", "stream_version", "crc", "design_k", "design_crc"}:
        fields[key] = _whole_numbers(fields[key])
    if "published_efficiency" in fields:
        fields["published_efficiency"] = check_number("published_efficiency", fields["published_efficiency"], 0, 1)
    notes = notes_of(fields, name)
    design = Distribution(**{**_made_for(notes.get("command", "")), **fields, **notes})
    if fields.get("stream_version", design.stream_version) != design.stream_version:
        raise InputError(f"stages, decks and a base need stream_version {design.stream_version}")
    return design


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
    return tuple(degrees_of(level, f"level {i}") for i, level in enumerate(items_of(value, "levels", MAX_LEVELS), 1))


def _stages(value: Any) -> tuple[tuple[Stage, ...], tuple[Degrees, ...]]:
    """The stages that end, and the levels of the last."""
    items, stages = items_of(value, "stages", MAX_STAGES), []
    for number, item in enumerate(items, 1):
        try:
            if not isinstance(item, Mapping):
                raise InputError(f"it must be an object with length and levels, not {shown(item)}")
            fields = fields_of(item, "it", [], ["length", "levels", "systematic"])
            if "levels" in fields:
                fields["levels"] = _levels(fields["levels"])
            if number == len(items):
                if "length" in fields or fields.get("systematic", False) is not False:
                    raise InputError("the last stage goes on for ever, so it has levels alone")
                fields["length"] = 1
            stages.append(Stage(**fields))
        except InputError as error:
            raise InputError(f"stage {number}: {error}") from None
    return tuple(stages[:-1]), stages[-1].levels


def _whole_numbers(value: Any) -> Any:
    return tuple(map(_whole_numbers, value)) if isinstance(value, list | tuple) else whole(value)

"""A distribution from its JSON form: the inverse of `Distribution.to_json`."""

from collections.abc import Mapping
from typing import Any

from raptorsim.arguments.limits import MAX_LEVELS
from raptorsim.arguments.values import check_number
from raptorsim.errors import InputError
from raptorsim.formats.json_forms import NOTES, degrees_of, items_of, notes_of, precode_from_json, refuse_other_kind
from raptorsim.formats.json_text import fields_of
from raptorsim.model import distribution
from raptorsim.model.distribution import Distribution

_SETTINGS = ("modulation", "design_esn0_db", "precode", "published_efficiency")


def distribution_from_json(content: Any, name: str = "custom") -> Distribution:
    refuse_other_kind(content, "variables", "this is an ensemble or a precode, not a distribution")
    if isinstance(content, Mapping) and content and all(str(key).isdigit() for key in content):
        raise InputError('degrees belong in a list of levels, as in {"levels": [{"1": 0.1, "2": 0.9}]}')
    fields = fields_of(content, "a distribution", ["levels"], _SETTINGS + NOTES, distribution.FORMAT_VERSION)
    levels = items_of(fields["levels"], "levels", MAX_LEVELS)
    fields["levels"] = tuple(degrees_of(level, f"level {i}") for i, level in enumerate(levels, 1))
    if "precode" in fields:
        fields["precode"] = precode_from_json(fields["precode"])
    if "published_efficiency" in fields:
        fields["published_efficiency"] = check_number("published_efficiency", fields["published_efficiency"], 0, 1)
    return Distribution(**{**fields, **notes_of(fields, name)})

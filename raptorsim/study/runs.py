"""A study's `[[run]]` tables, with their defaults and sweeps, as calls of `simulate` and `ber`."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raptorsim.api.planning import COMMANDS, keywords_of
from raptorsim.arguments.limits import MAX_STUDY_CURVES
from raptorsim.arguments.values import check_choice, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.json_text import whole
from raptorsim.formats.containers.source import file_named
from raptorsim.formats.containers.text import located
from raptorsim.formats.loading import is_modulation_name, preset_names
from raptorsim.formats.notes import note
from raptorsim.link.channels import CHANNELS
from raptorsim.study.toml_tables import entries, listed, text_of

# These belong to the whole study, or take Python objects.
_NOT_OF_A_RUN = {"out", "workers", "scheduler", "progress", "on_point", "receiver", "decoder", "timeline"}
_OWN_KEYS = ("name", "label", "command", "best", "cases")
# A plain list is one value of these, and only a list of lists sweeps.
_TAKE_LISTS = ("snr", "ebn0", "probability", "target_fer", "rounds", "puncture", "precode", "interference")
_PATHS = ("dist", "matrix", "precode", "modulation", "channel", "base_graph")
_FRACTIONS = ("rate", "first_rate", "scale", "step")
# A case that gives one of a group takes the place of its run's others, which could not go with it.
_RIVALS = (
    {"dist", "code", "matrix"},
    {"snr", "ebn0", "probability", "target_fer"},
    {"rate", "symbols"},
    {"rate", "mcs"},
)
# These can go together, but a run that gives one does not take the default of the other.
_LENGTHS = {"symbols", "mcs"}
_SWITCHES = ("density_evolution", "cold_start")


@dataclass(frozen=True)
class Call:
    """One curve of the run `name`. With `best`, only the best of the points that share a `label` and a place count."""

    name: str
    command: str
    options: dict[str, Any]
    swept: dict[str, Any]
    label: str | None
    best: bool

    @property
    def source(self) -> str:
        """The kind of its points."""
        return "target" if "target_fer" in self.options else self.command

    def __str__(self) -> str:
        return ", ".join([self.name, *(f"{key.replace('_', '-')} = {value}" for key, value in self.swept.items())])


def calls_of(tables: list[Any], defaults: Any, folder: Path) -> list[Call]:
    with located("defaults"):
        shared = entries(defaults, {"command", *(key for command in COMMANDS for key in _keys_of(command))})
    calls: list[Call] = []
    for number, table in enumerate(tables, 1):
        name = table.get("name") if isinstance(table, dict) else None
        with located(f"run {shown(name or number)}"):
            calls += _calls(table, shared, folder, f"run {number}", MAX_STUDY_CURVES - len(calls))
    return calls


def _keys_of(command: str) -> set[str]:
    keys = keywords_of(command) - _NOT_OF_A_RUN
    return keys | {"no_de"} if "density_evolution" in keys else keys


def _calls(table: Any, shared: dict[str, Any], folder: Path, unnamed: str, room: int) -> Iterator[Call]:
    given = table.get("command", shared.get("command")) if isinstance(table, dict) else "ber"
    if given is None:
        raise InputError('the key command is missing: write command = "simulate", "ber" or "goodput"')
    keys = _keys_of(command := check_choice("command", given, COMMANDS))
    run = entries(table, {*keys, *_OWN_KEYS})
    if not isinstance(best := run.get("best", False), bool):
        raise InputError(f"best must be true or false, not {shown(best)}")
    with located("cases"):
        cases = [entries(case, keys) for case in listed(run.get("cases", {}))] or [{}]
    name, label = text_of(run, "name", unnamed), text_of(run, "label", "")
    for case in cases:
        options = {key: value for key, value in _options(shared, run, case, name).items() if key in keys}
        sweeps = {key: values for key, values in options.items() if _is_sweep(key, values)}
        if (room := room - math.prod(map(len, sweeps.values()))) < 0:
            raise InputError(
                f"the sweep over {', '.join(sweeps) or 'cases'} takes the study past {MAX_STUDY_CURVES} curves"
            )
        for values in itertools.product(*sweeps.values()):
            own = options | dict(zip(sweeps, values, strict=True))
            swept = {key: own[key] for key in [*case, *sweeps] if key in own}
            yield Call(name, command, _keywords(own, folder), swept, _filled(label, own) or None, best)


def _over(below: dict[str, Any], above: dict[str, Any], groups: Iterable[set[str]]) -> dict[str, Any]:
    dropped = {key for group in groups if any(above.get(one, False) is not False for one in group) for key in group}
    return {key: value for key, value in below.items() if key not in dropped} | above


def _options(shared: dict[str, Any], run: dict[str, Any], case: dict[str, Any], name: str) -> dict[str, Any]:
    """`false` takes an option away."""
    own = _over(run, case, _RIVALS)
    options = _over(shared, own, (*_RIVALS, _LENGTHS))
    for key in _LENGTHS & _over(shared, own, _RIVALS).keys() - options.keys():
        note(f"{name} sets its own length, so it does not take the default {key}; repeat that in the run to have both")
    return {key: value for key, value in options.items() if value is not False or key in _SWITCHES}


def _is_sweep(key: str, value: Any) -> bool:
    if value == []:
        raise InputError(f"{key} is an empty list")
    if key == "precode" and isinstance(value, list) and isinstance(value[0], str):
        return True
    return isinstance(value, list) and (key not in _TAKE_LISTS or isinstance(value[0], list))


def _keywords(options: dict[str, Any], folder: Path) -> dict[str, Any]:
    keywords = {
        key: list(map(whole, value)) if isinstance(value, list) else whole(value) for key, value in options.items()
    }
    for key, value in keywords.items():
        if isinstance(value, str) and key in _PATHS:
            keywords[key] = _located(value, folder)
        elif (
            isinstance(value, str) and key in _FRACTIONS and (parts := re.fullmatch(r"(\d{1,9})/([1-9]\d{0,8})", value))
        ):
            keywords[key] = int(parts[1]) / int(parts[2])
    if "no_de" in keywords:
        keywords["density_evolution"] = not keywords.pop("no_de")
    return keywords


def _located(value: str, folder: Path) -> str:
    """A file's name counts from the study's folder, even where the working folder has such a file too."""
    for other in re.findall(r"[:,](?:labels|probabilities)=([^:,]+)", value):
        value = value.replace(f"={other}", f"={(folder / other).absolute()}") if (folder / other).is_file() else value
    beside = value if value.startswith("~") else str(folder / value)
    is_file = file_named(beside) or file_named(value) or re.fullmatch(r"[\w./\\ -]+\.[a-z]{2,5}", value, re.I)
    is_name = value.strip().lower() in preset_names() or is_modulation_name(value) or value.strip().lower() in CHANNELS
    return beside if is_file and not is_name else value


def _filled(label: str, options: dict[str, Any]) -> str:
    def value_of(match: re.Match[str]) -> str:
        key, before = match[1].replace("-", "_"), label[: match.start()]
        in_formula = len(re.findall(r"(?<!\\)\$", before)) % 2 and "$" in label[match.end() :]
        if in_formula and (key not in options or re.search(r"([_^}]|\\[a-zA-Z]+)$", before)):
            return match[0]  # a group of the formula, as in $N_{max}$
        if key not in options:
            raise InputError(f"the label names {match[0]}, which this run does not set")
        return str(options[key])

    return re.sub(r"\{([a-z][\w-]+|k)\}", value_of, label)

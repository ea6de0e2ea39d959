"""Python arguments as a command line."""

import json
import os
import shlex
from collections.abc import Mapping
from typing import Any

from raptorsim.formats.distributions.soliton import names_soliton
from raptorsim.formats.loading import load_distribution, preset_names
from raptorsim.link.channel import ChannelModel
from raptorsim.model.distribution import Distribution
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.precode import Precode
from raptorsim.model.receiver import Receiver

# They say how a command runs, and change no frame.
HOW_TO_RUN = ("max_time", "workers", "scheduler", "out", "progress")
# Stands for the run's own matrix, which its results file holds.
SAVED_MATRIX = "the saved matrix"


def saved_options(given: Mapping[str, Any]) -> dict[str, Any] | None:
    """Loaded options as JSON values that need no other file. None if one exists only in the user's script."""
    flat: dict[str, Any] = {}
    for name, value in given.items():
        if isinstance(value, Receiver | ChannelModel):
            flat = (value.given if isinstance(value, Receiver) else value.settings) | flat
        elif value is not None and name not in HOW_TO_RUN:
            flat[name] = value
    try:
        return dict(json.loads(json.dumps(flat, default=spelt)))
    except TypeError:
        return None


def spelt(value: Any) -> Any:
    """An object as the JSON value of its option."""
    if isinstance(value, ParityCheckMatrix) or (isinstance(value, Precode) and value.matrix):
        return SAVED_MATRIX
    if isinstance(value, Distribution) and _is_built_in(value):
        return value.name
    if hasattr(value, "to_json"):
        return _without_origin(value.to_json())
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"no option takes a {type(value).__name__}")


def _is_built_in(design: Distribution) -> bool:
    return names_soliton(design.name) or (design.name in preset_names() and load_distribution(design.name) == design)


def _without_origin(content: Any) -> Any:
    is_described = isinstance(content, dict)
    return {key: content[key] for key in content if key not in ("source", "command")} if is_described else content


def command_line(arguments: Mapping[str, Any], defaults: Mapping[str, Any]) -> str:
    """Checked arguments as flags, leaving out those at their default."""
    given = {name: value for name, value in arguments.items() if value is not None and value != defaults[name]}
    return shlex.join(["raptorsim", "optimize", *flags_of(given)])


def flags_of(arguments: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in arguments.items():
        flag = "-k" if name == "k" else "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
        elif (text := text_of(value)).startswith("-"):
            words.append(f"{flag}={text}")
        else:
            words += [flag, text]
    return words


def as_given(given: object, loaded: Any, out: str | os.PathLike[str] | None) -> Any:
    """A name or a path as it was given. An object, or a file that the result replaces, is spelt out."""
    if given is None:
        return None
    if isinstance(given, str | os.PathLike) and "\n" not in (text := os.fspath(given)):
        replaced = out is not None and os.path.realpath(text) == os.path.realpath(out)
        if not replaced:
            return text
    return _without_origin(loaded.to_json())


def text_of(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(text_of, value))
    if isinstance(value, dict):
        return json.dumps(value, separators=(",", ":"))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

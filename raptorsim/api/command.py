"""Python arguments as a command line."""

import json
import os
import shlex
from collections.abc import Mapping
from typing import Any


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
        elif (text := _text(value)).startswith("-"):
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
    content = loaded.to_json()
    if isinstance(content, dict):
        return {key: value for key, value in content.items() if key not in ("source", "command")}
    return content


def _text(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_text, value))
    if isinstance(value, dict):
        return json.dumps(value, separators=(",", ":"))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

"""The tables of a TOML file, whose errors name the key."""

import sys
from collections.abc import Collection
from typing import Any

from raptorsim.arguments.values import printable, shown, suggestion
from raptorsim.errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))  # as text from a web page has them
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {printable(str(error))[:200]}") from None


def entries(table: Any, known: Collection[str]) -> dict[str, Any]:
    """With keys as Python spells them: `max-time`, `--max-time` and `max_time` are one."""
    if not isinstance(table, dict):
        raise InputError(f"this must be a table of keys, not {shown(table)}")
    found: dict[str, Any] = {}
    for key, value in table.items():
        name = key.lstrip("-").replace("-", "_")
        if name not in known:
            hint = suggestion(name[:100], known).replace("_", "-")
            raise InputError(f"the key {printable(shown(key))} is not known here{hint}")
        if name in found:
            raise InputError(f"the key {key} is given twice")
        found[name] = value
    return found


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def text_of(table: dict[str, Any], key: str, default: str | None = None) -> str:
    if key not in table and default is None:
        raise InputError(f"the key {key} is missing")
    if not isinstance(value := table.get(key, default), str):
        raise InputError(f"{key} must be text in quotes, not {shown(value)}")
    return value

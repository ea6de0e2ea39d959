"""Strict JSON: nothing in the text is dropped, and nothing but numbers passes for one."""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any, NoReturn

from raptorsim.arguments.limits import MAX_NESTING
from raptorsim.arguments.values import check_integer, shown, suggestion
from raptorsim.errors import InputError
from raptorsim.formats.containers.text import line_at

_STRING_OR_BRACKET = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[\[\]{}]', re.S)


def looks_like_json(text: str) -> bool:
    """LaTeX and the titles of tables may begin with a bracket too."""
    return bool(re.match(r"""\s*(\{\s*(["'}“]|\w+\s*:|$)|\[\s*([-\d\[\]{"]|$))""", text))


def parse_json(text: str) -> Any:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_NESTING:
            raise InputError(f"line {line_at(text, token.start())}: nesting is deeper than {MAX_NESTING}")
    try:
        return json.loads(text, object_pairs_hook=_unique, parse_constant=_not_a_number, parse_int=_integer)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({_cause(error)})") from None


def fields_of(
    content: Any, what: str, required: Collection[str], optional: Collection[str] = (), version: int = 0
) -> dict[str, Any]:
    """The entries of an object by lower-case key, without nulls. `version` is the newest one understood."""
    if not isinstance(content, Mapping):
        raise InputError(
            f"{what} must be an object with {' and '.join(required) or ', '.join(optional)}, not {shown(content)}"
        )
    fields = _unique([(str(key).strip().lower(), value) for key, value in content.items()])
    # First, because a newer file has keys that are unknown here.
    found = fields.pop("version", None) if version else None
    if found is not None and check_integer("version", whole(found), 1, 10**9) > version:
        raise InputError(f"format version {found} is newer than this raptorsim reads ({version}); upgrade it")
    known = [*required, *optional]
    for key in fields:
        if key not in known:
            hint = suggestion(key, known) or f"; the keys are {', '.join(known)}"
            raise InputError(f"{what} has an unknown key {shown(key)}{hint}")
    for key in required:
        if fields.get(key) is None:
            raise InputError(f"{what} has no {shown(key)}")
    return {key: value for key, value in fields.items() if value is not None}


def whole(value: Any) -> Any:
    """3 for 3.0, which is how some programs write every number; anything else unchanged."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        return "it allows no comments"
    if before.endswith(",") and after.startswith(("]", "}")):
        return "a comma follows the last item"
    if not after:
        return "the text ends early"
    return error.msg.removesuffix(" at").removesuffix(" starting") + f" at {shown(after[:12])}"


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"degree {key[:20]} is repeated" if key.isdigit() else f"key {shown(key)} is repeated")
        content[key] = value
    return content


def _not_a_number(word: str) -> NoReturn:
    raise InputError(f"{word} is not a number that JSON allows")


def _integer(digits: str) -> int:
    if len(digits) > 30:
        raise InputError(f"the number {shown(digits)} is too long")
    return int(digits)

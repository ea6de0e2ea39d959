"""What a user's own class or function is known by: its name, source and plain fields, and probes of what it returns.

A probe has a letter, or mark, for each result. A capital is one that rounding could change. After many of those come
an @ and a digest of how the CPU rounds.
"""

import ast
import contextlib
import functools
import hashlib
import inspect
import linecache
import os
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

FEW = 2
# Numbers that differ by a step get other marks. Within a twentieth of a step of the border, they are unsure.
_STEP, _SURE, _SUMS = 1e-4, 0.45, 16


def identity_of(part: object) -> dict[str, Any]:
    """As plain JSON values."""
    plain = {name: plain_form(value) for name, value in _fields_of(part).items() if _is_plain(value)}
    code = inspect.unwrap(getattr(part, "func", part) if isinstance(part, functools.partial) else part)  # type: ignore[arg-type]
    kinds = type(owner := getattr(code, "__self__", code)).__mro__
    sources = {text for defined in (owner, *kinds) for text in _definitions(defined)}
    name = getattr(code, "__name__", type(code).__name__)
    return {"name": str(name), "fields": plain, "source": digest_of(sorted(sources))}


def plain_form(value: Any) -> Any:
    """Without the last digits of a float, which a CPU may compute otherwise, and with a digest for a long text."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and np.isfinite(value):
        return float(f"{value:.10g}")
    if value is None or isinstance(value, int):
        return value
    members = _members(value)
    text = str(value if members is None else tuple(map(plain_form, members)))
    return text if len(text) <= 40 else f"#{digest_of(text)[:8]}"


def marks_of_arrays(part: object) -> str:
    """Of the fields that hold arrays of numbers, of which a probe may meet only a stretch."""
    marks = ""
    for value in _fields_of(part).values():
        with contextlib.suppress(Exception):
            marks += marks_of(value) if hasattr(value, "__array__") and not _is_plain(value) else ""
    return marks


def marks_of(values: Any) -> str:
    """For a few sums of real or complex values with fixed random weights. Each holds their size too."""
    flat = np.nan_to_num(np.array(values, complex).ravel().view(float)).clip(-1e100, 1e100)
    size, weights = np.sqrt((flat**2).sum()) or 1, np.random.Generator(np.random.PCG64(0)).uniform(-1, 1, len(flat))
    sums = np.bincount(np.arange(len(flat)) % _SUMS, flat * weights, _SUMS) / size
    steps = (sums + np.log(size) * np.linspace(1, 2, _SUMS)) / _STEP
    return "".join(mark(round(x), abs(x - round(x)) < _SURE) for x in steps.tolist())


def mark(number: int, is_sure: bool) -> str:
    return chr(ord("a" if is_sure else "A") + number % 26)


def as_known(probes: Iterable[str], known: Sequence[str]) -> tuple[str, ...]:
    """Each probe, or in its place a known one that differs from it only by rounding."""
    return tuple(own if own in known else next((old for old in known if _agree(own, old)), own) for own in probes)


def digest_of(content: Any) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def _agree(one: str, other: str) -> bool:
    (own, _, cpu), (old, _, old_cpu) = one.partition("@"), other.partition("@")
    pairs = list(zip(own, old, strict=False))
    changed = [x + y for x, y in pairs if x.lower() != y.lower()]
    if len(own) != len(old) or any(pair.islower() for pair in changed):
        return False
    if len({cpu, old_cpu} - {""}) == 1:  # a chaotic decoder has few sure marks, and only another CPU excuses the rest
        return len(changed) <= FEW
    return 4 * sum(x.islower() != y.islower() for x, y in pairs) <= len(pairs)


def _fields_of(part: Any) -> dict[str, Any]:
    """Without what a `cached_property` has worked out so far."""
    if isinstance(part, functools.partial):
        return _fields_of(part.func) | {str(place): value for place, value in enumerate(part.args)} | part.keywords
    if inspect.ismethod(part) or hasattr(part, "__wrapped__") or inspect.isroutine(part):
        return _fields_of(part.__self__) if inspect.ismethod(part) else {}
    declared = [item.name for item in fields(part)] if is_dataclass(part) else []
    names = [*declared, *getattr(part, "__dict__", ()), *getattr(type(part), "__slots__", ())]
    kept = [name for name in names if not isinstance(getattr(type(part), name, None), functools.cached_property)]
    return {name: getattr(part, name) for name in kept if name[:2] != "__" and hasattr(part, name)}


def _members(value: Any) -> Iterable[Any] | None:
    """Of a container, such as a part's settings; None for anything else."""
    if is_dataclass(value) and not isinstance(value, type):
        value = {item.name: getattr(value, item.name, None) for item in fields(value)}
    return value.items() if isinstance(value, dict) else value if isinstance(value, tuple | list) else None


def _is_plain(value: Any) -> bool:
    if (members := _members(value)) is not None:
        return all(map(_is_plain, members))
    return value is None or isinstance(value, int | float | str | np.integer | np.floating | np.bool_ | os.PathLike)


def _definitions(defined: Any) -> Iterable[str]:
    """The text of a user's class or function, less comments. `inspect.getsource` finds no class in a notebook."""
    if str(getattr(defined, "__module__", "")).partition(".")[0] == "raptorsim":
        return
    for member in vars(defined).values() if isinstance(defined, type) else [defined]:
        with contextlib.suppress(AttributeError, SyntaxError):
            code = inspect.unwrap(member).__code__
            linecache.checkcache(code.co_filename)
            for node in ast.walk(_parsed("".join(linecache.getlines(code.co_filename)))):
                if isinstance(node, ast.ClassDef | ast.FunctionDef | ast.Lambda):
                    first = min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])
                    is_there = first <= code.co_firstlineno <= (node.end_lineno or 0)
                    if is_there and getattr(node, "name", "<lambda>") == defined.__name__:
                        yield ast.unparse(node)


_parsed = functools.lru_cache(maxsize=1)(ast.parse)

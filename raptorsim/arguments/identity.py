"""What a user's own class or function is known by: its name, its fields, and a digest of the code that it runs.

Whatever could change a frame should change the identity. A needless change only starts a new experiment.
"""

import contextlib
import dis
import functools
import hashlib
import inspect
import math
import os
import re
import sys
import sysconfig
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})
_MUTATORS = {"append", "extend", "add", "update", "setdefault", "pop", "clear", "put"}
_ITEM_ASSIGNMENT = {"STORE_SUBSCR", "COPY", "DUP_TOP_TWO"}
_DEEPEST, _DEEPEST_IN_A_LIBRARY = 24, 2


def identity_of(part: object) -> dict[str, Any]:
    """As plain JSON values. Short fields stand as they are, and others as digests."""
    described, own = _Description(_package_of(part)), {} if inspect.isroutine(part) else _fields_of(part)
    name = getattr(part, "__name__", type(part).__name__)
    shown = {key: _short(described.of(value)) for key, value in own.items()}
    return {"name": str(name), "fields": shown, "source": _digest(described.of(part))}


def is_users(module: ModuleType | None) -> bool:
    """Whether it is a script or a module beside one, as opposed to an installed library or this package."""
    name = getattr(module, "__name__", "__main__")
    file = getattr(module, "__file__", None) or ""
    built_in = name in sys.builtin_module_names or name.partition(".")[0] == "raptorsim"
    return not built_in and not file.startswith(_LIBRARIES)


class _Description:
    """Values as nested lists of plain ones, following a user's code into all that it names."""

    def __init__(self, package: str) -> None:
        self._package, self._open, self._library_depth = package, list[int](), 0

    def of(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, str | os.PathLike):
            with contextlib.suppress(OSError, ValueError):
                if Path(value).is_file() and Path(value).stat().st_size:  # measurements may change under one name
                    return [Path(value).name, _digest(Path(value).read_bytes())]
            return str(value)
        if value is None or isinstance(value, int) or isinstance(value, float) and math.isfinite(value):
            return value
        if id(value) in self._open or len(self._open) > _DEEPEST:
            return type(value).__name__
        self._open.append(id(value))
        try:
            return self._composite(value)
        finally:
            self._open.pop()

    def _composite(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            content = self.of(value.tolist()) if value.dtype.hasobject else _digest(value.tobytes())
            return [value.dtype.str, value.shape, content]
        if isinstance(value, dict):
            return sorted(([self.of(key), self.of(item)] for key, item in value.items()), key=repr)
        if isinstance(value, list | tuple | set | frozenset):
            items = [self.of(item) for item in value]
            return items if isinstance(value, list | tuple) else sorted(items, key=repr)
        if isinstance(value, functools.partial | property | staticmethod | classmethod) or inspect.ismethod(value):
            names = ("func", "args", "keywords", "fget", "__func__", "__self__")
            return [self.of(getattr(value, name, None)) for name in names]
        if isinstance(value, CodeType):
            return [value.co_code.hex(), value.co_names, self.of(value.co_consts)]
        if isinstance(value, ModuleType):
            return [value.__name__, _source(value) if is_users(value) else None]
        if not isinstance(value, type) and hasattr(value, "__wrapped__"):  # as after numba.njit or functools.cache
            return self.of(value.__wrapped__)
        if isinstance(value, type | FunctionType):
            if not self._follows(value):
                return f"{value.__module__}.{value.__qualname__}"
            return self._class(value) if isinstance(value, type) else self._function(value)
        if self._follows(type(value)):
            return self.of([type(value), _fields_of(value)])
        self._library_depth += 1
        state = _fields_of(value) or _plain_attributes(value) if self._library_depth <= _DEEPEST_IN_A_LIBRARY else {}
        described = self.of([type(value), state or re.sub(r" at 0x\w+", "", repr(value))])
        self._library_depth -= 1
        return described

    def _follows(self, code: Any) -> bool:
        """The package of the part itself is the user's even where it is installed."""
        return is_users(sys.modules.get(code.__module__ or "")) or _package_of(code) == self._package != "raptorsim"

    def _class(self, kind: type) -> list[Any]:
        generated = ("_abc_impl", *(("__init__",) if is_dataclass(kind) else ()))
        members = {
            name: member.func if isinstance(member, functools.cached_property) else member
            for name, member in vars(kind).items()
            if name not in generated and (name[:2] != "__" or name in ("__init__", "__post_init__", "__call__"))
        }
        return [kind.__name__, self.of(kind.__bases__), self.of(members)]

    def _function(self, function: FunctionType) -> list[Any]:
        """By its bytecode, which is what runs even after its file was edited, and which a notebook has too."""
        outside = dict(function.__globals__)
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):
                outside[name] = cell.cell_contents
        read, changed = _names_in(function.__code__)
        named = {name: outside[name] for name in read - changed if name in outside}
        return self.of([function.__code__, function.__defaults__, function.__kwdefaults__, named])


def _names_in(code: CodeType) -> tuple[set[str], set[str]]:
    """The outer names that it reads, and those that it changes, such as a count of its calls."""
    steps, read, changed = list(dis.get_instructions(code)), set(), set()
    for step, following, third in zip(steps, steps[1:], [*steps[2:], steps[-1]], strict=False):
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and step.argval not in code.co_cellvars:
            read.add(step.argval)
            is_method = following.opname in ("LOAD_ATTR", "LOAD_METHOD") and following.argval in _MUTATORS
            if is_method or following.opname.startswith("LOAD_") and third.opname in _ITEM_ASSIGNMENT:
                changed.add(step.argval)
        elif step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
            changed.add(step.argval)
    for inner in (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType)):
        read, changed = read | inner[0], changed | inner[1]
    return read, changed


def _fields_of(value: Any) -> dict[str, Any]:
    """Without what a `cached_property` has worked out so far."""
    declared = [item.name for item in fields(value)] if is_dataclass(value) else []
    names = [*declared, *getattr(value, "__dict__", ()), *getattr(type(value), "__slots__", ())]
    kept = [name for name in names if not isinstance(getattr(type(value), name, None), functools.cached_property)]
    return {name: getattr(value, name) for name in kept if name[:2] != "__" and hasattr(value, name)}


def _plain_attributes(value: Any) -> dict[str, Any]:
    """The settings of a compiled object, such as another package's decoder."""
    found = {}
    for name in dir(value):
        with contextlib.suppress(Exception):
            if name[0] != "_" and isinstance(item := getattr(value, name), int | float | str):
                found[name] = item
    return found


def _package_of(value: Any) -> str:
    return str(getattr(value, "__module__", "")).partition(".")[0]


def _source(module: ModuleType) -> str | None:
    with contextlib.suppress(OSError, TypeError):
        return inspect.getsource(module)
    return None


def _short(described: Any) -> Any:
    return described if not isinstance(described, list) and len(str(described)) <= 40 else f"#{_digest(described)[:8]}"


def _digest(content: Any) -> str:
    return hashlib.sha256(content if isinstance(content, bytes) else repr(content).encode()).hexdigest()[:16]

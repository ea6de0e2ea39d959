"""A hash of all that is compiled into a kernel, found by following the names that its code uses.

numba notices a change only in a kernel's own file, though it also compiles in helpers, constants and
the field order of named tuples from other files.
"""

import enum
import hashlib
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

# These files teach numba operators, which a kernel uses without naming them.
_SOURCES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
_EXTENSIONS = hashlib.sha256(b"".join(source for source in _SOURCES if b"numba.extending" in source)).digest()
# Their versions stand for their code.
_LIBRARIES = {"builtins", "llvmlite", "math", "numba", "numpy", "operator", "typing"}


def fingerprint(*values: Any) -> bytes:
    """Equal in every process that has the same code and constants behind `values`."""
    return hashlib.sha256(_EXTENSIONS + repr(list(_facts(values, set()))).encode()).digest()


def _facts(value: Any, seen: set[Any]) -> Iterator[Any]:
    yield type(value).__name__
    if isinstance(value, np.ndarray | np.generic):
        yield str(value.dtype), value.shape, value.tobytes()
    elif isinstance(value, int | float | complex | str | bytes | range | enum.Enum | np.dtype):
        yield repr(value)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, tuple | list):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _facts(item, seen)
    elif (parts := _parts(value, seen)) is not None:
        yield from _facts(parts, seen)


def _parts(value: Any, seen: set[Any]) -> Any:
    if isinstance(value, dict):
        return list(value.items())
    if is_jitted(value):
        return value.py_func, value.targetoptions
    if isinstance(getattr(value, "definition", None), FunctionType):  # an intrinsic
        return value.definition
    if isinstance(value, slice):  # from Python 3.14 on, `a[1:]` is one constant
        return value.start, value.stop, value.step
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_freevars
    if isinstance(value, types.Type):
        return str(value), getattr(value, "instance_class", None), getattr(value, "types", None)
    if not isinstance(value, FunctionType | type) or _is_library(value.__module__) or value in seen:
        return getattr(value, "__name__", None)
    seen.add(value)
    if isinstance(value, type):
        members = list(value) if issubclass(value, enum.Enum) else None
        return value.__name__, getattr(value, "_fields", None), getattr(value, "_field_defaults", None), members
    named = _looked_up(sorted(_names(value.__code__)), value.__globals__, set())
    return value.__code__, value.__defaults__, [cell.cell_contents for cell in value.__closure__ or ()], list(named)


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _looked_up(names: list[str], scope: dict[str, Any], entered: set[ModuleType]) -> Iterator[Any]:
    """What the names mean in `scope`, and as attributes of the modules among them."""
    for value in (scope[name] for name in names if name in scope):
        yield value
        if isinstance(value, ModuleType) and not _is_library(value.__name__) and value not in entered:
            entered.add(value)
            yield from _looked_up(names, vars(value), entered)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES

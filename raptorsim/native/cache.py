"""Machine code kept on disk, so that a fault of the cache costs no more than a compilation.

numba's own cache numbers its files through a shared index. Two machines that fill it at once can then
read each other's code, and a damaged file stops every start. Here a file's name says which CPU and
argument types it serves, and its first bytes vouch for its content and for the source that made it.
"""

import contextlib
import hashlib
import inspect
import logging
import pickle
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from raptorsim.native.sources import digest_of
from raptorsim.system.files import write_atomically
from raptorsim.version import VERSION

try:
    from numba.core import serialize
    from numba.core.caching import CompileResultCacheImpl, NullCache
except ImportError:  # these are private, and a later numba may lack them
    NullCache = object  # type: ignore[misc, assignment]

_SEAL_BYTES = hashlib.sha256().digest_size
_VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUGINFO_DEFAULT")

_log = logging.getLogger("raptorsim")


def attach_cache(compiled: Any, function: Callable[..., Any]) -> None:
    if function.__closure__:  # what it has captured is in no source
        return
    if NullCache is not object and _is_called_as_ours(NullCache):
        compiled._cache = KernelCache(function)
    elif not KernelCache._compilation_noted:
        KernelCache._compilation_noted = True
        _log.info("the compile cache does not fit numba %s, so every run compiles", numba.__version__)


def _is_called_as_ours(cache: type) -> bool:
    methods = (getattr(cache, name, None) for name in ("load_overload", "save_overload"))
    return all(inspect.isfunction(method) and len(inspect.signature(method).parameters) == 3 for method in methods)


class KernelCache(NullCache):
    """The cache of one kernel. numba calls it under its compiler lock."""

    # Called when this process first has to compile, if there is a cache that another process could fill.
    on_first_compilation: Callable[[], None] | None = None
    _compilation_noted = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._name = function, function.__qualname__

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            context.refresh()
            # Machine code is linked by name, so code from other sources must not share it.
            self._function.__qualname__ = f"{self._name}_{self._source.hex()[:8]}"
            path = self._path(signature, context.codegen())
            content = path.read_bytes()
            seal, code = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
            if seal == self._seal(path, code):
                return self._storage.rebuild(context, pickle.loads(code))
        self._note_compilation()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            if self._storage.check_cachable(compiled):
                path, code = self._path(signature, compiled.codegen), serialize.dumps(self._storage.reduce(compiled))
                write_atomically(path, self._seal(path, code) + code)

    @property
    def _source(self) -> bytes:
        return digest_of(self._function.__module__) + VERSION.encode()

    @cached_property
    def _storage(self) -> Any:
        """Raises RuntimeError if no folder is writable."""
        return CompileResultCacheImpl(self._function)

    def _path(self, signature: Any, codegen: Any) -> Path:
        settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS]
        variant = hashlib.sha256(repr((signature, codegen.magic_tuple(), _VERSIONS, settings)).encode())
        module = self._function.__module__.rpartition(".")[2]
        name = f"{module}.{self._name}.{variant.hexdigest()[:16]}.nbc"
        return Path(self._storage.locator.get_cache_path(), name)

    def _seal(self, path: Path, code: bytes) -> bytes:
        return hashlib.sha256(self._source + path.name.encode() + code).digest()

    def _note_compilation(self) -> None:
        if KernelCache._compilation_noted:
            return
        KernelCache._compilation_noted = True
        try:
            self._storage.locator.ensure_cache_path()
            _log.info("compiling for this CPU; each new rule or layout compiles once")
        except Exception:  # no folder is writable, or numba's locator has changed
            _log.info("compiling for this CPU on every run, until NUMBA_CACHE_DIR names a writable folder")
            return
        if KernelCache.on_first_compilation:
            KernelCache.on_first_compilation()

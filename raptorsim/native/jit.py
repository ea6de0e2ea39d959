"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba.extending
from numba.np.numpy_support import as_dtype

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads use all cores."""
    return _cached(function)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call; LLVM inlines it into them."""
    return _inlined(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that cannot allocate, and so is spared the reference counts on its arrays."""
    return _cached(function, _nrt=False)


def lean_helper(function: Function) -> Function:
    """A `helper` that cannot allocate. Reference counts would cost a call for each array passed."""
    return _inlined(function, _nrt=False)


def typed_helper(build: Callable[[Any], Callable[[Any], Any]]) -> Callable[[Any], Any]:
    """A `lean_helper` of one number, which `build` writes for the numpy type of that number."""

    def function(x: Any) -> Any:
        raise NotImplementedError(f"only kernels can call {build.__name__}")

    options: Any = {"forceinline": True, "_nrt": False, **_OPTIONS}
    numba.extending.overload(function, jit_options=options, strict=False)(lambda x: build(as_dtype(x).type))
    return function


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """Define a function that only kernels call by the LLVM instructions that it emits."""
    return numba.extending.intrinsic(function)


def _cached(function: Function, **options: Any) -> Function:
    # numba notices a change only in the kernel's own file. The digest in the cache's file name also
    # retires machine code whose helpers changed.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def _inlined(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS, **options)(function))


@cache
def _digest(folder: Path) -> str:
    """A hash of the files that hold compiled code in `folder`, and of the two packages that any kernel may use."""
    package = Path(__file__).parents[1]
    shared = [path.read_bytes() for name in ("native", "gf2") for path in sorted((package / name).glob("*.py"))]
    local = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    compiled = [source for source in local if b"raptorsim.native" in source]
    return hashlib.sha256(b"".join(shared + compiled)).hexdigest()[:8]

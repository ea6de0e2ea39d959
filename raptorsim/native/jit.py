"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba.extending
import numpy as np

from raptorsim.errors import InputError
from raptorsim.native.cache import attach_cache
from raptorsim.native.internals import known_options

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# The code that unpacks Python's arguments takes longer to compile than most helpers do.
_HELPER_OPTIONS: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}

# Defines a function that only kernels call by the LLVM instructions that it emits.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.extending.intrinsic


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


def typed_helper(build: Callable[[Any], Callable[..., Any]]) -> Callable[..., Any]:
    """A `lean_helper` that `build` writes for the numpy type of its first argument, a number or an array."""

    def function(*arguments: Any) -> Any:
        raise NotImplementedError(f"only kernels can call {build.__name__}")

    def built(first: Any, *_: Any) -> Callable[..., Any]:
        return build(np.dtype(str(getattr(first, "dtype", numba.types.unliteral(first)))).type)

    options: Any = known_options({"_nrt": False, **_HELPER_OPTIONS})
    numba.extending.overload(function, jit_options=options, strict=False)(built)
    return function


def bound(function: Any, *arguments: Any) -> Any:
    """A kernel for just the types of these arguments. It is spared numba's look at each array's type in every call."""
    return function.compile(tuple(map(numba.typeof, arguments)))


def _cached(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(**known_options(_OPTIONS | options))(function)
    if compiled is function:
        return cast(Function, _refuse_to_interpret)
    attach_cache(compiled, function)
    return cast(Function, compiled)


def _inlined(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**known_options(_HELPER_OPTIONS | options))(function))


def _refuse_to_interpret(*_: Any, **__: Any) -> NoReturn:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels run only as machine code; unset it")

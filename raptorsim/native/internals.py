"""All that is used of numba's private parts, but for its cache. Where one has gone, kernels are slower and no worse."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba
from llvmlite import ir

_PUBLIC_OPTIONS = ("nogil", "error_model")


def known_options(options: dict[str, Any]) -> dict[str, Any]:
    """Without those that this numba would refuse."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {name: value for name, value in options.items() if name in _PUBLIC_OPTIONS}
    return {
        name: value for name, value in options.items() if name in _PUBLIC_OPTIONS or hasattr(CPUTargetOptions, name)
    }


def cpu_features() -> list[str]:
    """Those that numba compiles for, such as "+avx2"; none if it does not say."""
    try:
        from numba.core.codegen import get_host_cpu_features

        given = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
        return (get_host_cpu_features() if given is None else given).split(",")
    except (ImportError, AttributeError, TypeError):
        return []


def declared(module: ir.Module, kind: ir.FunctionType, name: str) -> ir.Function:
    return module.globals.get(name) or ir.Function(module, kind, name)


def members(builder: ir.IRBuilder, aggregate: ir.Value) -> list[ir.Value]:
    return [builder.extract_value(aggregate, index) for index in range(len(aggregate.type.elements))]


@contextmanager
def counted(builder: ir.IRBuilder, count: ir.Constant) -> Iterator[ir.Value]:
    """A loop of one or more turns around the instructions emitted within, which are given its index."""
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index = builder.phi(count.type)
    yield index
    following = builder.add(index, count.type(1))
    index.add_incoming(count.type(0), before)
    index.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, count), body, after)
    builder.position_at_end(after)

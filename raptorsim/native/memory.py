"""Moving vectors to and from arrays. Nothing here checks bounds: callers check their arrays first."""

import ctypes
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import DTypeLike, NDArray

from raptorsim.aliases import Indices
from raptorsim.native.internals import declared
from raptorsim.native.jit import intrinsic, lean_helper
from raptorsim.native.runs import Runs
from raptorsim.native.vector import (
    FLOATS,
    INTEGERS,
    WIDTH,
    VectorType,
    call_intrinsic,
    lane_indices,
    lane_mask,
    saturated,
)

# A table of shape (entries, LANES) holds that many frames side by side; a flat one holds a single frame.
LANES = 16

# How many steps ahead a loop over scattered items asks for them: about what the cache can have under way.
AHEAD = 32

_CACHE_LINE = 64
_INT32 = ir.IntType(32)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no register's load straddles two, with a vector's margin around."""
    size, margin = math.prod(shape) * np.dtype(dtype).itemsize, 4 * WIDTH
    buffer = np.zeros(size + 2 * margin + _CACHE_LINE, np.uint8)
    start = margin + -ctypes.addressof(ctypes.c_char.from_buffer(buffer.data)) % _CACHE_LINE
    return np.ndarray(shape, dtype, buffer, start)


@intrinsic
def align_stack(_: Any) -> Any:
    """Start the caller's stack frame on a cache line. LLVM does not, and spilled vectors then straddle two."""

    def emit(_: Any, builder: ir.IRBuilder, *__: Any) -> None:
        with builder.goto_entry_block():
            slot = builder.alloca(ir.IntType(8))
        slot.align = _CACHE_LINE
        # An empty instruction that uses the slot keeps it from being optimised away.
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)

    return types.none(), emit


def _address(context: Any, builder: ir.IRBuilder, kind: Any, array: ir.Value, index: ir.Value, size: int) -> ir.Value:
    """Where the `index`th run of `size` elements starts."""
    data = context.make_array(kind)(context, builder, array).data
    start = builder.gep(data, [builder.mul(index, index.type(size))])
    return builder.bitcast(start, ir.VectorType(context.get_data_type(kind.dtype), size).as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The `index`th vector of a contiguous array; whole numbers widen to int32."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        vector = builder.load(_address(context, builder, array, values[0], values[1], WIDTH), align=1)
        return builder.sext(vector, ir.VectorType(_INT32, WIDTH)) if array.dtype.bitwidth < 32 else vector

    return (FLOATS if array.dtype == types.float32 else INTEGERS)(array, types.intp), emit


@intrinsic
def load_narrow(_: Any, array: Any, index: Any) -> Any:
    """The `index`th vector of a contiguous array, in its own type."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        return builder.load(_address(context, builder, array, values[0], values[1], WIDTH), align=1)

    return VectorType(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write the `index`th vector of a contiguous array."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> None:
        if array.dtype == types.int8 or array.dtype.bitwidth > vector.element.bitwidth:
            address = _address(context, builder, array, values[0], values[1], WIDTH)
            builder.store(
                builder.sext(values[2], ir.VectorType(context.get_data_type(array.dtype), WIDTH)), address, align=1
            )
            return
        # Narrowed as a whole, the halves would first be joined in a register.
        for half in range(2):
            part = builder.shuffle_vector(values[2], values[2], lane_indices(range(half * LANES, (half + 1) * LANES)))
            if array.dtype != vector.element:
                part = saturated(builder, part)
            place = builder.add(builder.add(values[1], values[1]), values[1].type(half))
            builder.store(part, _address(context, builder, array, values[0], place, LANES), align=1)

    return types.none(array, types.intp, vector), emit


@intrinsic
def _keep_lanes(_: Any, array: Any, index: Any, mask: Any) -> Any:
    """Blank the lanes of the `index`th vector where `mask` is 0: whole numbers become 0, and floats 1."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], WIDTH)
        vector, kept = builder.load(address, align=1), values[2]
        if array.dtype == types.float32:
            # LLVM would turn a choice into a masked store, which takes ten times as long on AMD's CPUs.
            share = builder.sitofp(builder.neg(kept), vector.type)
            rest = builder.fsub(ir.Constant(vector.type, [1.0] * WIDTH), share)
            vector = call_intrinsic(builder, "fmuladd", vector, share, rest)
        else:
            vector = builder.and_(vector, builder.trunc(kept, vector.type))
        builder.store(vector, address, align=1)

    return types.none(array, types.intp, INTEGERS), emit


@lean_helper
def blank(array: NDArray[Any], first: int, end: int, lanes: int) -> None:
    """That set of lanes, in the vectors from `first` to `end`."""
    for index in range(first, end):
        _keep_lanes(array, index, lane_mask(~lanes))


def _entries(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Iterator[ir.Value]:
    """The addresses of the table entries that fill one vector, named by the `index`th run of `entries`."""
    table, entries = signature.args[:2]
    frames = LANES if table.ndim == 2 else 1
    run = WIDTH // frames
    names = context.make_array(entries)(context, builder, values[1]).data
    first = builder.mul(values[2], values[2].type(run))
    for offset in range(run):
        entry = builder.load(builder.gep(names, [builder.add(first, first.type(offset))]))
        yield _address(context, builder, table, values[0], builder.zext(entry, first.type), frames)


def _joined(builder: ir.IRBuilder, parts: list[ir.Value]) -> ir.Value:
    while len(parts) > 1:
        both = lane_indices(range(2 * parts[0].type.count))
        parts = [builder.shuffle_vector(a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


@intrinsic
def gather(_: Any, table: Any, entries: Any, index: Any) -> Any:
    """Entries of a table, side by side in one vector. `entries` are their int32 indices, or int64 `runs_of` them."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        if entries.dtype == types.int64:
            return Runs(context, builder, signature, values).read()
        addresses = _entries(context, builder, signature, values)
        return _joined(builder, [builder.load(address, align=1) for address in addresses])

    return VectorType(table.dtype)(table, entries, types.intp), emit


def _update(context: Any, builder: ir.IRBuilder, signature: Any, values: Any, change: Callable[..., ir.Value]) -> None:
    """Replace each entry in turn by `change` of it, and of its lanes of the vectors that are further values."""
    vectors = [value for value, kind in zip(values, signature.args, strict=True) if isinstance(kind, VectorType)]
    if signature.args[1].dtype == types.int64:
        runs = Runs(context, builder, signature, values)
        runs.write(change(runs.read, *vectors))
        return
    addresses = list(_entries(context, builder, signature, values))
    size = WIDTH // len(addresses)
    for number, address in enumerate(addresses):
        lanes = lane_indices(range(number * size, (number + 1) * size))
        parts = (builder.shuffle_vector(vector, vector, lanes) for vector in vectors)
        builder.store(change(partial(builder.load, address, align=1), *parts), address, align=1)


@intrinsic
def scatter_add(_: Any, table: Any, entries: Any, index: Any, vector: Any) -> Any:
    """Add a vector to the entries that `gather` reads. An entry named twice gets both amounts; int16 saturates."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        def added(read: Callable[[], ir.Value], amount: ir.Value) -> ir.Value:
            if table.dtype != types.int16:
                return builder.add(read(), amount)
            narrow = amount if vector.element == types.int16 else saturated(builder, amount)
            return call_intrinsic(builder, "sadd.sat", read(), narrow)

        _update(context, builder, signature, values, added)

    return types.none(table, entries, types.intp, vector), emit


@intrinsic
def exchange_factor(_: Any, table: Any, entries: Any, index: Any, new: Any, inverse: Any, largest: Any) -> Any:
    """Multiply the entries that `gather` reads by `inverse` and by `new`, up to a size of `largest` or its inverse.

    Returns what takes that factor out again, also where it was cut short. An entry named twice gets both factors.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        limit, inverses = context.cast(builder, values[5], largest, types.float32), []
        limits = (("<", limit), (">", builder.fdiv(limit.type(1), limit)))

        def multiplied(read: Callable[[], ir.Value], factor: ir.Value, undo: ir.Value) -> ir.Value:
            rest = builder.fmul(read(), undo)
            product = builder.fmul(rest, factor)
            for order, scalar in limits:
                bound = builder.insert_element(factor.type(None), scalar, _INT32(0))
                bound = builder.shuffle_vector(bound, bound, lane_indices([0] * factor.type.count))
                product = builder.select(builder.fcmp_ordered(order, product, bound), product, bound)
            inverses.append(builder.fdiv(rest, product))
            return product

        _update(context, builder, signature, values, multiplied)
        return _joined(builder, inverses)

    return FLOATS(table, entries, types.intp, FLOATS, FLOATS, largest), emit


@intrinsic
def scatter(_: Any, table: Any, entries: Any, index: Any, vector: Any) -> Any:
    """Write a vector to the entries that `gather` reads."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        _update(context, builder, signature, values, lambda _, part: part)

    return types.none(table, entries, types.intp, vector), emit


def _request(builder: ir.IRBuilder, address: ir.Value) -> None:
    pointer = ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [pointer, _INT32, _INT32, _INT32])
    request = declared(builder.module, kind, "llvm.prefetch.p0")
    builder.call(request, [builder.bitcast(address, pointer), _INT32(0), _INT32(3), _INT32(1)])


@intrinsic
def prefetch(_: Any, table: Any, entries: Any, index: Any) -> Any:
    """Ask the cache for the entries that `gather` will read."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        if table.ndim == 1:
            return  # a single frame's table is small, and there would be a request for every lane
        for address in _entries(context, builder, signature, values):
            _request(builder, address)

    return types.none(table, entries, types.intp), emit


@intrinsic
def prefetch_item(_: Any, array: Any, index: Any) -> Any:
    """Ask the cache for one item of a contiguous array. An index past its end does no harm."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> None:
        _request(builder, _address(context, builder, array, values[0], values[1], 1))

    return types.none(array, types.intp), emit


@lean_helper
def ahead(indices: Indices, position: int, steps: int = AHEAD) -> int:
    """The index that a loop at `position` will reach in that many steps, or the last."""
    return indices[np.uintp(min(position + steps, len(indices) - 1))]  # type: ignore[no-any-return]

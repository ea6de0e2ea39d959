"""A fixed-width vector type for numba kernels.

It lowers to plain LLVM vectors, which LLVM splits into whatever registers the CPU has, so one source
serves AVX-512, AVX2, SSE2 and NEON. Operators work lane by lane, and a scalar operand is repeated.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from raptorsim.native.internals import cpu_features, declared, members
from raptorsim.native.jit import intrinsic

# 32 lanes are two AVX-512 registers: two independent chains hide each other's latency.
WIDTH = 32
_FEATURES = cpu_features()
# AVX-512 holds 16 vectors in its registers. Other CPUs hold four or fewer, and spill the rest to memory.
MANY_REGISTERS = "+avx512f" in _FEATURES


class VectorType(types.Type):
    def __init__(self, element: types.Type) -> None:
        self.element = element
        super().__init__(f"Vector({element})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, WIDTH))


FLOATS = VectorType(types.float32)
INTEGERS = VectorType(types.int32)
SHORTS = VectorType(types.int16)
BYTES = VectorType(types.int8)
FLAGS = VectorType(types.boolean)

# What a vector is to the type checker, which cannot see inside compiled code.
Vector = Any


def lane_indices(indices: Sequence[int]) -> ir.Constant:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), list(indices))


def _repeated(context: Any, builder: ir.IRBuilder, scalar: ir.Value, kind: types.Type, vector: VectorType) -> ir.Value:
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, scalar, kind, vector.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, lane_indices([0] * WIDTH))


def _lanewise(function: Any, arity: int, emit: Callable[..., ir.Value], result: VectorType | None = None) -> None:
    """Teach numba `function` on vectors; `emit(builder, is_float, *operands)` writes its instructions."""

    def operand_type(arguments: Sequence[types.Type]) -> VectorType | None:
        vectors = {argument for argument in arguments if isinstance(argument, VectorType)} - {FLAGS}
        return vectors.pop() if len(vectors) == 1 else None

    def typed(*arguments: types.Type) -> VectorType | None:
        operands = operand_type(arguments)
        return operands and (result or operands)

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, values: Sequence[ir.Value]) -> ir.Value:
        operands = operand_type(signature.args)
        assert operands is not None

        def as_vector(value: ir.Value, kind: types.Type) -> ir.Value:
            return value if isinstance(kind, VectorType) else _repeated(context, builder, value, kind, operands)

        return emit(builder, isinstance(operands.element, types.Float), *map(as_vector, values, signature.args))

    typers: dict[int, Any] = {1: lambda a: typed(a), 2: lambda a, b: typed(a, b), 3: lambda a, b, c: typed(a, b, c)}
    type_callable(function)(lambda context: typers[arity])
    lower_builtin(function, VectorType, *[types.Any] * (arity - 1))(lower)
    if arity > 1:
        lower_builtin(function, types.Number, VectorType, *[types.Any] * (arity - 2))(lower)


def _instruction(on_integers: str, on_floats: str = "") -> Callable[..., ir.Value]:
    return lambda builder, is_float, a, b: getattr(builder, on_floats if is_float else on_integers)(a, b)


def _less(builder: ir.IRBuilder, is_float: bool, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fcmp_ordered("<", a, b) if is_float else builder.icmp_signed("<", a, b)


def _minimum(builder: ir.IRBuilder, is_float: bool, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(_less(builder, is_float, a, b), a, b)


def _maximum(builder: ir.IRBuilder, is_float: bool, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(_less(builder, is_float, b, a), a, b)


def _absolute(builder: ir.IRBuilder, _: bool, a: ir.Value) -> ir.Value:
    return builder.select(builder.icmp_signed("<", a, a.type(None)), builder.sub(a.type(None), a), a)


def _call(builder: ir.IRBuilder, full_name: str, *operands: ir.Value) -> ir.Value:
    kind = operands[0].type
    signature = ir.FunctionType(kind, [kind] * len(operands))
    return builder.call(declared(builder.module, signature, full_name), operands)


def call_intrinsic(builder: ir.IRBuilder, name: str, *operands: ir.Value) -> ir.Value:
    """The LLVM function of that name whose operands and result are vectors of one type."""
    kind = operands[0].type
    element = "f32" if kind.element == ir.FloatType() else str(kind.element)
    return _call(builder, f"llvm.{name}.v{kind.count}{element}", *operands)


def _intrinsic_named(name: str) -> Callable[..., ir.Value]:
    return lambda builder, _, *operands: call_intrinsic(builder, name, *operands)


def _high_product(builder: ir.IRBuilder, _: bool, a: ir.Value, b: ir.Value) -> ir.Value:
    # LLVM finds these instructions too, but widens what lies between two of them.
    if "+avx512bw" in _FEATURES:
        return _call(builder, "llvm.x86.avx512.pmulhu.w.512", a, b)
    if "+avx2" in _FEATURES:
        low, high = (
            _call(builder, "llvm.x86.avx2.pmulhu.w", *(builder.shuffle_vector(x, x, lanes) for x in (a, b)))
            for lanes in (lane_indices(range(WIDTH // 2)), lane_indices(range(WIDTH // 2, WIDTH)))
        )
        return builder.shuffle_vector(low, high, lane_indices(range(WIDTH)))
    wide = ir.VectorType(ir.IntType(32), WIDTH)
    product = builder.mul(builder.zext(a, wide), builder.zext(b, wide))
    return builder.trunc(builder.lshr(product, ir.Constant(wide, [16] * WIDTH)), a.type)


def _reinterpret(element: ir.Type) -> Callable[..., ir.Value]:
    return lambda builder, _, a: builder.bitcast(a, ir.VectorType(element, WIDTH))


def _rounded_share(builder: ir.IRBuilder, _: bool, a: ir.Value, b: ir.Value) -> ir.Value:
    wide = ir.VectorType(ir.IntType(16), WIDTH)
    product = builder.add(builder.mul(builder.zext(a, wide), builder.zext(b, wide)), ir.Constant(wide, [128] * WIDTH))
    return builder.trunc(builder.lshr(product, ir.Constant(wide, [8] * WIDTH)), a.type)


def saturated(builder: ir.IRBuilder, vector: ir.Value, bits: int = 16) -> ir.Value:
    """To fewer bits, saturating: every CPU has one instruction for that, and only some have one to truncate."""
    for order, limit in (("<", 2 ** (bits - 1) - 1), (">", -(2 ** (bits - 1)))):
        limits = ir.Constant(vector.type, [limit] * vector.type.count)
        vector = builder.select(builder.icmp_signed(order, vector, limits), vector, limits)
    return builder.trunc(vector, ir.VectorType(ir.IntType(bits), vector.type.count))


def _operation(arity: int, emit: Callable[..., ir.Value], result: VectorType | None = None) -> Callable[..., Vector]:
    def operation(*_: Vector) -> Vector:
        raise NotImplementedError("only kernels can work on vectors")

    _lanewise(operation, arity, emit, result)
    return operation


# a * b + c on floats, in one instruction where the CPU has it.
multiply_add = _operation(3, _intrinsic_named("fmuladd"))
where = _operation(3, lambda builder, _, flags, chosen, otherwise: builder.select(flags, chosen, otherwise))
float_from_bits = _operation(1, _reinterpret(ir.FloatType()), FLOATS)
bits_of_float = _operation(1, _reinterpret(ir.IntType(32)), INTEGERS)
# To 16 and to 8 bits, saturating, and back to 32.
narrowed = _operation(1, lambda builder, _, a: saturated(builder, a), SHORTS)
as_bytes = _operation(1, lambda builder, _, a: saturated(builder, a, 8), BYTES)
widened = _operation(1, lambda builder, _, a: builder.sext(a, ir.VectorType(ir.IntType(32), WIDTH)), INTEGERS)
saturating_sum = _operation(2, _intrinsic_named("sadd.sat"))
saturating_difference = _operation(2, _intrinsic_named("ssub.sat"))
# These take their numbers as unsigned, among which the size of the lowest signed one fits. `excess` is max(a - b, 0).
smaller = _operation(2, _intrinsic_named("umin"))
larger = _operation(2, _intrinsic_named("umax"))
excess = _operation(2, _intrinsic_named("usub.sat"))
# (a b + 128) >> 8 of unsigned bytes, and a b >> 16 of unsigned 16-bit numbers.
rounded_share = _operation(2, _rounded_share)
high_product = _operation(2, _high_product)

_lanewise(operator.add, 2, _instruction("add", "fadd"))
_lanewise(operator.sub, 2, _instruction("sub", "fsub"))
_lanewise(operator.mul, 2, _instruction("mul", "fmul"))
_lanewise(operator.truediv, 2, _instruction("sdiv", "fdiv"))
_lanewise(operator.and_, 2, _instruction("and_"))
_lanewise(operator.or_, 2, _instruction("or_"))
_lanewise(operator.xor, 2, _instruction("xor"))
_lanewise(operator.lshift, 2, _instruction("shl"))
_lanewise(operator.rshift, 2, _instruction("ashr"))
_lanewise(operator.lt, 2, _less, FLAGS)
_lanewise(operator.eq, 2, lambda builder, _, a, b: builder.icmp_signed("==", a, b), FLAGS)
_lanewise(min, 2, _minimum)
_lanewise(max, 2, _maximum)
_lanewise(abs, 1, _absolute)


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule on floats, for a tuple of coefficients with the highest power first."""

    def emit(context: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        scalars = members(builder, values[1])
        total, *lower = (_repeated(context, builder, each, coefficients.dtype, FLOATS) for each in scalars)
        for coefficient in lower:
            total = call_intrinsic(builder, "fmuladd", total, values[0], coefficient)
        return total

    return FLOATS(FLOATS, coefficients), emit


@intrinsic
def half_negated(_: Any, vector: Any, entries: Any) -> Any:
    """The whole numbers with half of the lanes negated: the last ones, or the odd ones if `entries` are runs."""

    def emit(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        negated = [lane % 2 if entries.dtype == types.int64 else 2 * lane // WIDTH for lane in range(WIDTH)]
        lanes = lane_indices([lane + WIDTH * negated[lane] for lane in range(WIDTH)])
        return builder.shuffle_vector(values[0], builder.sub(values[0].type(None), values[0]), lanes)

    return INTEGERS(INTEGERS, entries), emit


@intrinsic
def sign_bits(_: Any, vector: Any) -> Any:
    """A whole number whose bit i is set where lane i is negative."""

    def emit(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        negative = builder.icmp_signed("<", values[0], values[0].type(None))
        return builder.zext(builder.bitcast(negative, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(vector), emit


@intrinsic
def xor_of_lanes(_: Any, vector: Any) -> Any:
    def emit(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        kind = ir.FunctionType(ir.IntType(32), [values[0].type])
        return builder.call(declared(builder.module, kind, f"llvm.vector.reduce.xor.v{WIDTH}i32"), values)

    return types.int32(INTEGERS), emit


@intrinsic
def lane_mask(_: Any, bits: Any) -> Any:
    """The inverse of `sign_bits`: -1 in the lanes whose bit is set, and 0 in the others."""

    def emit(context: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        flags = builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), context.get_value_type(FLAGS))
        return builder.sext(flags, context.get_value_type(INTEGERS))

    return INTEGERS(types.int64), emit

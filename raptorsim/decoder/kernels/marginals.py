"""What the likelihoods of a group's labels and its bits' priors say of each bit, in every lane of a vector.

The other bits are averaged out one at a time, the last first. A mean of likelihoods can neither overflow nor vanish.
Max-log demapping takes the larger of the two terms in place of their sum.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from raptorsim.aliases import Singles
from raptorsim.native.internals import counted
from raptorsim.native.jit import intrinsic, lean_helper
from raptorsim.native.memory import aligned_zeros, load, store
from raptorsim.native.vector import MANY_REGISTERS, WIDTH, Vector, call_intrinsic, multiply_add

# The last levels are written out for one register's lanes at a time, so that their means never reach memory.
_UNROLLED = 4
_REGISTER = 16 if MANY_REGISTERS else 8


def scratch_for(levels: int) -> Singles:
    """It holds each level's odds, then each level's two weights, then a table without the earlier levels, then work."""
    return aligned_zeros(((3 * levels + (1 << levels)) * WIDTH,), np.float32)


@lean_helper
def extrinsic_odds(likelihoods: Singles, tile: int, levels: int, scratch: Singles, max_log: bool) -> None:
    """Replace the prior odds of each level, the first vectors of `scratch`, by what all else says of that bit."""
    for level in range(levels):
        prior = load(scratch, level)
        if max_log:
            zero, one = min(prior, 1.0), min(1.0 / prior, 1.0)
        else:
            one = 1.0 / (prior + 1.0)
            zero = prior * one
        store(scratch, levels + 2 * level, zero)
        store(scratch, levels + 2 * level + 1, one)
    table, first, work = likelihoods, tile << levels, 3 * levels + (1 << levels - 1)
    for level in range(levels - _UNROLLED):
        source, start, half = table, first, 1 << levels - 1 - level
        for later in range(levels - 1, level, -1):
            for label in range(1 << later - level):
                pair = load(source, start + 2 * label), load(source, start + 2 * label + 1)
                store(scratch, work + label, _mean(scratch, levels + 2 * later, pair, max_log))
            source, start = scratch, work
        store(scratch, level, load(scratch, work) / load(scratch, work + 1))
        for label in range(half):
            pair = load(table, first + label), load(table, first + label + half)
            store(scratch, 3 * levels + label, _mean(scratch, levels + 2 * level, pair, max_log))
        table, first = scratch, 3 * levels
    _last_levels(table, first, scratch, levels, max_log)


@lean_helper
def _mean(scratch: Singles, weights: int, pair: tuple[Vector, Vector], max_log: bool) -> Vector:
    weight, weighted = load(scratch, weights), pair[1] * load(scratch, weights + 1)
    return max(pair[0] * weight, weighted) if max_log else multiply_add(pair[0], weight, weighted)


@intrinsic
def _last_levels(_: Any, table: Any, first: Any, scratch: Any, levels: Any, max_log: Any) -> Any:
    """The loop of `extrinsic_odds` for up to `_UNROLLED` levels, whose table starts at the vector `first`."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> None:
        tables, scratches = (context.make_array(table)(context, builder, values[i]).data for i in (0, 2))
        whole, register = values[3].type, ir.VectorType(ir.FloatType(), _REGISTER).as_pointer()

        def written_out(count: int, is_max_log: bool, part: ir.Value) -> None:
            def at(data: ir.Value, start: ir.Value, offset: int) -> ir.Value:
                vector = builder.mul(builder.add(start, whole(offset)), whole(WIDTH // _REGISTER))
                return builder.gep(builder.bitcast(data, register), [builder.add(vector, part)])

            def means(zeros: list[ir.Value], ones: list[ir.Value], level: int) -> list[ir.Value]:
                start = builder.mul(values[3], whole(3))
                zero, one = (builder.load(at(scratches, start, 2 * (level - count) + bit), align=4) for bit in (0, 1))
                terms = [(a, builder.fmul(b, one)) for a, b in zip(zeros, ones, strict=True)]
                if not is_max_log:
                    return [call_intrinsic(builder, "fmuladd", a, zero, b) for a, b in terms]
                terms = [(builder.fmul(a, zero), b) for a, b in terms]
                return [builder.select(builder.fcmp_ordered(">", a, b), a, b) for a, b in terms]

            rest, odds = [builder.load(at(tables, values[1], label), align=4) for label in range(1 << count)], []
            for level in range(count):
                left = rest
                for later in range(count - 1, level, -1):
                    left = means(left[::2], left[1::2], later)
                odds.append(builder.fdiv(*left))
                rest = means(rest[: len(rest) // 2], rest[len(rest) // 2 :], level)
            for level, answer in enumerate(odds):
                builder.store(answer, at(scratches, values[3], level - count), align=4)

        for count in range(1, _UNROLLED + 1):
            fits = builder.icmp_signed(">=" if count == _UNROLLED else "==", values[3], whole(count))
            with builder.if_then(fits), builder.if_else(values[4]) as branches:
                for branch, is_max_log in zip(branches, (True, False), strict=True):
                    with branch, counted(builder, whole(WIDTH // _REGISTER)) as part:
                        written_out(count, is_max_log, part)

    return types.none(table, types.intp, scratch, types.intp, types.boolean), emit

"""Vectors whose lanes lie in a flat table as one run of neighbours, or as a few: what a cyclic shift makes of them.

An int64 array describes them. Item i is where vector i starts, if it is one run. Otherwise it is ~p, and from item p on
each run has a pair: where its lane 0 would lie, and the lane at which it ends. A run is read and written as a whole
vector, so the table needs a margin of one vector on each side, as `aligned_zeros` leaves.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from raptorsim.aliases import Indices, Integers
from raptorsim.native.vector import WIDTH


def runs_of(entries: Indices) -> Integers:
    """Of the entry of each lane, in an array of shape (vectors, WIDTH). Within a vector they must differ."""
    origins = entries - np.arange(WIDTH, dtype=np.int32)
    ends = np.ones(entries.shape, bool)
    np.not_equal(origins[:, :-1], origins[:, 1:], out=ends[:, :-1])
    broken = np.flatnonzero(ends[:, :-1].any(axis=1))
    vectors, lanes = np.nonzero(ends[broken])
    heads = origins[:, 0].astype(np.int64)
    heads[broken] = ~(len(entries) + 2 * np.searchsorted(vectors, np.arange(len(broken))))
    return np.concatenate([heads, np.column_stack([origins[broken[vectors], lanes], lanes + 1]).ravel()])


class Runs:
    """Emits the access to one vector. `values` start with the table, the runs and the vector's index."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        table, runs = signature.args[:2]
        self._builder, self._vector = builder, ir.VectorType(context.get_data_type(table.dtype), WIDTH)
        self._bits = ir.VectorType(ir.IntType(table.dtype.bitwidth), WIDTH)
        self._table = context.make_array(table)(context, builder, values[0]).data
        self._runs = context.make_array(runs)(context, builder, values[1]).data
        self._head = builder.load(builder.gep(self._runs, [values[2]]))

    def read(self) -> ir.Value:
        def take(address: ir.Value, lanes: ir.Value | None, so_far: ir.Value) -> ir.Value:
            found = self._builder.load(address, align=1)
            return found if lanes is None else self._mixed(lanes, found, so_far)

        return self._each(take)

    def write(self, vector: ir.Value) -> None:
        def put(address: ir.Value, lanes: ir.Value | None, _: ir.Value) -> ir.Value:
            new = vector if lanes is None else self._mixed(lanes, vector, self._builder.load(address, align=1))
            self._builder.store(new, address, align=1)
            return vector

        self._each(put)

    def _each(self, visit: Callable[..., ir.Value]) -> ir.Value:
        """Fold `visit` over each run's address, with a mask of its lanes unless it has them all."""
        builder, whole = self._builder, self._head.type
        single, several, done = (builder.append_basic_block(name) for name in ("run", "runs", "done"))
        before, first = builder.block, builder.not_(self._head)
        builder.cbranch(builder.icmp_signed(">=", self._head, whole(0)), single, several).set_weights([10, 1])
        builder.position_at_end(single)
        results = [(visit(self._at(self._table, self._head, self._vector), None, None), single)]
        builder.branch(done)
        builder.position_at_end(several)
        pair, start, so_far = builder.phi(whole), builder.phi(whole), builder.phi(self._vector)
        origin, end = (builder.load(builder.gep(self._runs, [builder.add(pair, whole(i))])) for i in range(2))
        lanes = builder.xor(self._from(start), self._from(end))
        results.append((visit(self._at(self._table, origin, self._vector), lanes, so_far), several))
        steps = (
            (pair, first, builder.add(pair, whole(2))),
            (start, whole(0), end),
            (so_far, self._vector(None), results[1][0]),
        )
        for phi, initial, following in steps:
            phi.add_incoming(initial, before)
            phi.add_incoming(following, several)
        builder.cbranch(builder.icmp_signed("<", end, whole(WIDTH)), several, done)
        builder.position_at_end(done)
        result = builder.phi(self._vector)
        for incoming in results:
            result.add_incoming(*incoming)
        return result

    def _from(self, lane: ir.Value) -> ir.Value:
        """Ones from that lane on. Made by a comparison, they would become a masked store, which is slow on AMD."""
        builder, element = self._builder, self._bits.element
        name = f"lanes_from.{element}"
        if (table := builder.module.globals.get(name)) is None:
            table = ir.GlobalVariable(builder.module, ir.ArrayType(element, 2 * WIDTH), name)
            table.linkage, table.global_constant = "internal", True
            table.initializer = table.value_type([0] * WIDTH + [-1] * WIDTH)
        start = builder.bitcast(table, element.as_pointer())
        return builder.load(self._at(start, builder.sub(lane.type(WIDTH), lane), self._bits), align=1)

    def _at(self, start: ir.Value, offset: ir.Value, kind: ir.Type) -> ir.Value:
        return self._builder.bitcast(self._builder.gep(start, [offset]), kind.as_pointer())

    def _mixed(self, lanes: ir.Value, chosen: ir.Value, otherwise: ir.Value) -> ir.Value:
        builder = self._builder
        a, b = builder.bitcast(chosen, self._bits), builder.bitcast(otherwise, self._bits)
        return builder.bitcast(builder.xor(b, builder.and_(lanes, builder.xor(a, b))), self._vector)

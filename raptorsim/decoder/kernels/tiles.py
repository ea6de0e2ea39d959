"""Rows laid out for the vector unit.

A tile is `group` rows of one degree that are updated together: 2 rows of 16 frames, or 32 rows of one frame.
Its edges are stored side by side, one vector for each, so a sweep reads messages in memory order.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from raptorsim.aliases import Indices, Integers, Singles
from raptorsim.decoder.kernels.arithmetic import CERTAIN
from raptorsim.decoder.kernels.beliefs import in_form, silence
from raptorsim.errors import InputError
from raptorsim.gf2.rows import Rows, starts_of
from raptorsim.native.jit import kernel, lean_kernel
from raptorsim.native.vector import WIDTH

# How many vectors ahead a sweep asks the cache for bits and messages: enough to cover a trip to main memory.
LOOKAHEAD = 32

# A table of LLRs or odds, with an entry for each bit: one number, or one for each of 16 frames.
Beliefs = NDArray[Any]


class Tiles(NamedTuple):
    """Tile t has the vectors from `starts[t]` to `starts[t + 1]`; row r is number `slots[r]` in tile order.

    `columns` has the column of each lane of each vector, or for circulants the runs of those.
    """

    starts: Integers
    columns: NDArray[Any]
    slots: Indices

    @property
    def is_circulant(self) -> bool:
        return bool(self.columns.dtype == np.int64)


class Checks(NamedTuple):
    """Tiles with what a decoder keeps for them: each row's own evidence, and the last message on each edge."""

    starts: Integers
    columns: NDArray[Any]
    factors: NDArray[Any]
    messages: NDArray[Any]


class OutputOdds(NamedTuple):
    """For each row, as tables by slot: the odds of its output from the demapper, and from the graph."""

    factors: Singles
    extrinsics: Singles


def tiled(rows: Rows, group: int, n: int) -> Tiles:
    """Tiles follow the order of the rows, so a prefix of the rows needs a prefix of the tiles.

    Rows that fill up a tile point at the spare bit `n` and keep a factor of 0, so they send nothing.
    """
    degrees = rows.degrees
    order, counts = np.argsort(degrees.astype(np.uint16), kind="stable"), np.bincount(degrees)
    places = (np.arange(len(order)) - np.repeat(starts_of(counts)[:-1], counts)) % group
    heads = order[places == 0]
    # Nearby tiles go by degree, which lets the processor predict the length of its loops.
    sequence = np.lexsort((degrees[heads], heads // (64 * group)))
    numbers = np.empty(len(heads), np.int64)
    numbers[sequence] = np.arange(len(heads))
    slots = np.empty(len(order), np.int32)
    slots[order] = numbers[np.cumsum(places == 0) - 1] * group + places
    return tiles_of(rows, slots, group, n)


def tiled_in_order(rows: Rows, group: int, n: int, adjacent: bool = False) -> Tiles:
    """Tiles whose sweep gives just what one row after the other gives. `adjacent` is as for `layers_of`."""
    layers = layers_of(rows, n, adjacent)
    assert layers is not None
    return tiles_of(rows, slots_by_layer(layers, rows.degrees, group), group, n)


def backward(rows: Rows, tiles: Tiles, group: int, n: int) -> Tiles:
    return tiles_of(rows, (len(tiles.starts) - 2 - tiles.slots // group) * group + tiles.slots % group, group, n)


def layers_of(rows: Rows, n: int, adjacent: bool) -> Integers | None:
    """For each row the first layer after those of the earlier rows that share a column with it.

    With `adjacent`, a row does not pass an earlier one. None if a row has one of the `n` columns twice.
    """
    layers = np.zeros(len(rows.indptr) - 1, np.int64)
    return layers if _fill_layers(rows, adjacent, np.full(n, -1), layers) else None


@kernel
def _fill_layers(rows: Rows, adjacent: bool, last_rows: Integers, layers: Integers) -> bool:
    for row in range(len(layers)):
        layer = layers[max(row - 1, 0)] * adjacent
        for edge in range(rows.indptr[row], rows.indptr[row + 1]):
            column = rows.indices[edge]
            if column < len(last_rows):
                if last_rows[column] == row:
                    return False
                if last_rows[column] >= 0:
                    layer = max(layer, layers[last_rows[column]] + 1)
                last_rows[column] = row
        layers[row] = layer
    return True


def slots_by_layer(layers: Integers, degrees: Integers, group: int) -> Indices:
    """Rows of one layer and one degree share tiles."""
    keys = layers * (degrees.max(initial=0) + 1) + degrees
    order, slots = np.argsort(keys, kind="stable"), np.empty(len(keys), np.int32)
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    places = (np.arange(len(keys)) - np.repeat(firsts, np.diff(firsts, append=len(keys)))) % group
    slots[order] = (np.cumsum(places == 0) - 1) * group + places
    return slots


def tiles_of(rows: Rows, slots: Indices, group: int, n: int) -> Tiles:
    degrees = np.zeros(slots.max(initial=-1) // group + 1, np.int64)
    degrees[slots // group] = rows.degrees
    starts = starts_of(degrees)
    if (starts[-1] + LOOKAHEAD) * group >= 2**31:
        raise InputError(f"a frame of {len(rows.indices)} edges is past the limit of 2^31")
    tiles = Tiles(starts, np.full((starts[-1] + LOOKAHEAD) * group, n, np.int32), slots)
    tiles.columns[edge_places(rows, tiles, group)] = rows.indices
    return tiles


def edge_places(rows: Rows, tiles: Tiles, group: int) -> Indices:
    """Where each edge of the rows lies among the lanes of all vectors."""
    return _edge_places(rows, tiles.starts, tiles.slots, group, np.empty(len(rows.indices), np.int32))


@kernel
def _edge_places(rows: Rows, starts: Integers, slots: Indices, group: int, places: Indices) -> Indices:
    for row in range(len(slots)):
        tile, place = divmod(slots[row], group)
        for edge in range(rows.indptr[row], rows.indptr[row + 1]):
            places[edge] = (starts[tile] + edge - rows.indptr[row]) * group + place
    return places


@lean_kernel
def copy_messages(old: Checks, old_slots: Indices, new: Checks, new_slots: Indices) -> None:
    """Of a lone frame's rows, from one layout to another."""
    for row in range(len(old_slots)):
        tile, new_tile = np.uintp(old_slots[row] // WIDTH), np.uintp(new_slots[row] // WIDTH)
        source = old.starts[tile] * WIDTH + old_slots[row] % WIDTH
        target = new.starts[new_tile] * WIDTH + new_slots[row] % WIDTH
        for step in range(0, (old.starts[tile + np.uintp(1)] - old.starts[tile]) * WIDTH, WIDTH):
            new.messages[np.uintp(target + step)] = old.messages[np.uintp(source + step)]


def silent_checks(tiles: Tiles, dtype: DTypeLike = np.int16) -> Checks:
    """LT checks whose output bits have not arrived."""
    factors, messages = (silence((vectors * WIDTH,), dtype) for vectors in (len(tiles.starts) - 1, tiles.starts[-1]))
    return Checks(tiles.starts, tiles.columns, factors, messages)


def parity_checks(tiles: Tiles, group: int, dtype: DTypeLike = np.int16) -> Checks:
    """A parity check is an LT check whose output is certain to be 0."""
    checks = silent_checks(tiles, dtype)
    by_row = checks.factors.reshape(-1, WIDTH // group)
    by_row[tiles.slots if len(tiles.slots) < len(by_row) else ...] = in_form(CERTAIN, dtype)
    return checks


def blank_beliefs(n: int, group: int, dtype: DTypeLike = np.int32) -> Beliefs:
    """Zero LLRs for `n` bits, then at least a vector of spare bits, which count as certain."""
    size, frames = (-(-n // group) + 1) * group, WIDTH // group
    beliefs = silence((size, frames) if frames > 1 else (size,), dtype)
    beliefs[n:] = in_form(CERTAIN, dtype)
    return beliefs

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
from raptorsim.native.jit import kernel
from raptorsim.native.vector import WIDTH

# How many vectors ahead a sweep asks the cache for bits and messages: enough to cover a trip to main memory.
LOOKAHEAD = 32

# A table of LLRs or odds, with an entry for each bit: one number, or one for each of 16 frames.
Beliefs = NDArray[Any]


class Tiles(NamedTuple):
    """Tile t has the vectors from `starts[t]` to `starts[t + 1]`; row r is number `slots[r]` in tile order."""

    starts: Integers
    columns: Indices
    slots: Indices


class Checks(NamedTuple):
    """Tiles with what a decoder keeps for them: each row's own evidence, and the last message on each edge."""

    starts: Integers
    columns: Indices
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
    starts = starts_of(degrees[heads[sequence]])
    if (starts[-1] + LOOKAHEAD) * group >= 2**31:
        raise InputError(f"a frame of {len(rows.indices)} edges is past the limit of 2^31")
    tiles = Tiles(starts, np.full((starts[-1] + LOOKAHEAD) * group, n, np.int32), slots)
    tiles.columns[edge_places(rows, tiles, group)] = rows.indices
    return tiles


@kernel
def edge_places(rows: Rows, tiles: Tiles, group: int) -> Indices:
    """Where each edge of the rows lies in `tiles.columns`."""
    places = np.empty(len(rows.indices), np.int32)
    for row in range(len(tiles.slots)):
        tile, place = divmod(tiles.slots[row], group)
        for edge in range(rows.indptr[row], rows.indptr[row + 1]):
            places[edge] = (tiles.starts[tile] + edge - rows.indptr[row]) * group + place
    return places


def silent_checks(tiles: Tiles, dtype: DTypeLike = np.int16) -> Checks:
    """LT checks whose output bits have not arrived."""
    factors, messages = (silence((vectors * WIDTH,), dtype) for vectors in (len(tiles.starts) - 1, tiles.starts[-1]))
    return Checks(tiles.starts, tiles.columns, factors, messages)


def parity_checks(tiles: Tiles, group: int, dtype: DTypeLike = np.int16) -> Checks:
    """A parity check is an LT check whose output is certain to be 0."""
    checks = silent_checks(tiles, dtype)
    checks.factors.reshape(-1, WIDTH // group)[tiles.slots] = in_form(CERTAIN, dtype)
    return checks


def blank_beliefs(n: int, group: int, dtype: DTypeLike = np.int32) -> Beliefs:
    """Zero LLRs for `n` bits, then spare bits up to a whole vector, which count as certain."""
    size, frames = (n // group + 1) * group, WIDTH // group
    beliefs = silence((size, frames) if frames > 1 else (size,), dtype)
    beliefs[n:] = in_form(CERTAIN, dtype)
    return beliefs

"""Long rows that take turns.

A row of many edges says little until nearly all of its bits are known, and changes slowly. In a Raptor code with a
high-rate precode such rows have half of the edges, while the short rows set the pace. Each iteration can then visit all
short rows, and one in `TURNS` of the long rows' tiles.
"""

from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.codec.decoding.layout import Layout
from raptorsim.codec.decoding.tiles import Tiles
from raptorsim.gf2.rows import Rows, starts_of

TURNS = 3
# The turn of an iteration that visits every row.
EVERY_ROW = -1
LONGEST_SHORT_ROW = 10

# Checks shorter than this help from the start, as those of 5G and of the base graphs do.
_WEAK_CHECK = 30
# Past this share of the edges, the long rows set the pace.
_LARGEST_SHARE = 0.7


def is_due(degree: Any, tile: Any, turn: int) -> Any:
    return (degree <= LONGEST_SHORT_ROW) | (turn == EVERY_ROW) | (tile % TURNS == turn)


def gains_by_turns(layout: Layout, parity: Rows) -> bool:
    """Judged on the rows of the first attempt."""
    outputs = layout.rows.degrees[layout.rows.indptr[1:] <= layout.edges[0]]
    degrees = np.concatenate([outputs, parity.degrees])
    is_weak = len(outputs) >= layout.n and len(parity.indices) >= _WEAK_CHECK * len(parity.degrees)
    return bool(is_weak and degrees[degrees > LONGEST_SHORT_ROW].sum() < _LARGEST_SHARE * degrees.sum())


def edges_by_turn(layout: Layout, parity: Rows, turns: list[int]) -> tuple[Integers, Integers]:
    """The edges that each turn visits: of the outputs, of shape (turns, attempts), and of the parity code."""

    def visited(rows: Rows, tiles: Tiles, turn: int) -> Integers:
        return starts_of(rows.degrees * is_due(rows.degrees, tiles.slots // layout.group, turn))

    rows = np.searchsorted(layout.rows.indptr, layout.edges)
    outputs = [visited(layout.rows, layout.outputs, turn)[rows] for turn in turns]
    return np.array(outputs), np.array([visited(parity, layout.parity, turn)[-1] for turn in turns])

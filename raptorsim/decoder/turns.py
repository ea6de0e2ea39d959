"""Long rows that take turns.

A row of many edges says little until nearly all of its bits are known, and changes slowly. In a Raptor code with a
high-rate precode such rows have half of the edges, while the short rows set the pace. Each sweep can then visit all
short rows, and one in `TURNS` of the long rows' tiles. Five such sweeps gain as much as four of every row, with less
work, so they count as four iterations. A limit on iterations then gives about the same error rate either way.
"""

from typing import Any, NamedTuple

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.decoder.kernels.tiles import Tiles
from raptorsim.decoder.layout import Layout
from raptorsim.gf2.rows import Rows, starts_of

TURNS = 3
# The turn of a sweep that visits every row.
EVERY_ROW = -1
# A lower limit on iterations is meant to bite, and gets whole ones.
FEWEST_ITERATIONS = 60

_LONGEST_SHORT_ROW = 10
# Checks shorter than this help from the start, as those of 5G and of the base graphs do.
_WEAK_CHECK = 30
# With a smaller share of the edges, the long rows cost too little. With a larger one, they set the pace.
_LEAST_SHARE, _LARGEST_SHARE = 0.4, 0.7
# A shorter code has so few long rows that a turn may show no progress, and its attempts would end too soon.
_FEWEST_BITS = 900


class Turns(NamedTuple):
    """Sweeps take turns in `order`. Turn t visits `edges[t, a]` edges of attempt a, and `parity_edges[t]`."""

    order: Integers
    edges: Integers
    parity_edges: Integers


def iterations_in(sweeps: int, turns: Integers) -> int:
    return sweeps - sweeps // 5 * (len(turns) > 1)


def sweeps_for(iterations: int, turns: Integers) -> int:
    return iterations + iterations // 4 * (len(turns) > 1)


def is_due(degree: Any, tile: Any, turn: int) -> Any:
    return (degree <= _LONGEST_SHORT_ROW) | (turn == EVERY_ROW) | (tile % TURNS == turn)


def gains_by_turns(layout: Layout, parity: Rows) -> bool:
    """Judged on the rows of the first attempt."""
    outputs = layout.rows.degrees[layout.rows.indptr[1:] <= layout.edges[0]]
    degrees = np.concatenate([outputs, parity.degrees])
    is_precode = outputs.sum() >= 2 * layout.n and len(parity.indices) >= _WEAK_CHECK * len(parity.degrees)
    share = degrees[degrees > _LONGEST_SHORT_ROW].sum() / max(1, degrees.sum())
    return bool(is_precode and layout.n >= _FEWEST_BITS and _LEAST_SHARE < share < _LARGEST_SHARE)


def turns_of(layout: Layout, parity: Rows, by_turns: bool) -> Turns:
    def visited(rows: Rows, tiles: Tiles, turn: Any) -> Integers:
        return starts_of(rows.degrees * is_due(rows.degrees, tiles.slots // layout.group, turn))

    if not by_turns:
        return Turns(np.array([EVERY_ROW]), layout.edges[None].copy(), np.array([len(parity.indices)]))
    turns, rows = np.arange(TURNS), np.searchsorted(layout.rows.indptr, layout.edges)
    outputs = [visited(layout.rows, layout.outputs, turn)[rows] for turn in turns]
    return Turns(turns, np.array(outputs), np.array([visited(parity, layout.parity, turn)[-1] for turn in turns]))

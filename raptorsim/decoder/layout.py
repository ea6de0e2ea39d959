"""A code's graph for one sequence of received bits, laid out for the vector unit. It is read-only."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Indices, Integers
from raptorsim.decoder.circulants import cost_of, in_runs, like_pairs, looks_circulant
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import CERTAIN, largest_of
from raptorsim.decoder.kernels.demapping import GroupTiles, group_tiles
from raptorsim.decoder.kernels.tiles import Tiles, backward, tiled, tiled_in_order
from raptorsim.gf2.rows import Rows
from raptorsim.model.receiver import Receiver
from raptorsim.native.vector import WIDTH

# Circulants are used up to this cost for each edge: in place of 16 frames side by side, and for a frame that is alone.
_AFFORDABLE, _AFFORDABLE_ALONE = 1.5, 5.0


class Tiling(NamedTuple):
    """Tiles of `group` rows. Without an `order` they may pass each other, which fills them best.

    The orders are "forward", "reverse" and "outputs first". All give what a loop over single rows gives.
    """

    group: int
    order: str | None = None

    @classmethod
    def of(cls, group: int, receiver: Receiver) -> "Tiling":
        return cls(group, receiver.row_order or ("outputs first" if receiver.is_quantised else None))


@dataclass(frozen=True, eq=False)
class Layout:
    """Each distinct output has one of the `rows`, and `numbers` are their bit numbers.

    Received bit i goes to the factor `slots[i]`, or if that is negative straight to the column `~slots[i]`.
    The bits of attempt a need `tiles[a]` tiles of `outputs`, with `edges[a]` edges: the first, or in reverse the last.
    Under the cap `largest_factor` no bit's sum can overflow. It bites past 33,000 edges on one bit.
    """

    n: int
    group: int
    order: str | None
    parity: Tiles
    outputs: Tiles
    rows: Rows
    numbers: Integers
    slots: Indices
    tiles: Integers
    edges: Integers
    largest_factor: int
    groups: GroupTiles | None

    def largest_factor_for(self, receiver: Receiver) -> int:
        """In the steps of its rule."""
        largest = largest_of(receiver)
        return largest if receiver.is_quantised else self.largest_factor * largest // CERTAIN


def laid_out(
    code: CodeGraph, bits: Integers, rows: Rows, attempts: Integers, tiling: Tiling, members: Indices | None = None
) -> Layout:
    """For the bits with these numbers and rows, of which attempt a has the first `attempts[a]`.

    `members`, of shape (groups, levels), asks for iterative demapping. An entry past the last bit is padding.
    """
    places = np.flatnonzero(bits >= (code.n if members is None else 0))
    if (np.diff(bits[places]) > 0).all():
        firsts, row_of = places, np.arange(len(places))
    else:
        _, firsts, row_of = np.unique(bits[places], return_index=True, return_inverse=True)
        # An output that has not been sent lies beyond its attempt's tiles, and costs no time.
        by_attempt = np.argsort(np.searchsorted(attempts, places[firsts], side="right"), kind="stable")
        firsts, row_of = places[firsts[by_attempt]], np.argsort(by_attempt)[row_of]
    distinct = rows if np.array_equal(firsts, np.arange(len(bits))) else rows.selected(firsts)
    alone, order = tiling.group == WIDTH, tiling.order
    # A demapper's groups are scattered over the rows, so it is quicker with frames side by side.
    circulant = _as_circulants(code, distinct, tiling) if alone or members is None else None
    parity, outputs = circulant or (_parity_tiles(code, tiling, False), _tiles(distinct, code.n, tiling, False))
    assert parity and outputs
    group = WIDTH if circulant else tiling.group
    slots = ~np.minimum(bits, code.n).astype(np.int32)
    slots[places] = outputs.slots[row_of]
    counts = np.searchsorted(np.sort(firsts), attempts)
    needed = len(outputs.starts) - 1 - outputs.slots // group if order == "reverse" else outputs.slots // group + 1
    tiles = np.concatenate([[0], np.maximum.accumulate(needed)])[counts].astype(np.int64)
    largest = min(CERTAIN, 2**30 // int(np.bincount(rows.indices, minlength=1).max() + 1))
    groups = None
    if members is not None:
        spare = (len(outputs.starts) - 1) * group
        groups = group_tiles(np.append(slots, spare).take(members, mode="clip"), group, spare)
    edges, numbers = distinct.indptr[counts], bits[firsts]
    return Layout(code.n, group, order, parity, outputs, distinct, numbers, slots, tiles, edges, largest, groups)


def _as_circulants(code: CodeGraph, outputs: Rows, tiling: Tiling) -> tuple[Tiles, Tiles] | None:
    """The tiles of the checks and of the outputs, where that layout is the quicker one."""
    if not (looks_circulant(outputs) and looks_circulant(code.checks)):
        return None
    parity, tiles = _parity_tiles(code, tiling, True), _tiles(outputs, code.n, tiling, True)
    budget = (len(code.checks.indices) + len(outputs.indices)) * (
        _AFFORDABLE_ALONE if tiling.group == WIDTH else _AFFORDABLE
    )
    return (parity, tiles) if parity and tiles and cost_of(parity) + cost_of(tiles) <= budget else None


def _parity_tiles(code: CodeGraph, tiling: Tiling, circulant: bool) -> Tiles | None:
    if (tiling, circulant) not in code.tilings:
        code.tilings[tiling, circulant] = _tiles(code.checks, code.n, tiling, circulant)
    return code.tilings[tiling, circulant]  # type: ignore[no-any-return]


def _tiles(rows: Rows, n: int, tiling: Tiling, circulant: bool) -> Tiles | None:
    """Many frames must end as they would side by side, so that the layout is no part of an experiment."""
    group = WIDTH if circulant else tiling.group
    if tiling.order is None and not circulant:
        return tiled(rows, group, n)
    if tiling.order is None and tiling.group < WIDTH:
        tiles = like_pairs(rows, tiled(rows, tiling.group, n), n)
        return tiles and in_runs(tiles, n)
    tiles = tiled_in_order(rows, group, n, adjacent=circulant)
    tiles = backward(rows, tiles, group, n) if tiling.order == "reverse" else tiles
    return in_runs(tiles, n) if circulant else tiles

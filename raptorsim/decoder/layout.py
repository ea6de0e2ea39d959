"""A code's graph for one sequence of received bits, laid out for the vector unit. It is read-only."""

from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Indices, Integers
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import CERTAIN
from raptorsim.decoder.kernels.demapping import GroupTiles, group_tiles
from raptorsim.decoder.kernels.tiles import Tiles, tiled
from raptorsim.gf2.rows import Rows


@dataclass(frozen=True, eq=False)
class Layout:
    """Each distinct output has one of the `rows`, and `numbers` are their bit numbers.

    Received bit i goes to the factor `slots[i]`, or if that is negative straight to the column `~slots[i]`.
    The bits of attempt a need the first `tiles[a]` tiles of `outputs`, which have `edges[a]` edges.
    Under the cap `largest_factor` no bit's sum can overflow. It bites past 33,000 edges on one bit.
    """

    n: int
    group: int
    parity: Tiles
    outputs: Tiles
    rows: Rows
    numbers: Integers
    slots: Indices
    tiles: Integers
    edges: Integers
    largest_factor: int
    groups: GroupTiles | None


def laid_out(
    code: CodeGraph, bits: Integers, rows: Rows, attempts: Integers, group: int, members: Indices | None = None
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
        order = np.argsort(np.searchsorted(attempts, places[firsts], side="right"), kind="stable")
        firsts, row_of = places[firsts[order]], np.argsort(order)[row_of]
    distinct = rows if np.array_equal(firsts, np.arange(len(bits))) else rows.selected(firsts)
    outputs = tiled(distinct, group, code.n)
    slots = ~np.minimum(bits, code.n).astype(np.int32)
    slots[places] = outputs.slots[row_of]
    counts = np.searchsorted(np.sort(firsts), attempts)
    tiles = np.concatenate([[-1], np.maximum.accumulate(outputs.slots)])[counts].astype(np.int64) // group + 1
    largest = min(CERTAIN, 2**30 // int(np.bincount(rows.indices, minlength=1).max() + 1))
    groups = None
    if members is not None:
        spare = (len(outputs.starts) - 1) * group
        groups = group_tiles(np.append(slots, spare).take(members, mode="clip"), group, spare)
    parity, edges = code.parity_tiles(group), distinct.indptr[counts]
    return Layout(code.n, group, parity, outputs, distinct, bits[firsts], slots, tiles, edges, largest, groups)

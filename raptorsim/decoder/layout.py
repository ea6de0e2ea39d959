"""A code's graph for one sequence of received bits, laid out for the vector unit. It is read-only."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Indices, Integers
from raptorsim.decoder.circulants import cost_of, groups_in_runs, in_runs, like_pairs, looks_circulant
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import CERTAIN, largest_of
from raptorsim.decoder.kernels.demapping import GroupTiles, group_tiles
from raptorsim.decoder.kernels.tiles import Tiles, backward, tiled, tiled_in_order
from raptorsim.gf2.rows import Rows
from raptorsim.model.receiver import Receiver
from raptorsim.native.vector import WIDTH

# Circulants are quicker up to this cost for each edge: than 16 frames side by side, and than a lone frame whose bits
# are gathered. The less a rule computes, the more they save.
_AFFORDABLE = {"exact": (1.25, 2.5), "shorts": (1.25, 4.0), "bytes": (1.7, 8.0)}


class Tiling(NamedTuple):
    """Tiles of `group` rows. Without an `order` they may pass each other, which fills them best.

    The orders are "forward", "reverse" and "outputs first". All give what a loop over single rows gives.
    Circulants that are `affordable` fill the vectors with one frame instead.
    """

    group: int
    order: str | None = None
    affordable: float = 0.0

    @classmethod
    def of(cls, group: int, receiver: Receiver) -> "Tiling":
        order = receiver.row_order or ("outputs first" if receiver.is_quantised else None)
        form = "bytes" if receiver.is_quantised else "exact" if receiver.rule == "exact" else "shorts"
        return cls(group, order, _AFFORDABLE[form][group == WIDTH])


@dataclass(frozen=True, eq=False)
class Layout:
    """Each distinct output has one of the `rows`, and `numbers` are their bit numbers.

    Received bit i goes to the factor `slots[i]`, or if that is negative straight to the column `~slots[i]`.
    The bits of attempt a need `tiles[a]` tiles of `outputs`, with `edges[a]` edges: the first, or in reverse the last.
    Under the cap `largest_factor` no bit's sum can overflow. It bites past 33,000 edges on one bit.
    A frame that fills the vectors has its `groups` in the order of `group_sequence`.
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
    group_sequence: Indices

    @cached_property
    def degree(self) -> int:
        """The largest of any row."""
        return max(int(np.diff(tiles.starts).max(initial=1)) for tiles in (self.parity, self.outputs))

    def largest_factor_for(self, receiver: Receiver) -> int:
        """In the steps of its rule."""
        largest = largest_of(receiver)
        return largest if receiver.is_quantised else self.largest_factor * largest // CERTAIN


def laid_out(
    code: CodeGraph,
    bits: Integers,
    rows: Rows,
    attempts: Integers,
    tiling: Tiling,
    members: Indices | None = None,
    within: int = 0,
) -> Layout:
    """For the bits with these numbers and rows, of which attempt a has the first `attempts[a]`.

    `members`, of shape (groups, levels), asks for iterative demapping. An entry past the last bit is padding.
    A lone frame may say that its bits are most of those `within` that many positions of the stream.
    """
    least = code.n if members is None else 0
    places = np.flatnonzero(bits >= least)
    if (np.diff(bits[places]) > 0).all():
        firsts, row_of = places, np.arange(len(places))
    else:
        _, firsts, row_of = np.unique(bits[places], return_index=True, return_inverse=True)
        # An output that has not been sent lies beyond its attempt's tiles, and costs no time.
        by_attempt = np.argsort(np.searchsorted(attempts, places[firsts], side="right"), kind="stable")
        firsts, row_of = places[firsts[by_attempt]], np.argsort(by_attempt)[row_of]
    distinct = rows if np.array_equal(firsts, np.arange(len(bits))) else rows.selected(firsts)
    alone, order, numbers = tiling.group == WIDTH, tiling.order, bits[firsts]
    # One of many frames can have the vectors to itself only if the demapper gets all its groups at once, each bit once.
    is_plain = alone or members is None or (len(attempts) == 1 and len(firsts) == len(bits))
    shared = _shared_tiles(code, numbers, tiling, within, least) if within and len(numbers) else None
    parity, outputs = shared or _all_tiles(code, distinct, numbers, tiling, is_plain)
    group = WIDTH if parity.is_circulant else tiling.group
    slots = ~np.minimum(bits, code.n).astype(np.int32)
    slots[places] = outputs.slots[row_of]
    counts = np.searchsorted(np.sort(firsts), attempts)
    needed = len(outputs.starts) - 1 - outputs.slots // group if order == "reverse" else outputs.slots // group + 1
    tiles = np.concatenate([[0], np.maximum.accumulate(needed)])[counts].astype(np.int64)
    most_edges = len(bits) if len(bits) < 2**30 // CERTAIN else int(np.bincount(rows.indices, minlength=1).max())
    largest = min(CERTAIN, 2**30 // (most_edges + 1))
    groups, sequence = None, np.zeros(0, np.int32)
    if members is not None:
        spare = (len(outputs.starts) - 1) * group
        by_group = np.append(slots, spare).take(members, mode="clip")
        groups, sequence = (
            groups_in_runs(by_group, spare) if group == WIDTH else (group_tiles(by_group, group, spare), sequence)
        )
    edges = distinct.indptr[counts]
    return Layout(
        code.n, group, order, parity, outputs, distinct, numbers, slots, tiles, edges, largest, groups, sequence
    )


def _shared_tiles(
    code: CodeGraph, numbers: Integers, tiling: Tiling, within: int, least: int
) -> tuple[Tiles, Tiles] | None:
    """Cut from the tiles of all bits `within` those positions, in which the rows that have not come stay silent.

    Frames of many lengths then share one layout. It takes tiles that keep the order of their rows.
    """
    if (key := (tiling, within, least)) not in code.tilings:
        every = np.unique(code.bits_at(np.arange(within)))
        every = every[every >= least]
        parity, outputs = _all_tiles(code, code.rows_of(every), every, tiling, True)
        code.tilings[key] = (every, parity, outputs) if tiling.order or parity.is_circulant else None
    if code.tilings[key] is None:
        return None
    every, parity, outputs = code.tilings[key]
    is_prefix = len(numbers) <= len(every) and every[len(numbers) - 1] == numbers[-1]
    slots = outputs.slots[: len(numbers)] if is_prefix else outputs.slots[np.searchsorted(every, numbers)]
    first, last = int(slots.min()) // WIDTH, int(slots.max()) // WIDTH
    return parity, Tiles(outputs.starts[first : last + 2], outputs.columns, slots - first * WIDTH)


def _all_tiles(
    code: CodeGraph, outputs: Rows, numbers: Integers, tiling: Tiling, is_plain: bool
) -> tuple[Tiles, Tiles]:
    """Those of the checks and of the outputs."""
    circulant = _as_circulants(code, outputs, numbers, tiling) if is_plain else None
    parity, tiles = circulant or (_parity_tiles(code, tiling, False), _tiles(outputs, code.n, tiling, False))
    assert parity and tiles
    return parity, tiles


def _as_circulants(code: CodeGraph, outputs: Rows, numbers: Integers, tiling: Tiling) -> tuple[Tiles, Tiles] | None:
    """None unless that layout is the quicker one."""
    if not looks_circulant(code.checks):
        return None
    sequence = None
    # A base graph's stream shuffles its outputs. Only a lone frame with no set order may sweep them by blocks.
    if (
        tiling == (WIDTH, None, tiling.affordable)
        and not looks_circulant(outputs)
        and (lifted := code.lifted_columns(numbers))
    ):
        sequence = np.argsort(lifted[1].astype(np.uint64), kind="stable")  # those of no block come last
        outputs = outputs.selected(sequence)
    if not looks_circulant(outputs):
        return None
    parity, tiles = _parity_tiles(code, tiling, True), _tiles(outputs, code.n, tiling, True)
    if tiles and sequence is not None:
        tiles.slots[sequence] = tiles.slots.copy()
    budget = (len(code.checks.indices) + len(outputs.indices)) * tiling.affordable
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

"""The layout of a code that is made of circulants: 32 rows of one block row fill a vector, and a shift is an offset.

Nothing says which codes those are. Their rows show it, since each is the last one moved on by a column. So 5G, a .qc
file and the same matrix as an alist are treated alike, and shortened or punctured blocks need no special case.
"""

import numpy as np

from raptorsim.aliases import Indices
from raptorsim.decoder.kernels.demapping import GroupTiles, group_tiles
from raptorsim.decoder.kernels.tiles import LOOKAHEAD, Tiles, layers_of, slots_by_layer, tiles_of
from raptorsim.gf2.rows import Rows
from raptorsim.native.runs import runs_of
from raptorsim.native.vector import WIDTH

_SAMPLE = 500
# What a run costs that is not a whole vector, in edges of a vector that is one.
_COST_OF_A_BREAK = 1.5


def looks_circulant(rows: Rows) -> bool:
    """Judged on the last edge of some rows. No rows at all are no obstacle."""
    ends = rows.indptr[1:]
    chosen = np.linspace(0, len(ends) - 2, min(_SAMPLE, max(0, len(ends) - 1))).astype(np.int64)
    steps = rows.indices.take(ends[chosen + 1] - 1, mode="clip") - rows.indices.take(ends[chosen] - 1, mode="clip")
    return bool(np.count_nonzero(steps == 1) >= 0.75 * len(chosen))


def like_pairs(rows: Rows, pairs: Tiles, n: int) -> Tiles | None:
    """Tiles whose sweep gives just what a sweep of these tiles of two rows gives, if there are any.

    A row stays in an even or an odd lane, since the exact rule's rounding depends on that.
    """
    together = Rows(2 * pairs.starts, pairs.columns)
    if (layers := layers_of(together, n, True)) is None:
        return None
    slots = slots_by_layer(layers, together.degrees, WIDTH // 2)
    return tiles_of(rows, 2 * slots[pairs.slots // 2] + pairs.slots % 2, WIDTH, n)


def in_runs(tiles: Tiles, n: int) -> Tiles:
    """For tiles whose rows share no column. Idle lanes get the spare bits, from `n` on."""
    columns = tiles.columns.reshape(-1, WIDTH)[:-LOOKAHEAD]
    spares = np.arange(n, n + WIDTH, dtype=np.int32)
    return tiles._replace(columns=runs_of(np.where(columns == n, spares, columns)))


def groups_in_runs(slots: Indices, spare: int) -> tuple[GroupTiles, Indices]:
    """One frame's groups, and their order. Behind 5G's interleaver, the groups of each axis have runs of rows."""
    sequence = np.argsort(slots[:, 0], kind="stable").astype(np.int32)
    if len(slots) > 1 and (np.diff(in_order := slots.take(sequence, axis=0), axis=0) == 1).mean() > 0.9:
        groups = group_tiles(in_order, WIDTH, spare)
        if not groups.repeated.any():
            return groups._replace(slots=runs_of(groups.slots.reshape(-1, WIDTH))), sequence  # type: ignore[arg-type]
    return group_tiles(slots, WIDTH, spare), np.arange(len(slots), dtype=np.int32)


def cost_of(tiles: Tiles) -> float:
    """Of a sweep of tiles `in_runs`, counted in edges."""
    vectors = tiles.starts[-1]
    breaks = (len(tiles.columns) - vectors) // 2 - np.count_nonzero(tiles.columns[:vectors] < 0)
    return float(WIDTH * (vectors + _COST_OF_A_BREAK * breaks))

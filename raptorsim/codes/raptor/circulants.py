"""Where the bits of a stream that lifts a base graph lie in its circulants."""

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.codes.raptor.base_lifting import base_shifts, bit_numbers, circulant_size, output_order
from raptorsim.model.stages import StreamBase


def lifted_columns(base: StreamBase, k: int, seed: int) -> tuple[int, Integers]:
    """Z, and the column of each bit once each output row of the base has a block column. A -1 ends the list."""
    size, checks, levels = circulant_size(base, k), len(base.checks), len(base.outputs[0])
    present, shifts = bit_numbers(base, size, size * base.message_columns - k) >= 0, base_shifts(base, size)
    rows, columns = base.rows, base.columns

    def sent(row: int) -> Integers:
        order = output_order(seed, row, size)
        has_bits = present[np.array(rows[row]) - 1, (order[:, None] + shifts[row]) % size].any(axis=1)
        return (columns + row - checks) * size + order[has_bits]

    by_level = [
        np.concatenate([sent(row) for row in range(checks + level, len(rows), levels)]) for level in range(levels)
    ]
    axes = min(map(len, by_level))
    head = np.full((axes + axes % 2, levels), -1)
    head[:axes] = np.column_stack([level[:axes] for level in by_level])
    # The stream takes two axes of a level at a time.
    return size, np.concatenate([np.flatnonzero(present), head.reshape(-1, 2, levels).swapaxes(1, 2).ravel(), [-1]])

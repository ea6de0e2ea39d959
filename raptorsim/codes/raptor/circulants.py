"""Where the bits of a stream that lifts a base graph lie in its circulants."""

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.codes.raptor.base_lifting import base_shifts, bit_numbers, circulant_size, output_order
from raptorsim.model.stages import StreamBase


def lifted_columns(base: StreamBase, k: int, seed: int, bits: Integers) -> tuple[int, Integers]:
    """Z, and the column of each bit once each output row of the base has a block column; -1 for later outputs."""
    size, checks, levels = circulant_size(base, k), len(base.checks), len(base.outputs[0])
    present, shifts = bit_numbers(base, size, size * base.message_columns - k) >= 0, base_shifts(base, size)

    def sent(row: int) -> Integers:
        order = output_order(seed, row, size)
        has_bits = present[np.array(base.rows[row]) - 1, (order[:, None] + shifts[row]) % size].any(axis=1)
        return (base.columns + row - checks) * size + order[has_bits]

    by_level = [
        np.concatenate([sent(row) for row in range(checks + level, len(base.rows), levels)]) for level in range(levels)
    ]
    axes = min(map(len, by_level))
    head = np.full((axes + axes % 2, levels), -1)
    head[:axes] = np.column_stack([columns[:axes] for columns in by_level])
    # The stream takes two axes of a level at a time.
    known = np.concatenate([np.flatnonzero(present), head.reshape(-1, 2, levels).swapaxes(1, 2).ravel(), [-1]])
    return size, known[np.minimum(bits, len(known) - 1)]

"""Between a row of bits for each frame, and words that hold one bit of 64 frames."""

import numpy as np

from raptorsim.aliases import Bits, Words
from raptorsim.native.jit import kernel


@kernel
def words_of(frames: Bits) -> Words:
    """Shape (frames, bits) to shape (blocks, bits)."""
    blocks = np.zeros(((len(frames) + 63) // 64, frames.shape[1]), np.uint64)
    for frame in range(len(frames)):
        for bit in range(frames.shape[1]):
            blocks[frame >> 6, bit] |= np.uint64(frames[frame, bit]) << np.uint64(frame & 63)
    return blocks


@kernel
def frames_of(blocks: Words, first: int, count: int, added: Bits) -> Bits:
    """One row of bits for each frame, plus `added`, which may be longer so as to fill the last symbol."""
    # Narrowing the words is the slow part, so it is done once for eight frames.
    bits, octets = np.empty((count, len(added)), np.uint8), np.empty(blocks.shape[1], np.uint8)
    for row in range(count):
        frame = first + row
        if row == 0 or frame % 8 == 0:
            for bit in range(len(octets)):
                octets[bit] = blocks[np.uintp(frame >> 6), bit] >> np.uint64(frame & 56)
        own = np.uint8(1 << (frame & 7))
        for bit in range(len(octets)):
            bits[row, bit] = added[bit] ^ (np.uint8(octets[bit] & own) != 0)
        for bit in range(len(octets), len(added)):
            bits[row, bit] = added[bit]
    return bits

"""The CRCs of 3GPP TS 38.212, section 5.1: the register starts at zero, and the highest power goes first."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Words
from raptorsim.arguments.values import check_crc as check_crc
from raptorsim.errors import InputError

# CRC16 and CRC24A guard a message, and CRC24B each code block of a long one.
_POLYNOMIALS = {16: 0x1_1021, 24: 0x186_4CFB}
CRC24B = 0x180_0063


def message_bits(k: int, crc: int) -> int:
    if k <= crc:
        raise InputError(f"a CRC of {crc} bits leaves no room for a message in k = {k}")
    return k - crc


@lru_cache(maxsize=4)
def remainders(k: int, crc: int, polynomial: int | None = None) -> NDArray[np.uint32]:
    """What each of k bits, the CRC among them, adds to the register. Those of a valid word's ones cancel."""
    powers, polynomial = [1], polynomial or _POLYNOMIALS[crc]
    for _ in range(k - 1):
        power = powers[-1] << 1
        powers.append(power ^ polynomial if power >> crc else power)
    return np.array(powers[::-1], np.uint32)


def with_crc(messages: Words, crc: int, polynomial: int | None = None) -> Words:
    """Shape (blocks, bits) to shape (blocks, bits + crc)."""
    if not crc:
        return messages
    own = remainders(messages.shape[1] + crc, crc, polynomial)[:-crc]
    sums = [np.bitwise_xor.reduce(messages[:, own >> place & 1 == 1], axis=1) for place in reversed(range(crc))]
    return np.column_stack([messages, *sums])

"""The CRCs of 3GPP TS 38.212, section 5.1: the register starts at zero, and the highest power goes first."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Words
from raptorsim.arguments.values import check_crc as check_crc
from raptorsim.errors import InputError
from raptorsim.gf2.rows import Rows, row_sums, starts_of

# CRC6, CRC11, CRC16 and CRC24A guard a message, and CRC24B each code block of a long one.
_POLYNOMIALS = {6: 0x61, 11: 0xE21, 16: 0x1_1021, 24: 0x186_4CFB}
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
    sums = row_sums(_crc_rows(messages.shape[1] + crc, crc, polynomial), np.ascontiguousarray(messages))
    return np.concatenate([messages, sums], axis=1)


@lru_cache(maxsize=4)
def _crc_rows(k: int, crc: int, polynomial: int | None) -> Rows:
    """The message bits that each bit of the CRC adds up."""
    ones = remainders(k, crc, polynomial)[:-crc] >> np.arange(crc, dtype=np.uint32)[::-1, None] & 1 == 1
    return Rows(starts_of(ones.sum(axis=1)), np.nonzero(ones)[1].astype(np.int32))

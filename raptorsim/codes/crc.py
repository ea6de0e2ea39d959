"""The CRCs of 3GPP TS 38.212, section 5.1: the register starts at zero, and the highest power goes first."""

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Words
from raptorsim.arguments.values import check_crc as check_crc
from raptorsim.errors import InputError
from raptorsim.native.jit import lean_kernel

# CRC6, CRC11, CRC16 and CRC24A guard a message, and CRC24B each code block of a long one.
_POLYNOMIALS = {6: 0x61, 11: 0xE21, 16: 0x1_1021, 24: 0x186_4CFB}
CRC24B = 0x180_0063


def message_bits(k: int, crc: int) -> int:
    if k <= crc:
        raise InputError(f"a CRC of {crc} bits leaves no room for a message in k = {k}")
    return k - crc


def remainders(k: int, crc: int, polynomial: int | None = None) -> NDArray[np.uint32]:
    """What each of k bits, the CRC among them, adds to the register. Those of a valid word's ones cancel."""
    powers = np.empty(k, np.uint32)
    _fill_powers(powers, polynomial or _POLYNOMIALS[crc], crc)
    return powers


def with_crc(messages: Words, crc: int, polynomial: int | None = None) -> Words:
    """Shape (blocks, bits) to shape (blocks, bits + crc)."""
    if not crc:
        return messages
    words = np.concatenate([messages, np.zeros((len(messages), crc), np.uint64)], axis=1)
    _fill_crc(words, remainders(words.shape[1], crc, polynomial), crc, np.empty((3, 256), np.uint64))
    return words


@lean_kernel
def _fill_powers(powers: NDArray[np.uint32], polynomial: int, crc: int) -> None:
    power = 1
    for bit in range(len(powers) - 1, -1, -1):
        powers[bit], power = power, power << 1 ^ polynomial * (power >> crc - 1)


@lean_kernel
def _fill_crc(words: Words, remainders: NDArray[np.uint32], crc: int, sums: Words) -> None:
    """The bits are first summed by each byte of their remainders, which takes 3 additions a bit in place of 12."""
    for word in words:
        for byte, value in np.ndindex(sums.shape):
            sums[byte, value] = 0
        for bit in range(len(word) - crc):
            for byte in range(3):
                sums[byte, remainders[bit] >> 8 * byte & 255] ^= word[bit]
        for place, value in np.ndindex((crc, 256)):
            word[len(word) - 1 - place] ^= sums[place >> 3, value] * np.uint64(value >> (place & 7) & 1)

"""Bytes inside a message: the payload, a one, zeros, and the CRC-32 of all those bits."""

import zlib

import numpy as np

from raptorsim.aliases import Bits
from raptorsim.errors import InputError

_CRC_BITS = 32


def room(k: int) -> int:
    """The most bytes that k bits hold; negative if they cannot even hold none."""
    return (k - _CRC_BITS - 1) // 8


def framed(payload: bytes, k: int) -> Bits:
    if len(payload) > room(k):
        needed = 8 * len(payload) + _CRC_BITS + 1
        raise InputError(f"{len(payload)} bytes and their CRC need k of at least {needed}, not {k}")
    body = np.unpackbits(np.frombuffer(payload + b"\x80", np.uint8), count=k - _CRC_BITS)
    return np.concatenate([body, _crc(body)])


def unframed(message: Bits) -> bytes | None:
    body = message[:-_CRC_BITS]
    ones = np.flatnonzero(body)
    if len(ones) == 0 or ones[-1] % 8 or not np.array_equal(_crc(body), message[-_CRC_BITS:]):
        return None
    return np.packbits(body[: ones[-1]]).tobytes()


def _crc(bits: Bits) -> Bits:
    return np.unpackbits(np.frombuffer(zlib.crc32(np.packbits(bits).tobytes()).to_bytes(4, "big"), np.uint8))

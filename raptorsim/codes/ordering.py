"""Orders in which the bits of a finite code can meet the levels of a symbol."""

import numpy as np

from raptorsim.aliases import Integers


def interleaved(count: int, bits_per_symbol: int) -> Integers:
    """Which bit takes each place, when bits are written by rows and read by columns (3GPP TS 38.212, 5.4.2.2).

    The first bits get the strongest level.
    """
    order = np.arange(count + -count % bits_per_symbol).reshape(bits_per_symbol, -1).T.ravel()
    return order[order < count]


def in_laps(length: int, count: int, bits_per_symbol: int) -> Integers:
    """Round and round through `length` bits, which move on by one level in each lap, so that none stays weak."""
    laps, places = np.divmod(np.arange(count), length)
    return (places + (laps * (length - 2)) % bits_per_symbol * (bits_per_symbol > 2)) % length


def whole_symbols(bits: float, bits_per_symbol: int) -> int:
    return bits_per_symbol * max(1, -(-round(bits) // bits_per_symbol))

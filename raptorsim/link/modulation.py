"""The mapper and demapper as users call them."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Floats
from raptorsim.arguments.arrays import check_bits, check_numbers
from raptorsim.arguments.limits import MAX_SNR_DB, MIN_SNR_DB
from raptorsim.arguments.values import check_choice, check_number, shown
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.link.constellation import axis_amplitudes, axis_count
from raptorsim.link.demapper import demap_axis
from raptorsim.link.link import Link
from raptorsim.model.options import BITS_PER_SYMBOL, CHANNELS, level_count, modulation_name

# Products of two such values stay finite.
_LARGEST = 1e100


class Modulation:
    """BPSK or Gray-labelled square QAM of unit mean energy, labelled as in 3GPP TS 38.211.

    Bits 0 and 1 of a symbol are level 1, the strongest; bits 2 and 3 are level 2, and so on.

    >>> qam = Modulation("16qam")
    >>> (qam.demap(qam.map([0, 1, 1, 0]), n0=0.1) < 0).tolist()
    [False, True, True, False]
    """

    def __init__(self, name: str = "16qam") -> None:
        self.name = modulation_name(name)
        self.bits_per_symbol = BITS_PER_SYMBOL[self.name]
        self.levels = level_count(self.name)
        self._axes = axis_count(self.name)
        self._amplitudes = axis_amplitudes(self.name)

    def __repr__(self) -> str:
        return f"Modulation({self.name!r})"

    def map(self, bits: ArrayLike) -> NDArray[np.complex128]:
        """Shape (symbols * bits_per_symbol,) to shape (symbols,)."""
        checked = check_bits("bits", bits)
        if len(checked) % self.bits_per_symbol:
            raise InputError(f"{self.name} takes a multiple of {self.bits_per_symbol} bits, not {len(checked)}")
        labels = (1 << np.arange(self.levels)[::-1]) @ checked.reshape(-1, self.levels, self._axes)
        return self._amplitudes[labels] @ np.array([1, 1j])[: self._axes]

    def demap(self, y: ArrayLike, n0: float, gain: ArrayLike = 1.0) -> Floats:
        """The exact log P(0) / P(1) of every bit, for y = gain * x + noise of variance n0 / 2 on each axis.

        `y` has shape (symbols,). `gain` is one complex number, or one for each symbol.
        """
        if isinstance(n0, bool) or not isinstance(n0, Real) or not 0 < float(n0) < math.inf:
            raise InputError(f"n0 must be a positive, finite number, not {shown(n0)}")
        received, gains = _symbols("y", y), _symbols("gain", gain)
        if len(gains) not in (1, len(received)):
            raise InputError(f"gain has {len(gains)} values for {len(received)} symbols")
        matched = gains.conj() * received
        power = np.abs(gains) ** 2 * np.ones(len(received))
        llrs = np.empty((self._axes, self.levels, len(received)))
        for part, axis_llrs in zip((matched.real, matched.imag), llrs, strict=False):
            demap_axis(part.copy(), power, float(n0), self._amplitudes, axis_llrs)
        return llrs.T.ravel()

    def capacity(self, esn0_db: float, channel: str = "awgn") -> float:
        """The mutual information of an equiprobable symbol and the channel output, in bits."""
        esn0_db = check_number("esn0_db", esn0_db, MIN_SNR_DB, MAX_SNR_DB)
        return capacity(Link(self.name, check_choice("channel", channel, CHANNELS), esn0_db))


def _symbols(name: str, values: ArrayLike) -> NDArray[np.complex128]:
    symbols = check_numbers(name, np.atleast_1d(values), "iufc").astype(np.complex128)
    if (np.abs(symbols) > _LARGEST).any():
        raise InputError(f"{name} must not exceed {_LARGEST:g} in size")
    return symbols

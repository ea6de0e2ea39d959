"""The mapper and demapper as users call them."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Floats, Indices
from raptorsim.arguments.arrays import check_bits, check_numbers
from raptorsim.arguments.limits import MAX_SNR_DB, MIN_SNR_DB
from raptorsim.arguments.values import check_choice, check_number
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity
from raptorsim.link.channels import load_channel
from raptorsim.link.constellation import Constellation
from raptorsim.link.demapper import DEMAPPERS, DemapRule, extrinsic_llrs, llrs_of, log_likelihoods_of
from raptorsim.link.link import Link

# Products of two such values stay finite.
_LARGEST = 1e100
# Likelihoods that are weighed against priors at a time.
_AT_ONCE = 1 << 16


class Modulation(Constellation):
    """A constellation of unit mean energy: a name, complex `points`, or a real `axis` that is used twice.

    Value j of either has the label j in binary, first bit first. On an axis, bits 0 and 1 of a symbol are level 1,
    bits 2 and 3 are level 2, and so on, as in the QAM of 3GPP TS 38.211. In the plane each bit is a level.
    `probabilities` has one for each label of a symbol, or of an axis. The energy, `demap` and `capacity` use them.

    >>> qam = Modulation("16qam")
    >>> (qam.demap(qam.map([0, 1, 1, 0]), n0=0.1) < 0).tolist()
    [False, True, True, False]
    """

    def map(self, bits: ArrayLike) -> NDArray[np.complex128]:
        """Shape (symbols * bits_per_symbol,) to shape (symbols,)."""
        checked = check_bits("bits", bits)
        if len(checked) % self.bits_per_symbol:
            raise InputError(f"{self.name} takes a multiple of {self.bits_per_symbol} bits, not {len(checked)}")
        return self.symbols_of(checked)

    def demap(
        self,
        y: ArrayLike,
        n0: ArrayLike,
        gain: ArrayLike = 1.0,
        *,
        priors: ArrayLike | None = None,
        demapper: str = "exact",
    ) -> Floats:
        """log P(0) / P(1) of every bit, for y = gain * x + noise of variance n0 / 2 on each axis.

        `y` has shape (symbols,). `n0` and the complex `gain` are one number, or one for each symbol. With `priors`, an
        LLR for every bit, the result is extrinsic: each bit's LLR uses the priors of the other bits, and not its own.
        The `demapper` "max-log" keeps only the likeliest point for each value of a bit.
        """
        max_log, received = check_choice("demapper", demapper, DEMAPPERS) == "max-log", _received(y, n0, gain)
        if priors is None:
            return llrs_of(self, *received, DemapRule(max_log), np.float64)
        known, bits = check_numbers("priors", priors).astype(np.float64), len(received[0]) * self.bits_per_symbol
        if len(known) != bits:
            raise InputError(f"priors has {len(known)} values for {bits} bits")
        llrs, members = np.empty(bits), self.groups(bits).reshape(-1, self.axes, self.levels)
        by_symbol, step = [np.broadcast_to(values, len(members)) for values in received], _AT_ONCE >> self.levels
        for first in range(0, len(members), step):
            part = slice(first, first + step)
            own = members[part].reshape(-1, self.levels).T
            metrics = log_likelihoods_of(self, *(values[part] for values in by_symbol))
            llrs[own] = extrinsic_llrs(metrics, known[own], max_log)
        return llrs

    def likelihoods(self, y: ArrayLike, n0: ArrayLike, gain: ArrayLike = 1.0) -> tuple[Indices, Floats]:
        """What an iterative receiver needs: the groups of bits that meet the noise together, and their likelihoods.

        The shapes are (groups, levels) and (labels, groups). A label is a group's bits as a binary number, and
        each group's largest likelihood is 1.
        """
        metrics = log_likelihoods_of(self, *_received(y, n0, gain))
        return self.groups(metrics.shape[1] * self.levels), np.exp(metrics)

    def capacity(self, esn0_db: float, channel: str = "awgn", **options: float | None) -> float:
        """The mutual information of a symbol and the channel output, in bits.

        `options` are the channel's, such as `rice_factor`. On fading it is the mean over the gains.
        """
        loaded = load_channel(channel, **options)
        if loaded.parameter != "esn0_db":
            raise InputError(f"{loaded.name} carries bits, not symbols, so it takes no modulation")
        return capacity(Link(self, loaded, check_number("esn0_db", esn0_db, MIN_SNR_DB, MAX_SNR_DB)))


def _received(y: ArrayLike, n0: ArrayLike, gain: ArrayLike) -> tuple[NDArray[Any], NDArray[Any], Floats]:
    is_real = isinstance(n0, Real) and not isinstance(n0, bool)
    variances = np.array([n0], float) if is_real else check_numbers("n0", np.atleast_1d(n0)).astype(float)
    if (wrong := ~((variances > 0) & (variances < math.inf))).any():
        raise InputError(f"n0 must be a positive, finite number, not {variances[wrong][0]:g}")
    received, gains = _symbols("y", y), _symbols("gain", gain)
    for name, values in (("gain", gains), ("n0", variances)):
        if len(values) not in (1, len(received)):
            raise InputError(f"{name} has {len(values)} values for {len(received)} symbols")
    return received, gains, variances


def _symbols(name: str, values: ArrayLike) -> NDArray[np.complex128]:
    symbols = check_numbers(name, np.atleast_1d(values), "iufc").astype(np.complex128)
    if (np.abs(symbols) > _LARGEST).any():
        raise InputError(f"{name} must not exceed {_LARGEST:g} in size")
    return symbols

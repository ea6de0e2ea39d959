"""What no code can pass, whatever its constellation. Symbols are complex, for BPSK too."""

import math
from statistics import NormalDist

import numpy as np

from raptorsim.link.channel import ChannelModel
from raptorsim.link.channels.block import Block
from raptorsim.link.gaussian import GaussianChannel


def shannon_capacity(channel: ChannelModel, esn0_db: float | None, lowest_rate: float = 0.0) -> float | None:
    """Bits a symbol with Gaussian inputs, averaged over the fading; None for a channel that is not Gaussian.

    On block fading it is the throughput of a perfect rateless code that gives up at `lowest_rate` bits a symbol.
    """
    if not isinstance(channel, GaussianChannel) or esn0_db is None:
        return None
    gains, weights = channel.power_gains(0.002 if isinstance(channel, Block) else 0.25)
    rates = np.log1p(gains * 10 ** (esn0_db / 10)) / math.log(2)
    if not isinstance(channel, Block):
        return float(weights @ rates)
    return float(weights @ (rates >= lowest_rate) / (weights @ (1 / np.maximum(rates, lowest_rate))))


def shannon_esn0_db(bits_per_symbol: float) -> float:
    """The least Es/N0 at which AWGN carries that many bits a symbol."""
    return 10 * math.log10(math.expm1(bits_per_symbol * math.log(2)))


def fer_limit(bits: float, symbols: float, esn0_db: float) -> float:
    """About the FER of the best code for that many message bits and symbols on AWGN.

    This is the normal approximation of Polyanskiy, Poor and Verdu (2010), and no bound.

    >>> round(fer_limit(1008, 512, 5.181), 3)
    0.01
    """
    return math.erfc(_deviations(bits, symbols, esn0_db) / math.sqrt(2)) / 2


def limit_esn0_db(bits: float, symbols: float, fer: float) -> float:
    """The Es/N0 at which `fer_limit` is `fer`; minus infinity where so few bits are under it at any SNR."""
    from scipy.optimize import brentq

    def excess(esn0_db: float) -> float:
        return _deviations(bits, symbols, esn0_db) + NormalDist().inv_cdf(fer)

    return float(brentq(excess, -100, 200)) if excess(-100) < 0 else -math.inf


def _deviations(bits: float, symbols: float, esn0_db: float) -> float:
    nats = math.log1p(10 ** (esn0_db / 10))
    spare = symbols * nats + math.log(2 * symbols) / 2 - bits * math.log(2)
    return spare / math.sqrt(-symbols * math.expm1(-2 * nats))

"""How much of a slot's capacity a constellation can use."""

from functools import lru_cache
from typing import Any

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.link.constellation import Constellation
from raptorsim.link.quadrature import awgn_informations

_SNRS = 10 ** (np.arange(-20, 37, 1.5) / 10)
CAPACITIES = np.log2(1 + _SNRS)


@lru_cache(maxsize=16)
def usable_rates(modulation: Constellation, is_iterative: bool) -> Floats:
    """At each of Shannon's `CAPACITIES` on AWGN: its own capacity, or the sum over its bits if they are demapped once."""
    informations = np.array([awgn_informations(modulation, 1 / snr) for snr in _SNRS])
    return informations[:, 0] if is_iterative else modulation.axes * informations[:, 1:].sum(axis=1)


def in_db(capacities: Any) -> Floats:
    """The SNR at which AWGN has each capacity."""
    return 10 * np.log10(2**capacities - 1)

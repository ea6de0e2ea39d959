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
def usable_rates(modulation: Constellation) -> Floats:
    """Its own capacity on AWGN, at each of Shannon's `CAPACITIES`."""
    return np.array([awgn_informations(modulation, 1 / snr)[0] for snr in _SNRS])


def usable(modulation: Constellation, capacities: Floats) -> Floats:
    return np.interp(capacities, CAPACITIES, usable_rates(modulation))


def in_db(capacities: Any) -> Floats:
    """The SNR at which AWGN has each capacity."""
    return 10 * np.log10(2**capacities - 1)

"""Uneven spacing for the points of a square QAM, which brings its capacity nearer to Shannon's."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity, parallel_capacity
from raptorsim.link.constellation import Constellation
from raptorsim.link.gaussian import GaussianChannel
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation
from raptorsim.results.limits import shannon_capacity

# Amplitudes are whole multiples of the largest over this, so that a table of integers states them exactly.
RESOLUTION = 1023
# Shares of Shannon's capacity closer than this count almost alike.
_SOFTNESS = 0.01


def shannon_of(link: Link) -> float:
    if (limit := shannon_capacity(link.channel, link.esn0_db)) is None:
        raise InputError(f"shannon applies to a Gaussian channel, not to {link.channel}")
    return limit


def shaped_for_capacity(links: Sequence[Link], demapping: str) -> Modulation:
    """The best worst share of Shannon's capacity that this receiver could reach on the links."""
    measure = capacity if demapping == "iterative" else parallel_capacity
    limits = np.array([shannon_of(link) for link in links])

    def merit(modulation: Constellation) -> float:
        shares = [measure(replace(link, modulation=modulation)) for link in links] / limits
        return -_SOFTNESS * float(np.logaddexp.reduce(-shares / _SOFTNESS))

    return reshaped(links[0].modulation, merit, reach=3.0, steps=30)


def check_shapeable(link: Link) -> None:
    amplitudes = link.modulation.amplitudes
    is_mirrored = not link.modulation.is_planar and np.array_equal(np.sort(amplitudes), np.sort(-amplitudes))
    if not (isinstance(link.channel, GaussianChannel) and is_mirrored and link.levels > 1):
        what = f"{link.modulation} on {link.channel}"
        raise InputError(f"shape moves the points of a square QAM of 16 or more, on a Gaussian channel; not {what}")


def reshaped(start: Constellation, merit: Callable[[Constellation], float], reach: float, steps: int) -> Modulation:
    """The points keep their order, labels and symmetry. Each gap changes by a factor of up to exp(`reach`)."""
    from scipy.optimize import minimize

    sizes, ranks = np.unique(np.abs(start.amplitudes), return_inverse=True)
    first = np.log(np.diff(sizes, prepend=0))

    def modulation(sizes: Floats) -> Modulation:
        return Modulation(axis=np.sign(start.amplitudes) * sizes[ranks])

    def loss(gaps: Floats) -> float:
        return -100 * merit(modulation(np.cumsum(np.exp(gaps))))

    bounds, options = np.column_stack([first - reach, first + reach]), {"eps": 0.01, "maxiter": steps}
    found = np.cumsum(np.exp(minimize(loss, first, method="L-BFGS-B", bounds=bounds, options=options).x))
    # Points that have met stay one step apart.
    places = np.arange(1, len(found) + 1)
    whole = np.maximum.accumulate(np.clip(np.rint(RESOLUTION * found / found[-1]) - places, 0, RESOLUTION - len(found)))
    return modulation(whole + places)

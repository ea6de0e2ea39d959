"""How edges spread over the input bits."""

import math

from raptorsim.model.degrees import Degrees

_POISSON_TAIL = 1e-18


def spread_degrees(mean: float, inputs: str) -> Degrees:
    """The fractions of input bits by LT degree: two adjacent degrees if balanced, else Poisson."""
    if inputs == "balanced":
        low = math.floor(mean)
        return {low: 1.0} if low == mean else {low: low + 1 - mean, low + 1: mean - low}
    spread = math.sqrt(mean)
    # A wide bell is smooth, so four samples in a standard deviation give the same means as all degrees.
    degrees = range(max(0, int(mean - 9 * spread)), int(mean + 9 * spread) + 20, max(1, int(spread / 4)))
    weights = {j: math.exp(j * math.log(mean) - mean - math.lgamma(j + 1)) for j in degrees}
    total = math.fsum(weights.values())
    return {j: weight / total for j, weight in weights.items() if weight > _POISSON_TAIL}

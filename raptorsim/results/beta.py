"""Quantiles of the beta distribution that hold for any counts, on every allowed version of scipy.

scipy's own fail when a count is large: `betaincinv(1000, 1e9, 0.025)` is twice too large in 1.17, and `betainc`
loses its digits in 1.11. Large counts therefore go to expansions, and the rest are checked against the equation.
"""

import math
from statistics import NormalDist

# From here on, each expansion misses the probability by less than 1e-7.
_BOTH_LARGE = 5e3
_ONE_LARGE = 2e6


def beta_quantile(a: float, b: float, probability: float) -> float:
    """The x with I_x(a, b) = probability.

    >>> round(beta_quantile(1000, 1e9 - 999, 0.025) * 1e7, 5)
    9.38973
    """
    from scipy.special import gammaincinv

    a, b = float(a), float(b)
    if min(a, b) >= _BOTH_LARGE:
        return _from_cumulants(a, b, probability)
    # -log(1 - x) (b + (a - 1) / 2) has the gamma distribution of shape a, but for terms in (a / b)^2.
    if b >= _ONE_LARGE:
        return -math.expm1(-_gamma_scaled(float(gammaincinv(a, probability)), a, b))
    if a >= _ONE_LARGE:
        return math.exp(-_gamma_scaled(float(gammaincinv(b, 1 - probability)), b, a))
    return _solved(a, b, probability)


def _gamma_scaled(quantile: float, small: float, large: float) -> float:
    """-log(1 - x), with the first of those terms."""
    scale = large + (small - 1) / 2
    return quantile / scale * (1 + (small - 1) * (quantile + small + 1) / (24 * scale**2))


def _from_cumulants(a: float, b: float, probability: float) -> float:
    """Cornish and Fisher's expansion of log(x / (1 - x)), whose cumulants are polygamma functions."""
    from scipy.special import polygamma

    variance, third, fourth = (float(polygamma(n, a) - (-1) ** n * polygamma(n, b)) for n in (1, 2, 3))
    skew, excess, z = third / variance**1.5, fourth / variance**2, NormalDist().inv_cdf(probability)
    z += skew * (z**2 - 1) / 6 + excess * (z**3 - 3 * z) / 24 - skew**2 * (2 * z**3 - 5 * z) / 36
    # The mean is log(a / b) and the rest of the digamma function's series.
    shift = z * math.sqrt(variance) - (1 / a - 1 / b) / 2 - (1 / a**2 - 1 / b**2) / 12
    return a / (a + b * math.exp(-shift))


def _solved(a: float, b: float, probability: float) -> float:
    from scipy.special import betainc, betaincinv

    x = float(betaincinv(a, b, probability))
    if abs(betainc(a, b, x) - probability) < 1e-9:
        return x
    low, high = 0.0, 1.0
    while low < (x := (low + high) / 2) < high:
        low, high = (x, high) if betainc(a, b, x) < probability else (low, x)
    return x

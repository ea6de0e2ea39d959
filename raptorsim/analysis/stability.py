"""Theorem 1 of the paper: decoding can reach zero errors only where this value is at most 1."""

from raptorsim.analysis.channel import bhattacharyya
from raptorsim.analysis.multi_edge import input_degrees
from raptorsim.analysis.scheme import Scheme
from raptorsim.link.link import Link
from raptorsim.model.degrees import mean_degree


def stability(scheme: Scheme, esn0_db: float, rate_lt: float, weighted: bool) -> float:
    """The sum over j of lambda[2, j] y^j rho'(1).

    As printed, y is the plain mean of the levels' Bhattacharyya constants. An LT edge meets a level in
    proportion to the level's mean degree, so the `weighted` mean is the one that governs.
    """
    precode = scheme.precode
    if 2 not in precode.variables:
        return 0.0
    means = [mean_degree(level) for level in scheme.levels]
    weights = means if weighted else [1.0] * len(means)
    constants = bhattacharyya(Link(scheme.modulation, scheme.channel, esn0_db))
    y = sum(weight * constant for weight, constant in zip(weights, constants, strict=True)) / sum(weights)
    lt_degrees = input_degrees(scheme, rate_lt)
    on_degree_two = 2 * precode.variables[2] / mean_degree(precode.variables)
    branching = sum(d * (d - 1) * share for d, share in precode.checks.items()) / mean_degree(precode.checks)
    return on_degree_two * branching * sum(share * y**j for j, share in lt_degrees.items())

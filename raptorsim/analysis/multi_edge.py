"""A Raptor code as a multi-edge ensemble: equations (1) to (6) of the paper."""

import math

from raptorsim.analysis.graph import Graph, Pairing
from raptorsim.analysis.scheme import Scheme
from raptorsim.model.degrees import Degrees, mean_degree
from raptorsim.model.ensemble import CheckType, VariableType

# Edge type 2 + i joins the outputs of level i + 1 to their checks.
PRECODE_EDGE, LT_EDGE = 0, 1

_POISSON_TAIL = 1e-18


def raptor_nodes(scheme: Scheme, rate_lt: float) -> Graph:
    """With `rate_lt` input bits for each output bit. They are the punctured variables, and are measured."""
    levels, precode = scheme.levels, scheme.precode
    count = len(levels)
    unused = (0,) * count
    lt_degrees = input_degrees(scheme, rate_lt)
    variables = [
        VariableType(rate_lt * fraction * share, 0, (i, j, *unused))
        for i, fraction in precode.variables.items()
        for j, share in lt_degrees.items()
    ]
    checks = [
        CheckType(rate_lt * (1 - precode.design_rate) * fraction, (i, 0, *unused))
        for i, fraction in precode.checks.items()
    ]
    for number, level in enumerate(levels):
        own = tuple(int(other == number) for other in range(count))
        variables.append(VariableType(1 / count, number + 1, (0, 0, *own)))
        checks += [CheckType(fraction / count, (0, j, *own)) for j, fraction in level.items()]
    inputs = [node for node in variables if node.channel == 0]
    return Graph(variables, checks, inputs, [Pairing(1.0, tuple(range(1, count + 1)))])


def mean_output_degree(scheme: Scheme) -> float:
    return sum(map(mean_degree, scheme.levels)) / len(scheme.levels)


def input_degrees(scheme: Scheme, rate_lt: float) -> Degrees:
    """The fractions of input bits by LT degree: two adjacent degrees if balanced, else Poisson."""
    mean = mean_output_degree(scheme) / rate_lt
    if scheme.inputs == "balanced":
        low = math.floor(mean)
        return {low: 1.0} if low == mean else {low: low + 1 - mean, low + 1: mean - low}
    spread = math.sqrt(mean)
    # A wide bell is smooth, so four samples in a standard deviation give the same means as all degrees.
    degrees = range(max(0, int(mean - 9 * spread)), int(mean + 9 * spread) + 20, max(1, int(spread / 4)))
    weights = {j: math.exp(j * math.log(mean) - mean - math.lgamma(j + 1)) for j in degrees}
    total = math.fsum(weights.values())
    return {j: weight / total for j, weight in weights.items() if weight > _POISSON_TAIL}

"""A Raptor code as a multi-edge ensemble: equations (1) to (6) of the paper."""

import math
from collections.abc import Mapping, Sequence

from raptorsim.model.degrees import Degrees, mean_degree
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType
from raptorsim.model.precode import Precode
from raptorsim.model.scheme import Scheme

# Edge type 2 + i joins the outputs of level i + 1 to their checks.
PRECODE_EDGE, LT_EDGE = 0, 1

_POISSON_TAIL = 1e-18


def raptor_ensemble(scheme: Scheme, rate_lt: float) -> Ensemble:
    """The ensemble with `rate_lt` input bits for each output bit; its rate is rate_lt times the precode's."""
    variables, checks = raptor_nodes(scheme.levels, scheme.precode, scheme.inputs, rate_lt)
    return Ensemble(variables, checks, name=scheme.distribution.name)


def raptor_nodes(
    levels: Sequence[Mapping[int, float]], precode: Precode, inputs: str, rate_lt: float
) -> tuple[tuple[VariableType, ...], tuple[CheckType, ...]]:
    """The terms of L and R. Input bits are the punctured variables."""
    count = len(levels)
    unused = (0,) * count
    lt_degrees = input_degrees(sum(mean_degree(dict(level)) for level in levels) / count / rate_lt, inputs)
    variables = [
        VariableType(rate_lt * fraction * share, 0, (i, j, *unused))
        for i, fraction in precode.variables.items()
        for j, share in lt_degrees.items()
    ]
    checks = [
        CheckType(rate_lt * (1 - precode.rate) * fraction, (i, 0, *unused))
        for i, fraction in precode.checks.items()
    ]
    for number, level in enumerate(levels):
        own = tuple(int(other == number) for other in range(count))
        variables.append(VariableType(sum(level.values()) / count, number + 1, (0, 0, *own)))
        checks += [CheckType(fraction / count, (0, j, *own)) for j, fraction in level.items()]
    return tuple(variables), tuple(checks)


def input_degrees(mean: float, inputs: str) -> Degrees:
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

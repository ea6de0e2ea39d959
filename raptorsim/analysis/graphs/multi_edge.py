"""A Raptor code as a multi-edge ensemble: equations (1) to (6) of the paper."""

from raptorsim.analysis.engine.graph import Graph, Pairing
from raptorsim.analysis.graphs.input_degrees import spread_degrees
from raptorsim.analysis.graphs.staged import staged_nodes
from raptorsim.analysis.scheme import Scheme
from raptorsim.model.degrees import mean_degree
from raptorsim.model.ensemble import CheckType, VariableType

# Edge type 2 + i joins the outputs of level i + 1 to their checks.
PRECODE_EDGE, LT_EDGE = 0, 1


def raptor_nodes(scheme: Scheme, rate_lt: float) -> Graph:
    """With `rate_lt` input bits for each output bit. They are the punctured variables, and are measured."""
    if scheme.distribution.is_staged:
        return staged_nodes(scheme, rate_lt)
    levels, precode = scheme.levels, scheme.precode
    count = len(levels)
    unused = (0,) * count
    lt_degrees = spread_degrees(mean_output_degree(scheme) / rate_lt, scheme.inputs)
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
    """That of the endless last stage."""
    return sum(map(mean_degree, scheme.levels)) / len(scheme.levels)


def precode_edges(scheme: Scheme) -> range:
    """The edge types of the precode, which come first. A base graph has one for each entry."""
    base = scheme.distribution.base
    return range(1 if base is None else sum(len(set(row)) for row in base.checks))

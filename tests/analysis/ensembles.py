"""Ensembles that several tests share."""

from raptorsim.model.ensemble import CheckType, Ensemble, VariableType

# The rate-1/2 multi-edge ensemble of Richardson and Urbanke, with punctured and degree-1 bits.
MULTI_EDGE = Ensemble(
    (
        VariableType(0.5, 1, (2, 0, 0, 0)),
        VariableType(0.3, 1, (3, 0, 0, 0)),
        VariableType(0.2, 0, (0, 3, 3, 0)),
        VariableType(0.2, 1, (0, 0, 0, 1)),
    ),
    (CheckType(0.4, (4, 1, 0, 0)), CheckType(0.1, (3, 2, 0, 0)), CheckType(0.2, (0, 0, 3, 1))),
)


def regular(variable_degree, check_degree, levels=1):
    variables = tuple(VariableType(1 / levels, level + 1, (variable_degree,)) for level in range(levels))
    return Ensemble(variables, (CheckType(variable_degree / check_degree, (check_degree,)),))

"""The design of a fixed-rate ensemble's fractions, for the best threshold at its rate."""

import logging
import math
from dataclasses import replace

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.decoding import Decoding, Goal
from raptorsim.analysis.graphs.fixed_rate import HIGHEST_DB, FixedRate
from raptorsim.arguments.limits import MIN_SNR_DB
from raptorsim.design.degrees.choices import widened
from raptorsim.design.options import DesignOptions
from raptorsim.design.problem import Candidate, Problem
from raptorsim.errors import InputError
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType

_DB_PER_HARDNESS = -10 / math.log(10)
_DECIMALS = 9

_log = logging.getLogger(__name__)


class EnsembleProblem(Problem):
    """The fractions are those of the variable types, then of the check types. Any may start at zero."""

    conditions = 1
    hardness_range = (HIGHEST_DB / _DB_PER_HARDNESS, MIN_SNR_DB / _DB_PER_HARDNESS)

    def __init__(self, ensemble: Ensemble, code: FixedRate, options: DesignOptions) -> None:
        """`code` says how the ensemble is sent and received."""
        if options.max_degree or _is_rigid(ensemble):
            ensemble = widened(ensemble, options.highest_degree)
        elif all(node.fraction for node in ensemble.variables):
            _log.info("%s keeps its degrees; with --max-degree the search may add others", ensemble.name)
        self.ensemble, self.code = ensemble, code
        if _is_rigid(ensemble):
            raise InputError(
                f"the rate and the socket counts fix every fraction of {ensemble.name}: "
                "add node types, which may have fraction 0"
            )
        self.equations, self.totals = _equations(ensemble)
        variable_scales = [2 / max(sum(node.degrees), 2) for node in ensemble.variables]
        self.scales = np.concatenate([variable_scales, np.ones(len(ensemble.checks))])
        self.floors = np.zeros(len(self.scales))
        fractions = [node.fraction for node in ensemble.variables] + [node.fraction for node in ensemble.checks]
        self.start = self.nearest_feasible(np.array(fractions))

    def design(self, fractions: Floats) -> Ensemble:
        variables, checks = self._nodes(fractions.round(_DECIMALS))
        return replace(
            self.ensemble,
            variables=tuple(node for node in variables if node.fraction > 0),
            checks=tuple(node for node in checks if node.fraction > 0),
        )

    def label(self, hardness: float) -> str:
        return f"threshold at {self.code.link_at(hardness * _DB_PER_HARDNESS).label}"

    def first(self, goal: Goal) -> Candidate:
        hardness = self._code(self.start).threshold(goal)[0] / _DB_PER_HARDNESS
        return self.rated(self.start, goal, hardness) or Candidate(self.start, hardness)

    def decoding(self, fractions: Floats, hardness: float, condition: int, goal: Goal) -> Decoding:
        return self._code(fractions).decoding(hardness * _DB_PER_HARDNESS, goal)

    def violations(self, fractions: Floats, hardness: float) -> Floats:
        return np.array([self.decoding(fractions, hardness, 0, Goal()).stability - 1])

    def _code(self, fractions: Floats) -> FixedRate:
        variables, checks = self._nodes(fractions)
        return replace(
            self.code, graph=replace(self.code.graph, variables=variables, checks=checks, measured=variables)
        )

    def _nodes(self, fractions: Floats) -> tuple[list[VariableType], list[CheckType]]:
        values = iter(fractions.tolist())
        return (
            [VariableType(next(values), node.channel, node.degrees) for node in self.ensemble.variables],
            [CheckType(next(values), node.degrees) for node in self.ensemble.checks],
        )


def _is_rigid(ensemble: Ensemble) -> bool:
    """Whether its node types leave nothing to choose."""
    equations, _ = _equations(ensemble)
    return bool(np.linalg.matrix_rank(equations) == equations.shape[1])


def _equations(ensemble: Ensemble) -> tuple[Floats, Floats]:
    """Sockets balance on each edge type, each level carries its share of the bits, and the rate stays."""
    variables, checks = ensemble.variables, ensemble.checks
    sides = np.repeat([1.0, -1.0], [len(variables), len(checks)])
    degrees = np.array([node.degrees for node in variables] + [node.degrees for node in checks]).T
    channels = np.array([node.channel for node in variables] + [0] * len(checks))
    levels = channels.max()
    return (
        np.vstack([sides * degrees, channels == np.arange(1, levels + 1)[:, None], sides]),
        np.concatenate([np.zeros(len(degrees)), np.full(levels, 1 / levels), [ensemble.rate]]),
    )

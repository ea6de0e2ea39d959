"""The design of a fixed-rate ensemble's fractions, for the lowest threshold at its rate."""

import math
from dataclasses import replace

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.evolution import Evolution, Goal
from raptorsim.analysis.fixed_rate import HIGHEST_DB, channel_count, ensemble_evolution, threshold_db
from raptorsim.arguments.limits import MIN_SNR_DB
from raptorsim.design.problem import Candidate, Problem
from raptorsim.errors import InputError
from raptorsim.link.channel import Channel
from raptorsim.link.link import Link
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType

_DB_PER_HARDNESS = -10 / math.log(10)
_DECIMALS = 9


class EnsembleProblem(Problem):
    """The fractions are those of the variable types, then of the check types. Any may start at zero."""

    conditions = 1
    hardness_range = (HIGHEST_DB / _DB_PER_HARDNESS, MIN_SNR_DB / _DB_PER_HARDNESS)

    def __init__(self, ensemble: Ensemble, modulation: str, channel: Channel) -> None:
        self.ensemble, self.modulation, self.channel = ensemble, modulation, channel
        variables, checks = ensemble.variables, ensemble.checks
        nodes: list[VariableType | CheckType] = [*variables, *checks]
        sides = np.repeat([1.0, -1.0], [len(variables), len(checks)])
        degrees = np.array([node.degrees for node in nodes]).T
        channels = np.array([node.channel for node in variables] + [0] * len(checks))
        levels = channel_count(variables)
        # Sockets balance on each edge type, each level carries its share of the bits, and the rate stays.
        self.equations = np.vstack([sides * degrees, channels == np.arange(1, levels + 1)[:, None], sides])
        self.totals = np.concatenate([np.zeros(len(degrees)), np.full(levels, 1 / levels), [ensemble.rate]])
        if np.linalg.matrix_rank(self.equations) == len(nodes):
            raise InputError(
                f"the rate and the socket counts fix every fraction of {ensemble.name}: "
                "add node types, which may have fraction 0"
            )
        self.scales = np.where(sides > 0, 2 / np.maximum(degrees.sum(axis=0), 2), 1.0)
        self.floors = np.zeros(len(nodes))
        self.start = self.nearest_feasible(np.array([node.fraction for node in nodes]))

    def design(self, fractions: Floats) -> Ensemble:
        variables, checks = self._nodes(fractions.round(_DECIMALS))
        return replace(
            self.ensemble,
            variables=tuple(node for node in variables if node.fraction > 0),
            checks=tuple(node for node in checks if node.fraction > 0),
        )

    def label(self, hardness: float) -> str:
        return f"threshold {hardness * _DB_PER_HARDNESS:.3f} dB"

    def first(self, goal: Goal) -> Candidate:
        hardness = threshold_db(self.design(self.start), self.modulation, self.channel, goal) / _DB_PER_HARDNESS
        return self.rated(self.start, goal, hardness) or Candidate(self.start, hardness)

    def evolution(self, fractions: Floats, hardness: float, condition: int, goal: Goal) -> Evolution:
        link = Link(self.modulation, self.channel, hardness * _DB_PER_HARDNESS)
        return ensemble_evolution(*self._nodes(fractions), link, goal)

    def _nodes(self, fractions: Floats) -> tuple[list[VariableType], list[CheckType]]:
        values = iter(fractions.tolist())
        return (
            [replace(node, fraction=next(values)) for node in self.ensemble.variables],
            [replace(node, fraction=next(values)) for node in self.ensemble.checks],
        )

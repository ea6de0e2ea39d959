"""The design of output degree distributions, for the best worst-case efficiency over some SNRs."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.decoding import Decoding, Goal
from raptorsim.analysis.engine.search import HIGHEST_EFFICIENCY
from raptorsim.analysis.graphs import raptor
from raptorsim.analysis.scheme import Scheme
from raptorsim.design.degrees.choices import ladder
from raptorsim.design.problem import Candidate, Problem
from raptorsim.errors import InputError
from raptorsim.link.capacity import level_capacities
from raptorsim.model.degrees import Degrees
from raptorsim.model.distribution import Distribution
from raptorsim.model.precode import Precode

# Errors die out ever more slowly as the value nears 1.
_MOST_STABILITY = 0.98
# Density evolution starts from any trace of degree-1 outputs, but a real code needs some.
# This share of all outputs has degree 1 and lies on the strongest level.
_LEAST_DEGREE_ONE = 0.001
# Outputs of even degree cannot tell a word from its complement, on which a finite decoder can then settle.
_LEAST_ODD = 0.2
_DECIMALS = 6


class RaptorProblem(Problem):
    """The fractions are those of `degrees`, level after level; with `bicm` there is one level for all.

    The scheme's distribution is the start. The multi-edge form that is built from the fractions meets the
    paper's constraints (i), (ii), (iii) and (v); `equations` is (iv) and the goal is (vi).
    """

    def __init__(self, scheme: Scheme, operating_points: Sequence[float], max_degree: int, bicm: bool) -> None:
        scheme.require_start()
        if scheme.distribution.is_staged:
            raise InputError(f"{scheme.distribution.name} is a staged design: to improve it, give --stages")
        self.scheme, self.operating_points, self.conditions = scheme, operating_points, len(operating_points)
        given = {degree for level in scheme.levels for degree in level if degree <= max_degree}
        self.degrees = np.array(sorted(given | set(ladder(1, max_degree))))
        start = np.zeros((len(scheme.levels), len(self.degrees)))
        for row, level in zip(start, scheme.levels, strict=True):
            np.add.at(row, np.searchsorted(self.degrees, np.minimum(list(level), max_degree)), [*level.values()])
        self.levels = 1 if bicm else len(start)
        self.equations = np.eye(self.levels).repeat(len(self.degrees), axis=1)
        self.totals = np.ones(self.levels)
        self.scales = np.tile(np.where(self.degrees == 1, 0.3, 2 / self.degrees), self.levels)
        capacities = np.round(level_capacities(scheme.link(min(operating_points))), 9)
        strongest = int(capacities[: self.levels].argmax())
        self.floors = _LEAST_DEGREE_ONE * self.levels * np.eye(1, len(self.scales), strongest * len(self.degrees))[0]
        self.start = self.nearest_feasible(start.mean(axis=0) if bicm else start.ravel())
        self._odd = np.tile(self.degrees % 2, self.levels) / self.levels
        self._least_odd = min(_LEAST_ODD, self._odd @ self.start - 1e-9) if max_degree > 2 else 0.0
        self.hardness_range = (-math.log(HIGHEST_EFFICIENCY), math.log(HIGHEST_EFFICIENCY))

    def restarted(self, start: Distribution, precode: Precode) -> "RaptorProblem":
        scheme = self.scheme.with_design(replace(start, precode=precode))
        return RaptorProblem(scheme, self.operating_points, int(self.degrees[-1]), bicm=self.levels == 1)

    def design(self, fractions: Floats) -> Distribution:
        rows = fractions.reshape(self.levels, -1).round(_DECIMALS)
        for row in rows:
            row[row.argmax()] += 1 - row.sum()
        levels = self._levels(rows)
        return replace(
            self._template, levels=tuple({d: round(x, _DECIMALS) for d, x in level.items()} for level in levels)
        )

    def label(self, hardness: float) -> str:
        return f"efficiency {math.exp(hardness):.4f}"

    def first(self, goal: Goal) -> Candidate:
        worst = min(raptor.best_of_raptor(self._scheme(self.start), each, goal)[0] for each in self.operating_points)
        first = self.rated(self.start, goal, math.log(worst))
        if first is None:
            raise InputError(f"{self.scheme.distribution.name} is not stable with precode {self.scheme.precode}")
        return first

    def decoding(self, fractions: Floats, hardness: float, condition: int, goal: Goal) -> Decoding:
        at = self.operating_points[condition]
        return raptor.raptor_decoding(self._scheme(fractions), at, self._rate_lt(at, hardness), goal)

    def iterations_needed(self, fractions: Floats, hardness: float, goal: Goal) -> float | None:
        lowest = raptor.lowest_rate_lt(self._scheme(fractions))
        if any(self._rate_lt(at, hardness) < lowest for at in self.operating_points):
            return None  # beyond what the analysis accepts
        return super().iterations_needed(fractions, hardness, goal)

    def violations(self, fractions: Floats, hardness: float) -> Floats:
        """Of the share of odd degrees, and of both forms of the stability condition."""
        conditions = range(self.conditions if 2 in self.scheme.precode.variables else 0)
        decodings = [self.decoding(fractions, hardness, condition, Goal()) for condition in conditions]
        stabilities = [(raptor.unweighted_stability(each), each.stability) for each in decodings]
        instabilities = np.log(np.maximum(stabilities, 1e-300) / _MOST_STABILITY)
        return np.append(instabilities, self._least_odd - self._odd @ fractions)

    def _rate_lt(self, operating_point: float, hardness: float) -> float:
        return raptor.rate_lt_at(self.scheme, operating_point, math.exp(hardness))

    def _scheme(self, fractions: Floats) -> Scheme:
        # Checking a Distribution would take longer than all else that a search does with it.
        design = copy(self._template)
        object.__setattr__(design, "levels", self._levels(fractions))
        return self.scheme.with_design(design)

    def _levels(self, fractions: Floats) -> tuple[Degrees, ...]:
        rows = fractions.reshape(self.levels, -1)
        return tuple(
            {degree: share for degree, share in zip(self.degrees.tolist(), row, strict=True) if share > 0}
            for row in (rows / rows.sum(axis=1, keepdims=True)).tolist()
        )

    @cached_property
    def _template(self) -> Distribution:
        scheme, start = self.scheme, self.scheme.distribution
        return Distribution(
            self._levels(self.start),
            scheme.modulation,
            scheme.link(self.operating_points[0]).esn0_db if self.conditions == 1 else None,
            scheme.precode,
            name=start.name,
            demapping=scheme.demapping,
            # Version 1 ties the degrees of partner bits, which the iterative receiver would notice.
            stream_version=2 if scheme.demapping == "iterative" else start.stream_version,
        )

"""Designs for one message length, chosen by simulation.

A finite code strays from the trajectory of density evolution, so it needs a wider tunnel. The best design
for a lower iteration limit has one, so that limit and the precode are what simulation has to choose.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.engine.grid import COARSE_STEP
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.design.degrees.precode import rescaled
from raptorsim.design.degrees.raptor_problem import RaptorProblem
from raptorsim.design.progress import Progress, Search
from raptorsim.model.distribution import Distribution
from raptorsim.model.precode import Precode
from raptorsim.model.receiver import Receiver
from raptorsim.results.points import RatelessPoint, rateless_point
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import Seeds

# A rung of the search multiplies the iteration limit, or the precode's check degree, by this.
_RUNG = 1.5
_FEWEST_ITERATIONS = 12
# A share of frames lost or wrongly accepted costs a design this many times as much efficiency.
_LOSS_WEIGHT = 10
# A precode has no 4-cycles if each pair of checks shares at most one bit. One too weak for that is efficient,
# but accepts wrong words at a rate that is too low for the search to see and too high to publish.
_MOST_PAIRS_USED = 2 / 3

# Fixed, so that a command and its seed go on making the same design.
DESIGN_REVISION = 2

# A frame's efficiency varies as 1 / sqrt(k), so equal numbers of message bits give equal precision.
_SCREENING_BITS = 1_200_000
# Each heat of the race: how many of the best designs enter, and their frames as a multiple of the screening's.
_HEATS = ((3, 1), (2, 1))
_SCREENING, _REPORT, _FIRST_HEAT = range(3)
_REPORT_SHARE = 2
_FRAMES_PER_CODE = 64

Rungs = tuple[int, int]


@dataclass(frozen=True)
class FiniteLength:
    """The search for, and the report on, a design for `k` message bits."""

    problem: RaptorProblem
    k: int
    seed: int
    workers: int

    def search(self, method: Search, goal: Goal, free_precode: bool, progress: Progress) -> None:
        """Climb the precode's rungs and then the limit's, and let the best few designs compete on fresh frames."""
        designs: dict[Rungs, Distribution] = {}
        scores: dict[Rungs, float] = {}

        def visit(rungs: Rungs, start: Distribution) -> None:
            iterations, precode = self._limit(rungs[0], goal), self._precode(rungs[1])
            if rungs in scores or iterations is None or precode is None:
                return
            problem = self.problem.restarted(start, precode)
            limited = replace(goal, iterations=iterations, step=COARSE_STEP)
            design, _ = progress.follow(method, problem, limited, keep=not scores)
            assert isinstance(design, Distribution)
            designs[rungs], scores[rungs] = design, self._score(design, _SCREENING, 1, progress)
            if scores[rungs] == max(scores.values()):
                progress.keep(design, f"simulated efficiency {scores[rungs]:.4f}")

        def leader() -> Rungs:
            return max(scores, key=scores.__getitem__)

        visit((0, 0), self.problem.scheme.distribution)
        for along in [(0, 1), (1, 0)] if free_precode else [(1, 0)]:
            # The rung behind a step that gained is known to be worse, so this goes one way only.
            for sign in (1, -1):
                centre = None
                while centre != leader():
                    centre = leader()
                    visit((centre[0] + sign * along[0], centre[1] + sign * along[1]), designs[centre])
        field, frames = list(scores), 1
        for heat, (entrants, share) in enumerate(_HEATS, _FIRST_HEAT):
            field = sorted(field, key=scores.__getitem__, reverse=True)[:entrants]
            for rungs in field:
                fresh = self._score(designs[rungs], heat, share, progress)
                scores[rungs] += (fresh - scores[rungs]) * share / (frames + share)
            frames += share
        winner = max(field, key=scores.__getitem__)
        progress.keep(designs[winner], f"simulated efficiency {scores[winner]:.4f}")

    def report(self, design: Distribution) -> tuple[RatelessPoint, ...]:
        """On frames and a code that the search never saw."""
        return tuple(self._simulate(design, _REPORT, _REPORT_SHARE))

    def _limit(self, rung: int, goal: Goal) -> int | None:
        middle = min(max(_RUNG * math.sqrt(self.k), _FEWEST_ITERATIONS), goal.iterations)
        limit = round(middle * _RUNG**rung)
        return limit if rung == 0 or _FEWEST_ITERATIONS <= limit <= goal.iterations else None

    def _precode(self, rung: int) -> Precode | None:
        given = self.problem.scheme.precode
        if rung == 0:
            return given
        if (precode := rescaled(given, _RUNG**rung)) is None:
            return None
        bit_degree = max(precode.variables)
        bits = self.k / precode.rate
        pairs_used = bits * bit_degree * (bit_degree - 1) / (bits - self.k) ** 2
        return precode if rung < 0 or pairs_used <= _MOST_PAIRS_USED else None

    def _score(self, design: Distribution, stage: int, share: int, progress: Progress) -> float:
        points = self._simulate(design, stage, share, progress.seconds_left())
        progress.step()  # a simulation that the clock cut short is not used
        return min(p.efficiency - _LOSS_WEIGHT * (p.failures + p.undetected) / p.frames for p in points)

    def _simulate(
        self, design: Distribution, stage: int, share: int, max_time: float | None = None
    ) -> list[RatelessPoint]:
        """Each stage has its own seeds, and within a stage all designs meet the same noise."""
        scheme = self.problem.scheme
        seed, code_seed = np.random.SeedSequence([self.seed, stage]).generate_state(2).tolist()
        groups = share * min(max(round(_SCREENING_BITS / self.k / _FRAMES_PER_CODE), 1), 32)
        code = replace(scheme.with_design(design).code, k=self.k, crc=0)
        seeds, receiver = Seeds(seed, code_seed, 1 if stage == _REPORT else groups), Receiver(decoding=scheme.decoding)
        curve = Curve(code, scheme.modulation, scheme.channel, receiver, seeds, DESIGN_REVISION)
        campaign = Campaign(StopRule(groups * _FRAMES_PER_CODE, 0, max_time), self.workers, None, None, False, False)
        return campaign.points(
            [curve.until_decoded(curve.link(at)) for at in self.problem.operating_points], rateless_point
        )

"""Simulation chooses among designs that the analysis rates alike. It sees their short cycles, and their floors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.scheme import Scheme
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.design.progress import Progress
from raptorsim.model.distribution import Distribution
from raptorsim.model.receiver import Receiver
from raptorsim.results.points import RatelessPoint, ber_point, rateless_point
from raptorsim.results.record import Result
from raptorsim.results.run import Run
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import Experiment, Seeds

# Over all points. A frame's efficiency varies as 1 / sqrt(k), so equal numbers of message bits give equal precision.
HEAT_BITS = 1_800_000
# The frames of other simulations, as multiples of a first heat's. One that is sent once tells less, but costs less.
_REPORT_SHARE, _ONCE_SHARE = 4, 8
# A frame that is lost or wrongly accepted counts this many times.
_LOSS_WEIGHT = 10
_FRAMES_PER_CODE, _MOST_CODES = 64, 32

Entrant = TypeVar("Entrant")


def softness_at(k: int) -> float:
    """Efficiencies that are closer than this part of the scatter between frames count almost alike."""
    return 0.5 / math.sqrt(k) + 0.001


@dataclass(frozen=True)
class Race:
    """Successive halving at the length `k`. Each heat has frames of its own, and so has each `number` of a race."""

    scheme: Scheme
    operating_points: Sequence[float]
    k: int
    crc: int
    receiver: Receiver
    seed: int
    workers: int
    number: int = 0

    def winner(
        self,
        entrants: Sequence[Entrant],
        design_of: Callable[[Entrant], Distribution],
        margins: Callable[[list[Entrant], int], list[Floats]],
        progress: Progress,
    ) -> Entrant:
        """`margins` simulates the entrants that are left in a heat, at each point. The better half goes on."""
        totals = {entrant: np.zeros(len(self.operating_points)) for entrant in entrants}
        field, heat = list(totals), 0
        while len(field) > 1:
            for entrant, margin in zip(field, margins(field, heat), strict=True):
                totals[entrant] += 2**heat * margin
            heat += 1
            means = {entrant: totals[entrant] / (2**heat - 1) for entrant in field}
            field.sort(key=lambda entrant: np.logaddexp.reduce(-means[entrant] / softness_at(self.k)))
            field = field[: (len(field) + 1) // 2]
            progress.keep(design_of(field[0]), f"{means[field[0]].min():.4f} in simulation")
        return field[0]

    def efficiencies(self, design: Distribution, heat: int, progress: Progress) -> Floats:
        """Of frames that go on until decoded, with a penalty on lost ones. Each heat has twice as many as the last."""
        curve = self._curve(design, heat, min(-(-self._frames(2**heat) // _FRAMES_PER_CODE), _MOST_CODES))
        experiments = [curve.until_decoded(curve.link(point)) for point in self.operating_points]
        points = self._run(experiments, rateless_point, 2**heat, progress)
        return np.array([p.efficiency - (_LOSS_WEIGHT - 1) * (p.failures + p.undetected) / p.frames for p in points])

    def error_rates(self, design: Distribution, bits: Floats, heat: int, progress: Progress) -> Floats:
        """Of frames that are sent once, in that many `bits` at each point. None is quite 0 or 1."""
        curve = self._curve(design, heat)
        links = map(curve.link, self.operating_points)
        experiments = [curve.sent_once(link, int(count)) for link, count in zip(links, bits, strict=True)]
        points = self._run(experiments, ber_point, _ONCE_SHARE * 2**heat, progress)
        return np.array([(point.frame_errors + 0.5) / (point.frames + 1) for point in points])

    def report(self, design: Distribution, count: int, seconds: float | None) -> tuple[RatelessPoint, ...]:
        """As `simulate` runs it at the first `count` points, on frames and a code that no heat saw."""
        curve = replace(self, number=-1)._curve(design, 0)
        experiments = [curve.until_decoded(curve.link(point)) for point in self.operating_points[:count]]
        campaign = self._campaign(_REPORT_SHARE, None if seconds is None else max(seconds / count, 1e-3))
        return tuple(campaign.points(experiments, rateless_point))

    def _run(
        self, experiments: list[Experiment], point_of: Callable[[list[Run]], Result], share: int, progress: Progress
    ) -> list[Result]:
        points: list[Result] = []
        for experiment in experiments:
            points += self._campaign(share, progress.seconds_left()).points([experiment], point_of)
            progress.step()  # a simulation that the clock cut short is not used
        return points

    def _curve(self, design: Distribution, heat: int, codes: int = 1) -> Curve:
        """Within a heat, all designs meet the same noise. Its seed lies above those that users pick."""
        seed = int(np.random.SeedSequence([self.seed, self.k, self.number + 1, heat]).generate_state(1)[0]) + (1 << 32)
        # A base graph brings its shifts. Any other design is judged on several of its graphs.
        seeds = Seeds(seed) if design.base else Seeds(seed, seed, codes)
        code = replace(self.scheme.with_design(design.for_length(self.k)).code, k=self.k, crc=self.crc)
        return Curve(code, design.constellation, self.scheme.channel, self.receiver, seeds)

    def _frames(self, share: int) -> int:
        return 16 * math.ceil(share * HEAT_BITS / len(self.operating_points) / self.k / 16)

    def _campaign(self, share: int, seconds: float | None) -> Campaign:
        """Each point may take those `seconds`."""
        return Campaign(StopRule(self._frames(share), 0, seconds), self.workers, None, None, False, False)

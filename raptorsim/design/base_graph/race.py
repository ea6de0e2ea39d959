"""Simulation chooses among streams that the estimate rates alike. It sees their short cycles, and their floors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.codes.raptor.recipe import RaptorRecipe
from raptorsim.design.base_graph.search import BaseSearch, Draft
from raptorsim.design.progress import Progress
from raptorsim.link.capacity import capacity
from raptorsim.model.distribution import Distribution
from raptorsim.model.receiver import Receiver
from raptorsim.results.points import RatelessPoint, ber_point, rateless_point
from raptorsim.results.record import Result
from raptorsim.results.run import Run
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import Experiment, Seeds

# Over all points. A frame's efficiency varies as 1 / sqrt(k), so equal numbers of message bits give equal precision.
HEAT_BITS = 1_800_000
# A frame that is sent once tells only whether it failed, but costs far less.
_ONCE_SHARE = 8
# A frame that is lost or wrongly accepted counts this many times.
_LOSS_WEIGHT = 10
# The length that a frame needs has about this relative standard deviation, times sqrt(k times the bits a symbol).
_SCATTER = 1.5
_REPORT = -1


@dataclass(frozen=True)
class Race:
    """With a `fer` to hold, frames are sent once and decoded from a cold start. Otherwise they go on until decoded."""

    search: BaseSearch
    k: int
    crc: int
    receiver: Receiver
    fer: float | None
    seed: int
    workers: int

    def winner(
        self, drafts: Sequence[Draft], design_of: Callable[[Draft], Distribution], number: int, progress: Progress
    ) -> Draft:
        """Each heat has fresh frames, twice as many as the last, and leaves half of the field."""
        totals = {draft: np.zeros(len(self.search.links)) for draft in drafts}
        field, heat = list(totals), 0
        while len(field) > 1:
            stages = np.median([self.search.stages_needed(draft) for draft in field], axis=0)
            for draft in field:
                curve = self._curve(design_of(draft), number, heat)
                totals[draft] += 2**heat * self._efficiencies(curve, stages, heat, progress)
            heat += 1
            margins = {draft: totals[draft] / (2**heat - 1) - self.search.targets for draft in field}
            field.sort(key=lambda draft: np.logaddexp.reduce(-margins[draft] / self.search.softness))
            field = field[: len(field) // 2]
            progress.keep(design_of(field[0]), f"simulated margin {margins[field[0]].min():.4f}")
        return field[0]

    def report(self, design: Distribution, points: Sequence[float], seconds: float | None) -> list[RatelessPoint]:
        """As `simulate` runs it, on frames that no heat saw."""
        curve = replace(self._curve(design, _REPORT, 0), receiver=design.receiver or Receiver())
        experiments = [curve.until_decoded(curve.link(point)) for point in points]
        return self._campaign(4, None if seconds is None else max(seconds / len(points), 1e-3)).points(
            experiments, rateless_point
        )

    def _efficiencies(self, curve: Curve, stages: Floats, heat: int, progress: Progress) -> Floats:
        """`stages` is where the estimate expects half of the frames to fail."""
        links = [curve.link(link.operating_point) for link in self.search.links]
        # An efficiency of 1 takes this many bits.
        least = np.array([self.search.stages_at(link) * link.levels * self.k for link in links])
        least /= self.search.message_columns
        if self.fer is None:
            points = self._run([curve.until_decoded(link) for link in links], rateless_point, 2**heat, progress)
            losses = np.array([(point.failures + point.undetected) / point.frames for point in points])
            own = least / [self.k * link.bits_per_symbol / capacity(link) for link in links]
            return own * [point.efficiency for point in points] - (_LOSS_WEIGHT - 1) * losses  # type: ignore[no-any-return]
        # Later heats have frames enough to look further down the curve, where a floor would show.
        depth, q = min(1 + 0.6 * heat, _deviations(self.fer)), curve.bits_per_symbol
        scatter = _SCATTER / np.sqrt([self.k * capacity(link) for link in links])
        bits = np.ceil(stages * (1 + depth * scatter) * links[0].levels * self.k / self.search.message_columns / q) * q
        experiments = [curve.sent_once(link, int(count)) for link, count in zip(links, bits, strict=True)]
        runs = self._run(experiments, ber_point, _ONCE_SHARE * 2**heat, progress)
        found = np.array([_deviations((run.frame_errors + 0.5) / (run.frames + 1)) for run in runs])
        return least / bits * (1 + scatter * (found - _deviations(self.fer)))  # type: ignore[no-any-return]

    def _run(
        self, experiments: list[Experiment], point_of: Callable[[list[Run]], Result], share: int, progress: Progress
    ) -> list[Result]:
        points: list[Result] = []
        for experiment in experiments:
            points += self._campaign(share, progress.seconds_left()).points([experiment], point_of)
            progress.step()  # a simulation that the clock cut short is not used
        return points

    def _curve(self, design: Distribution, number: int, heat: int) -> Curve:
        """Within a heat, all designs meet the same noise. Its seed lies above those that users pick."""
        seed = int(np.random.SeedSequence([self.seed, self.k, number + 1, heat]).generate_state(1)[0]) + (1 << 32)
        code = RaptorRecipe(design.name, self.k, self.crc, design.for_length(self.k))
        return Curve(code, design.constellation, self.search.links[0].channel, self.receiver, Seeds(seed))

    def _campaign(self, share: int, seconds: float | None) -> Campaign:
        """Each point may take those `seconds`."""
        frames = 16 * math.ceil(share * HEAT_BITS / len(self.search.links) / self.k / 16)
        return Campaign(StopRule(frames, 0, seconds), self.workers, None, None, False, False)


def _deviations(fer: float) -> float:
    return -NormalDist().inv_cdf(fer)

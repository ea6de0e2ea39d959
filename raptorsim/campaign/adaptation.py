"""Link adaptation: of several ways to send at one SNR, the one with the highest throughput on frames of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from raptorsim.arguments.limits import MAX_SEED
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.link.capacity import capacity
from raptorsim.native.memory import LANES
from raptorsim.results.points import BerPoint, point_of
from raptorsim.simulation.experiment import Experiment

_MOST_FRAMES = 256
# A rival that can lead by no more than this share is not worth more frames.
_NEGLIGIBLE = 0.02
# The information in a frame has a relative standard deviation of up to this over sqrt(k).
_SPREAD = 1.7


@dataclass
class _Candidate:
    """Its throughput in message bits a symbol lies from `low` to `high`."""

    experiment: Experiment
    high: float
    low: float = 0.0
    throughput: float = 0.0
    frames: int = 0

    def measure(self, campaign: Campaign) -> None:
        """On twice as many frames, with the seed half the range of seeds away."""
        self.frames, seeds = max(LANES, 2 * self.frames), self.experiment.seeds
        pilot = replace(self.experiment, seeds=replace(seeds, seed=seeds.seed ^ (MAX_SEED + 1) // 2))
        point = point_of([campaign.run(pilot, StopRule(self.frames), save=False)])
        if isinstance(point, BerPoint):
            low, self.throughput, high = _peak(pilot) * (1 - np.array([point.fer_ci[1], point.fer, point.fer_ci[0]]))
        else:
            self.throughput, (low, high) = point.throughput, np.multiply(point.efficiency_ci, point.capacity)
        self.low, self.high = low, min(high, _ceiling(pilot))
        if self.frames >= _MOST_FRAMES:
            self.low = self.high = self.throughput


def best_of(campaign: Campaign, experiments: Sequence[Experiment]) -> Experiment:
    """The leader and its strongest rival get frames until one is clear. Of equals it takes the first.

    One that the open `campaign` holds was chosen before.
    """
    for experiment in experiments:
        if experiment.key in campaign.runs:
            return experiment
    candidates = [_Candidate(experiment, _ceiling(experiment)) for experiment in experiments]
    while True:
        leader = max(candidates, key=lambda candidate: candidate.throughput)
        rival = max((other for other in candidates if other is not leader), key=lambda candidate: candidate.high)
        if rival.high - leader.low <= _NEGLIGIBLE * max(leader.low, _peak(experiments[0]) / 10):
            return leader.experiment
        is_threat = rival.high > leader.throughput and rival.frames <= leader.frames
        (rival if is_threat else leader).measure(campaign)


def _peak(experiment: Experiment) -> float:
    return experiment.link.bits_per_symbol * experiment.code.message_bits / experiment.first_bits


def _ceiling(experiment: Experiment) -> float:
    """The throughput if each round succeeded as often as its symbols carry k bits, which spares most their frames."""
    from scipy.special import ndtr

    link, k = experiment.link, experiment.k
    if not link.channel.ergodic:
        return _peak(experiment)
    symbols = experiment.attempts / link.bits_per_symbol
    surplus = (symbols * capacity(link) - k) / (_SPREAD * math.sqrt(k))
    # One more deviation allows for the luck of short codes, which beat the normal approximation.
    delivered = np.where(surplus > 0, 1.0, ndtr(surplus + 1))
    return float(experiment.code.message_bits * delivered[-1] / (symbols[0] + np.diff(symbols) @ (1 - delivered[:-1])))

"""Where the next frames tell most about the SNR that a FER needs. Only counts decide, so any run resumes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raptorsim.arguments.limits import MAX_SNR_DB, MIN_SNR_DB
from raptorsim.native.memory import LANES
from raptorsim.results.threshold import Counts, bracket, crossing, fitted, logit, window

# On the way down the curve, each point aims this many times lower than the last, and at this many errors.
_DESCENT, _SCOUTING_ERRORS = 5, 4
# Near the target, each step adds this share to the errors there.
_GROWTH = 0.2
_LEAST_REACH_DB = 0.5


class Step(NamedTuple):
    """Run the point at `snr` to these totals."""

    snr: float
    frames: int
    errors: int


@dataclass(frozen=True)
class Search:
    """For `fer`, to within `precision` dB either way. It starts at `first_snr`, and expects `slope` logits a dB."""

    fer: float
    precision: float
    first_snr: float
    slope: float

    def next_step(self, counts: Counts) -> Step | str:
        """Or why there is none: "precision", or "floor" where no SNR will do."""
        fer, snrs = self.fer, counts.snrs
        if not len(snrs):
            return self._step(counts, self.first_snr, 0, 0.5, LANES / 2)
        line = crossing(counts, fer)
        if line and line.high - line.low <= 2 * self.precision:
            return "precision"
        above, below = bracket(counts, fer)
        if (above >= 0 and snrs[above] >= MAX_SNR_DB) or (below < len(snrs) and snrs[below] <= MIN_SNR_DB):
            return "floor"
        own = window(counts, fer)
        near = counts.part(own if line else slice(max(0, own.start - 2), own.stop))
        reach = max(_LEAST_REACH_DB, float(np.ptp(near.snrs)))
        low, high = near.snrs[0] - 2 * reach, near.snrs[-1] + 2 * reach
        # Frames without errors say little, so the search comes from above, where few frames show the way.
        aim = counts.errors[above] / counts.frames[above] / _DESCENT if above >= 0 else 0.5
        if aim > fer and counts.frames[above + 1 :].sum() * aim < 2 * _SCOUTING_ERRORS:
            guess = fitted(near, aim, low, high, 1, self.slope)
            return self._step(counts, (guess.low + guess.high) / 2, 0.5 / guess.slope, aim, _SCOUTING_ERRORS)
        guess = fitted(near, fer, low, high, 1, self.slope)
        # Two points, one on each side. Further apart they would give the slope sooner, and feel the curve's bend more.
        offset = min(1.0, math.sqrt(guess.slope * self.precision))
        places = (snrs - guess.snr) * guess.slope / offset
        left, right = (counts.frames[np.abs(places - side) < 0.7].sum() * fer for side in (-1, 1))
        side = -1 if above < 0 or left < right * math.exp(-offset) else 1
        aim = 1 / (1 + math.exp(side * offset - logit(fer)))
        errors = max(2, _GROWTH * (left + right))
        return self._step(counts, guess.snr + side * offset / guess.slope, offset / guess.slope / 2, aim, errors)

    @staticmethod
    def _step(counts: Counts, snr: float, within: float, fer: float, errors: float) -> Step:
        """Frames for that many more `errors` at `fer`, at a point `within` so many dB of `snr` if there is one."""
        snr = round(min(max(float(snr), MIN_SNR_DB), MAX_SNR_DB), 3) + 0.0
        frames_before, errors_before, within = 0, 0, within * (MIN_SNR_DB < snr < MAX_SNR_DB)
        if len(counts.snrs) and (distances := np.abs(counts.snrs - snr)).min() <= within:
            snr, frames_before, errors_before = (values[distances.argmin()].item() for values in counts)
        frames = LANES * math.ceil(max(errors / fer, _GROWTH * frames_before) / LANES)
        return Step(snr, int(frames_before) + frames, int(errors_before) + max(LANES, math.ceil(2 * errors)))

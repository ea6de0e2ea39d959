"""Where the next frames tell most about the SNR that a FER needs. Only counts decide, so any run resumes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raptorsim.arguments.limits import MAX_SNR_DB, MIN_SNR_DB
from raptorsim.native.memory import LANES
from raptorsim.results.threshold import Counts, bracket, crossing, errors_near, fitted, logit, window

# On the way down the curve, each point aims this many times lower than the last, and at this many errors.
_DESCENT, _SCOUTING_ERRORS = 5, 4
# Near the target, each step adds this share to the errors there.
_GROWTH = 0.2
# Of the frames near the target: those before it, at it and past it. The middle gives the crossing however the curve
# bends, and the sides give the slope.
_SHARES = np.array([0.2, 0.6, 0.2])
# With fewer errors near the target, an interval is narrow only where chance made the curve look steep.
_LEAST_ERRORS = 16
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
        line = crossing(counts, fer) if errors_near(counts, fer) >= _LEAST_ERRORS else None
        if line and line.high - line.low <= 2 * self.precision:
            return "precision"
        above, below = bracket(counts, fer)
        if (above >= 0 and snrs[above] >= MAX_SNR_DB) or (below < len(snrs) and snrs[below] <= MIN_SNR_DB):
            return "floor"
        own, is_bracketed = window(counts, fer), above >= 0 and below < len(snrs)
        near = counts.part(own if is_bracketed else slice(max(0, own.start - 2), own.stop))
        reach = max(_LEAST_REACH_DB, float(np.ptp(near.snrs)))
        low, high = near.snrs[0] - 2 * reach, near.snrs[-1] + 2 * reach
        # Frames without errors say little, so the search comes from above, where few frames show the way.
        aim = counts.errors[above] / counts.frames[above] / _DESCENT if above >= 0 else 0.5
        if aim > fer and counts.frames[above + 1 :].sum() * aim < 2 * _SCOUTING_ERRORS:
            guess = fitted(near, aim, low, high, 1, self.slope)
            return self._step(counts, (guess.low + guess.high) / 2, 0.5 / guess.slope, aim, _SCOUTING_ERRORS)
        guess = fitted(near, fer, low, high, 1, self.slope)
        # Further apart, the sides would give the slope sooner, and feel the curve's bend more.
        offset = min(1.0, 2.2 * math.sqrt(guess.slope * self.precision))
        places = np.clip(guess.snr + np.array([-1, 0, 1]) * offset / guess.slope, MIN_SNR_DB, MAX_SNR_DB)
        # A point serves a place if it lies this near. The middle one must follow the crossing closely.
        radii = np.minimum(offset / guess.slope / 2, [math.inf, self.precision, math.inf])
        held = fer * counts.frames @ (np.abs(snrs[:, None] - places) <= radii)
        side = -1 if above < 0 else 1 if below == len(snrs) else int(np.argmin(held / _SHARES)) - 1
        aim = 1 / (1 + math.exp(side * offset - logit(fer)))
        errors = max(2, _GROWTH * held.sum() * min(1, aim / fer))
        return self._step(counts, places[side + 1], radii[side + 1], aim, errors)

    @staticmethod
    def _step(counts: Counts, snr: float, within: float, fer: float, errors: float) -> Step:
        """Frames for that many more `errors` at `fer`, at a point `within` so many dB of `snr` if there is one."""
        snr = round(min(max(float(snr), MIN_SNR_DB), MAX_SNR_DB), 3) + 0.0
        frames_before, errors_before, within = 0, 0, within * (MIN_SNR_DB < snr < MAX_SNR_DB)
        if len(counts.snrs) and (distances := np.abs(counts.snrs - snr)).min() <= within:
            snr, frames_before, errors_before = (values[distances.argmin()].item() for values in counts)
        frames = LANES * math.ceil(max(errors / fer, _GROWTH * frames_before) / LANES)
        return Step(snr, int(frames_before) + frames, int(errors_before) + max(LANES, math.ceil(2 * errors)))

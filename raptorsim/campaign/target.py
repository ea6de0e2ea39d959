"""Running a curve's points until each target FER has its SNR."""

import logging
import math
import time
from dataclasses import replace

import numpy as np

from raptorsim.arguments.snr import SnrLike
from raptorsim.arguments.values import check_number
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.search import Search
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.results.limits import shannon_esn0_db
from raptorsim.results.points import ber_point
from raptorsim.results.record import Points
from raptorsim.results.run import Run
from raptorsim.results.targets import TargetPoint, fer_points, target_point
from raptorsim.results.threshold import Counts
from raptorsim.simulation.experiment import Experiment

# A good code on AWGN falls by about this times sqrt(k) logits a dB, at about this far from Shannon's limit.
_SLOPE, _GAP_DB = 0.2, 1.0
_PRECISION_DB = 0.03

_log = logging.getLogger(__name__)


def target_points(
    campaign: Campaign, curve: Experiment, target_fer: SnrLike, precision: float | None
) -> Points[TargetPoint]:
    """`curve` is an experiment at any SNR. The campaign's frames and time bound what each target may take in all."""
    fers = fer_points(target_fer)
    precision = _PRECISION_DB if precision is None else check_number("precision in dB", precision, 0.002, 10)
    with campaign.opened() as opened:
        (curve,) = opened.as_in_file([curve])
        hunts = {fer: _Hunt(opened, curve, fer, precision) for fer in sorted(fers, reverse=True)}
        # One target's points may lie near another, and change its interval.
        while sum(hunt.advance() for hunt in hunts.values()):
            pass
        points = [ber_point([replace(run, experiment=_at(curve, snr))]) for snr, run in _runs(opened, curve).items()]
    found = Points(target_point(points, fer, hunts[fer].stopped) for fer in fers)
    for point in found:
        _note_shortfall(point, precision)
    return found


class _Hunt:
    def __init__(self, campaign: Campaign, curve: Experiment, fer: float, precision: float) -> None:
        self._campaign, self._curve, self._fer = campaign, curve, fer
        first_snr = shannon_esn0_db(curve.link.bits_per_symbol * curve.k / curve.max_bits) + _GAP_DB
        self._search = Search(fer, precision, first_snr, _SLOPE * math.sqrt(curve.k))
        self._seconds_left, self.stopped = campaign.stop.max_time or math.inf, ""

    def advance(self) -> bool:
        """As far as it can. True if that took any frames."""
        campaign, notes, has_run = self._campaign, {"target_fer": [self._fer]}, False
        while True:
            runs, started = _runs(campaign, self._curve), time.monotonic()
            own = {snr: run.tally.frames for snr, run in runs.items() if self._fer in run.notes.get("target_fer", ())}
            rows = [(snr, run.tally.frames, run.tally.frame_errors) for snr, run in runs.items()]
            step = self._search.next_step(Counts(*np.array(rows, float).reshape(-1, 3).T))
            if isinstance(step, str):
                self.stopped = step
                break
            frames = min(step.frames, campaign.stop.frames - sum(own.values()) + own.get(step.snr, 0))
            if frames <= (runs[step.snr].tally.frames if step.snr in runs else 0) or self._seconds_left <= 0:
                self.stopped = "frames" if self._seconds_left > 0 else "time"
                break
            seconds = None if campaign.stop.max_time is None else max(self._seconds_left, 1e-3)
            campaign.run(_at(self._curve, step.snr), StopRule(frames, step.errors, seconds), notes=notes)
            self._seconds_left, has_run = self._seconds_left - (time.monotonic() - started), True
        if not own:  # earlier points were enough, and the file should still name the target
            snr = min(runs, key=lambda snr: abs(runs[snr].tally.frame_errors / runs[snr].tally.frames - self._fer))
            campaign.run(_at(self._curve, snr), StopRule(runs[snr].tally.frames), notes=notes)
        return has_run


def _at(curve: Experiment, snr: float) -> Experiment:
    return replace(curve, link=replace(curve.link, operating_point=snr))


def _runs(campaign: Campaign, curve: Experiment) -> dict[float, Run]:
    """Those of the curve that have frames, by rising SNR."""
    runs = [run for run in campaign.runs.values() if run.tally.frames]
    places = ((run.experiment.link.esn0_db, run) for run in runs)
    own = {snr: run for snr, run in places if snr is not None and run.experiment == _at(curve, snr)}
    return dict(sorted(own.items()))


def _note_shortfall(point: TargetPoint, precision: float) -> None:
    low, high = point.required_esn0_db_ci
    advice = {"frames": "more --frames", "time": "more --max-time"}.get(point.stopped)
    last = next((own for own in point.points if own.esn0_db == low), None)
    still = f": at {last.esn0_db:g} dB it is still {last.fer:.2g}" if last else ""
    if point.stopped == "floor" and high is None:
        _log.warning("an error floor keeps a FER of %g out of reach%s", point.target_fer, still)
    elif point.stopped == "floor":
        _log.warning("the FER is under %g at any SNR, as guessing alone makes it", point.target_fer)
    elif point.required_esn0_db is None:
        _log.warning("a FER of %g was not found%s; %s would tell if that is a floor", point.target_fer, still, advice)
    elif advice:
        _log.warning("the SNR for a FER of %g is not yet within %g dB; give %s", point.target_fer, precision, advice)

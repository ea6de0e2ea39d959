"""The rateless link: send until decoded."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from raptorsim.api.mcs import asks_for_best, best_points
from raptorsim.api.options import Options, lists_shared_keywords
from raptorsim.arguments.limits import MAX_RATELESS_FRAMES
from raptorsim.arguments.snr import SnrLike
from raptorsim.arguments.values import check_integer, refuse_given
from raptorsim.codes.nr.mcs_recipe import counted_rounds
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike
from raptorsim.link.capacity import capacity
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.model.receiver import Receiver
from raptorsim.results.points import RatelessPoint, rateless_point
from raptorsim.results.record import Points
from raptorsim.results.run import Run
from raptorsim.simulation.attempts import RoundsLike
from raptorsim.simulation.curve import STEP
from raptorsim.simulation.experiment import Experiment
from raptorsim.system.threads import parallel_map

# An interleaved block gets a note if it is this many times as long as a frame of the usual efficiency.
_LONGEST_BLOCK, _USUAL_EFFICIENCY = 1.15, 0.9

_log = logging.getLogger(__name__)


@lists_shared_keywords
def simulate(
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    probability: SnrLike | None = None,
    rounds: RoundsLike | None = None,
    step: float = STEP,
    max_bits: int | None = None,
    frames: int = 256,
    density_evolution: bool = True,
    on_point: Callable[[RatelessPoint], None] | None = None,
    **options: Any,
) -> Points[RatelessPoint]:
    """Send random messages until each decodes or has used `max_bits`, at each Es/N0 in dB.

    The receiver tries again after the share `step` more bits, or only after the totals of bits in `rounds`.
    `on_point` is called with each point as it ends. `options` are the command's other options:

    - the code: the Raptor design `dist`, a `matrix`, or `code`, which is a code object, "nr", "nr-bg1" or "nr-bg2";
      with `k`, `crc`, `precode`, `inputs`, `first_rate`, `base_graph`, `lifting`, `shifts`, `puncture` and
      `interleaver`
    - for a 5G transport block: `mcs`, a number or "best", `mcs_table`, `layers` and `buffer_limit`; `rounds` may
      then be their number (4)
    - the link: `modulation` and `channel`, each a name or an object, and the channel's options such as `rice_factor`
    - the `receiver`, and any field of `Receiver`, which goes before it
    - the frames: `seed`, `code_seed`, `codes` and `revision`
    - the run: `out` (an HDF5 file to save to and resume from), `max_time`, `workers`, `scheduler` and `progress`

    >>> point = simulate("table1_6db", k=950, frames=32, density_evolution=False)[0]
    >>> point.frames, 0.85 < point.efficiency < 0.93
    (32, True)
    """
    given = Options("simulate", {"dist": dist, **options})
    frames = check_integer("frames", frames, 1, MAX_RATELESS_FRAMES)
    campaign = given.campaign(frames, rounds=rounds, step=step, max_bits=max_bits)

    def experiments(**changes: Any) -> list[Experiment]:
        curve = given.curve(**changes)
        links = curve.links(snr, probability)
        if (totals := curve.code.rounds(rounds)) is None:
            return [curve.until_decoded(link, step, max_bits) for link in links]
        refuse_given({"step": step != STEP, "max_bits": max_bits is not None}, "does not apply with rounds")
        return [curve.in_rounds(link, totals) for link in links]

    asymptotes: dict[Link, float | None] = {}

    def completed(run: Run) -> Run:
        if run.published_efficiency is None and (published := _published(run.experiment)) is not None:
            run = replace(run, published_efficiency=published)
        if not density_evolution or run.efficiency_de is not None:
            return run
        if (link := run.experiment.link) not in asymptotes:  # each takes one core, so the next points join it
            workers = max(1, campaign.scheduler.workers.local)
            ahead = [link, *links[links.index(link) + 1 :]][: 5 * workers - 4]
            found = parallel_map(partial(_asymptote, run.experiment), ahead, workers)
            asymptotes.update(zip(ahead, found, strict=True))
        return run if asymptotes[link] is None else replace(run, efficiency_de=asymptotes[link])

    if asks_for_best(given):
        if rounds is not None and counted_rounds(rounds) is None:
            raise InputError(
                "each MCS has rounds of its own length, so with mcs best give only their number, such as 4"
            )
        return best_points(given, campaign, experiments, rateless_point, on_point)
    _note_cut_interleaver(planned := experiments())
    links = [experiment.link for experiment in planned]
    with campaign.opened() as campaign:
        return campaign.points(planned, rateless_point, on_point, completed)


def _note_cut_interleaver(experiments: list[Experiment]) -> None:
    """A part of an interleaved block holds scattered parity bits and lacks message bits, and so decodes badly."""
    for experiment in experiments:
        block, link, rounds = experiment.code.interleaved_bits, experiment.link, experiment.tries.rounds
        advice = "which costs throughput: try --first-rate"
        if rounds and rounds[0] < block:
            fitting = math.ceil(min(1, experiment.k / rounds[0]) * 1e6) / 1e6
            _log.warning(
                "round 1 cuts the interleaved block of %d bits after %d, %s %g", block, rounds[0], advice, fitting
            )
            return
        if block and not rounds and link.channel.ergodic:
            fitting = _USUAL_EFFICIENCY * capacity(link) / link.bits_per_symbol
            if block * fitting > _LONGEST_BLOCK * experiment.k:
                cut = "frames could end well inside the interleaved block"
                _log.warning("at %s %s of %d bits, %s %.2g", link.label, cut, block, advice, fitting)
                return


def _is_ideal(receiver: Receiver) -> bool:
    """Whether it differs from exact belief propagation only in ways that a long code does not feel."""
    harmless = {"iterations", "stall", "schedule", "decoding", "demapping", "rule", "row_order", "cold_start"}
    return receiver.rule != "min-sum" and receiver.given.keys() <= harmless


def _published(experiment: Experiment) -> float | None:
    """The source's figure, where these are the conditions that it was published for."""
    design, receiver = experiment.code.defaults, experiment.receiver
    same_link = design.esn0_db is not None and experiment.link == Link(
        design.modulation, load_channel(), design.esn0_db
    )
    same_receiver = _is_ideal(receiver) and (receiver.decoding, receiver.rule) == ("joint", "exact")
    same_receiver &= receiver.demapping == design.receiver.demapping
    return design.published_efficiency if same_link and same_receiver and not experiment.tries.rounds else None


def _asymptote(experiment: Experiment, link: Link) -> float | None:
    """The limit of long codes, where the CRC's share is nil. It describes no rounds."""
    from raptorsim.analysis.evaluation import quick_efficiency  # slow to import, and frames should start at once
    from raptorsim.analysis.scheme import Scheme

    code, receiver = experiment.code, experiment.receiver
    if code.ensemble() is None or experiment.tries.rounds or not _is_ideal(receiver) or not link.channel.ergodic:
        return None
    try:
        scheme = Scheme(code, link.modulation, link.channel, receiver.decoding, receiver.demapping)
        return quick_efficiency(scheme, link.operating_point)
    except InputError as error:
        _log.info("density evolution gives no efficiency: %s", error)
        return None

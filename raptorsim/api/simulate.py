"""The rateless link: send until decoded."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from raptorsim.arguments.limits import MAX_RATELESS_FRAMES
from raptorsim.arguments.values import check_integer, refuse_given
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.codes.options import CodeOptions
from raptorsim.errors import InputError
from raptorsim.formats.loading import ColumnsLike, DistributionLike, MatrixLike, PrecodeLike
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.model.snr import SnrLike
from raptorsim.results.points import RatelessPoint, rateless_point
from raptorsim.results.run import Run
from raptorsim.simulation.attempts import Attempts, RoundsLike
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import Experiment, Seeds

_STEP, _STALL = 0.0025, 0.004

_log = logging.getLogger(__name__)


def simulate(
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    k: int | None = None,
    matrix: MatrixLike | None = None,
    code: str | None = None,
    crc: int | None = None,
    lifting: int | None = None,
    shifts: str | None = None,
    puncture: ColumnsLike | None = None,
    interleaver: str = "none",
    first_rate: float | None = None,
    rounds: RoundsLike | None = None,
    frames: int = 256,
    modulation: str | None = None,
    channel: str = "awgn",
    probability: SnrLike | None = None,
    rice_factor: float | None = None,
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    schedule: str = "layered",
    demapping: str | None = None,
    rule: str = "exact",
    scale: float | None = None,
    offset: float | None = None,
    iterations: int = 60,
    step: float = _STEP,
    stall: float | None = None,
    max_bits: int | None = None,
    seed: int = 1,
    code_seed: int = 1,
    codes: int = 1,
    revision: int | None = None,
    density_evolution: bool = True,
    max_time: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    progress: bool = False,
    on_point: Callable[[RatelessPoint], None] | None = None,
) -> list[RatelessPoint]:
    """Send random messages of `k` bits until each decodes or has used `max_bits`, at each Es/N0 in dB.

    The code is the Raptor design `dist`, the 5G `code` ("nr", "nr-bg1" or "nr-bg2") or the LDPC `matrix`.
    The receiver tries again after the share `step` more bits, or only after the totals of bits in `rounds`.
    An attempt ends after `iterations`, or once two in a row gain less than `stall`: 0.004, or 0 with `rounds`.
    With `out`, the run is saved to that HDF5 file, and resumed from it. `scheduler` is a Dask address or Client.
    `revision` 2 gives the very frames of version 1.1, more slowly. The default is that of the saved run, or else 3.
    `on_point` is called with each point as it ends.

    >>> point = simulate("table1_6db", k=950, frames=32, density_evolution=False)[0]
    >>> point.frames, 0.85 < point.efficiency < 0.93
    (32, True)
    """
    if rounds is not None:
        refuse_given({"step": step != _STEP, "max_bits": max_bits is not None}, "does not apply with rounds")
    elif stall is None:
        stall = _STALL
    options = CodeOptions(
        dist=dist,
        matrix=matrix,
        code=code,
        k=k,
        crc=crc,
        first_rate=first_rate,
        precode=precode,
        inputs=inputs,
        decoding=decoding,
        lifting=lifting,
        shifts=shifts,
        puncture=puncture,
        interleaver=interleaver,
    )
    receiver: dict[str, Any] = {"iterations": iterations, "schedule": schedule, "demapping": demapping}
    receiver |= {"rule": rule, "scale": scale, "offset": offset, "stall": stall}
    medium, seeds = load_channel(channel, rice_factor=rice_factor), Seeds.checked(seed, code_seed, codes)
    curve = Curve.checked(options, modulation, medium, seeds, revision, **receiver)
    stop = StopRule(check_integer("frames", frames, 1, MAX_RATELESS_FRAMES), max_time=max_time)

    def attempts(link: Link) -> Attempts:
        if rounds is None:
            return Attempts.until_decoded(link, curve.code.k, step, max_bits, curve.receiver.is_iterative)
        return Attempts.in_rounds(rounds, link.bits_per_symbol)

    def completed(run: Run) -> Run:
        if run.published_efficiency is None and (published := _published(run.experiment)) is not None:
            run = replace(run, published_efficiency=published)
        if density_evolution and run.efficiency_de is None and (asymptote := _asymptote(run.experiment)) is not None:
            run = replace(run, efficiency_de=asymptote)
        return run

    experiments = [curve.experiment("simulate", link, attempts(link)) for link in curve.links(snr, probability)]
    campaign = Campaign(stop, workers, scheduler, out, progress, follows_file=revision is None)
    return campaign.points(experiments, rateless_point, on_point, completed)


def _published(experiment: Experiment) -> float | None:
    """The source's figure, where these are the conditions that it was published for."""
    design, receiver = experiment.code.defaults, experiment.receiver
    same_link = design.esn0_db is not None and experiment.link == Link(
        design.modulation, load_channel(), design.esn0_db
    )
    same_receiver = (receiver.decoding, receiver.demapping, receiver.rule) == ("joint", design.demapping, "exact")
    return design.published_efficiency if same_link and same_receiver and not experiment.tries.rounds else None


def _asymptote(experiment: Experiment) -> float | None:
    """The limit of long codes, where the CRC's share is nil. It describes neither rounds nor min-sum."""
    from raptorsim.analysis.asymptote import asymptotic_efficiency  # slow to import, and frames should start at once

    ensemble, link, receiver = experiment.code.ensemble(), experiment.link, experiment.receiver
    if ensemble is None or experiment.tries.rounds or receiver.rule == "min-sum" or not link.channel.ergodic:
        return None
    try:
        return asymptotic_efficiency(ensemble, link, receiver.decoding, receiver.demapping)
    except InputError as error:
        _log.info("density evolution gives no efficiency: %s", error)
        return None

"""The rateless link: send until decoded."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from raptorsim.analysis.scheme import Scheme, load_scheme
from raptorsim.arguments.limits import MAX_K, MAX_RATELESS_FRAMES, MAX_STRETCH, MIN_K
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.dispatch import StopRule
from raptorsim.codec.effort import Effort
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike, PrecodeLike
from raptorsim.link.capacity import capacity
from raptorsim.link.link import Link
from raptorsim.model.snr import SnrLike
from raptorsim.results.points import RatelessPoint, rateless_point
from raptorsim.results.run import Run
from raptorsim.simulation.experiment import Experiment, whole_symbols

DEFAULT_K = 9500
# The information in a frame has a relative standard deviation of up to 1.7 / sqrt(k), reached at low SNR.
# Attempts start three of those below the capacity limit.
_HEAD_START = 5.1
_MOST_BITS_PER_MESSAGE_BIT = 256
_HOPELESS_BITS_PER_MESSAGE_BIT = 4

_log = logging.getLogger(__name__)


def simulate(
    dist: DistributionLike,
    snr: SnrLike | None = None,
    *,
    k: int | None = None,
    frames: int = 256,
    modulation: str | None = None,
    channel: str = "awgn",
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    schedule: str = "layered",
    iterations: int = 60,
    step: float = 0.0025,
    stall: float = 0.004,
    max_bits: int | None = None,
    seed: int = 1,
    code_seed: int = 1,
    codes: int = 1,
    density_evolution: bool = True,
    max_time: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    progress: bool = False,
    on_point: Callable[[RatelessPoint], None] | None = None,
) -> list[RatelessPoint]:
    """Send random messages of `k` bits (9500) until each decodes or has used `max_bits`, at each Es/N0 in dB.

    The receiver tries again after the share `step` more bits. An attempt ends after `iterations`, or once two
    in a row gain less than `stall`. With `out`, the run is saved to that HDF5 file, and resumed from it.
    `scheduler` is a Dask address or Client. `on_point` is called with each point as it ends.

    >>> point = simulate("table1_6db", k=950, frames=32, density_evolution=False)[0]
    >>> point.frames, 0.85 < point.efficiency < 0.93
    (32, True)
    """
    scheme = load_scheme(dist, modulation, channel, precode, inputs, decoding)
    k, effort = message_length(scheme, k), Effort(iterations, schedule, scheme.decoding, stall)
    stop = StopRule(check_integer("frames", frames, 1, MAX_RATELESS_FRAMES), max_time=max_time)
    step = check_number("step", step, 1e-5, 1)
    design, experiments = replace(scheme.distribution, precode=scheme.precode), []
    for esn0_db in scheme.snr_points(snr):
        link = Link(scheme.modulation, scheme.channel, esn0_db)
        first, last = _attempt_range(link, k, max_bits)
        experiments.append(
            Experiment("simulate", design, link, k, first, last, step, scheme.inputs, effort, seed, code_seed, codes)
        )

    def completed(run: Run) -> Run:
        published = scheme.published_efficiency(run.experiment.link.setting)
        if run.published_efficiency is None and published is not None:
            run = replace(run, published_efficiency=published)
        if density_evolution and run.efficiency_de is None and (asymptote := _asymptote(run)) is not None:
            run = replace(run, efficiency_de=asymptote)
        return run

    return Campaign(stop, workers, scheduler, out, progress).points(experiments, rateless_point, on_point, completed)


def message_length(scheme: Scheme, k: int | None) -> int:
    """A matrix as the precode fixes k."""
    if k is None:
        k = scheme.precode.matrix.k if scheme.precode.matrix else DEFAULT_K
    return check_integer("k", k, MIN_K, MAX_K)


def _attempt_range(link: Link, k: int, max_bits: int | None) -> tuple[int, int]:
    q = link.bits_per_symbol
    limit = q * k / max(capacity(link), 1e-12)
    # No fewer than k bits can carry k.
    first = max(k, limit * (1 - _HEAD_START / math.sqrt(k)))
    if max_bits is None:
        last = min(limit * (2 + 50 / math.sqrt(k)), _MOST_BITS_PER_MESSAGE_BIT * k, MAX_STRETCH - q)
        if last < first:  # no frame can succeed, so a long one only wastes time
            last = _HOPELESS_BITS_PER_MESSAGE_BIT * k
    else:
        last = check_integer("max_bits", max_bits, q, MAX_STRETCH) // q * q
    if last < 1.25 * limit:
        _log.warning(
            "at Es/N0 = %g dB frames stop at %d bits, and capacity alone needs %d: see --max-bits",
            link.setting,
            last,
            limit,
        )
    return whole_symbols(min(first, last), q), whole_symbols(last, q)


def _asymptote(run: Run) -> float | None:
    from raptorsim.analysis.analyze import efficiency  # slow to import, and frames should start at once

    try:
        return efficiency(run.experiment.scheme, run.experiment.link.setting)
    except InputError as error:
        _log.info("density evolution gives no efficiency: %s", error)
        return None

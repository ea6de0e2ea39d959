"""Asymptotic analysis of Raptor designs and fixed-rate multi-edge ensembles."""

import math
from typing import Any, overload

from raptorsim.analysis.evolution import Goal
from raptorsim.analysis.fixed_rate import decode_ensemble, ensemble_modulation, threshold_db
from raptorsim.analysis.multi_edge import raptor_ensemble
from raptorsim.analysis.points import RaptorPoint, ThresholdPoint
from raptorsim.analysis.raptor import decode, highest_efficiency, link_of, rate_lt_at
from raptorsim.analysis.scheme import Scheme, load_scheme
from raptorsim.analysis.stability import stability
from raptorsim.arguments.limits import MAX_SNR_DB, MIN_SNR_DB
from raptorsim.arguments.values import check_choice, check_number, refuse_given
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike, EnsembleLike, PrecodeLike, load_ensemble
from raptorsim.link.capacity import capacity, level_capacities, parallel_capacity
from raptorsim.link.channel import Channel
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.options import DECODINGS, INPUTS
from raptorsim.model.snr import SnrLike, ebn0_from_esn0
from raptorsim.system.threads import parallel_map, worker_count


@overload
def analyze(dist: DistributionLike, snr: SnrLike | None = None, **options: Any) -> list[RaptorPoint]: ...
@overload
def analyze(*, ensemble: EnsembleLike, **options: Any) -> list[ThresholdPoint]: ...
def analyze(  # type: ignore[misc]
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    ensemble: EnsembleLike | None = None,
    modulation: str | None = None,
    channel: str = "awgn",
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    iterations: int = 2000,
    target_ber: float = 1e-6,
    trace: bool = False,
    workers: int | None = None,
) -> list[RaptorPoint] | list[ThresholdPoint]:
    """Density evolution: the efficiency of `dist` at each Es/N0 in dB, or the threshold of `ensemble`.

    Decoding succeeds if the BER falls below `target_ber` within `iterations` flooding iterations.
    With `trace`, each point also holds the BER after every iteration at its threshold.

    >>> round(analyze("table1_6db")[0].efficiency, 3)
    0.951
    """
    if (dist is None) == (ensemble is None):
        raise InputError("give either a distribution (--dist) or an ensemble (--ensemble)")
    goal, workers = Goal.checked(iterations, target_ber), worker_count(workers)
    if dist is not None:
        scheme = load_scheme(dist, modulation, channel, precode, inputs, decoding)
        scheme.require_start()
        return parallel_map(lambda db: raptor_point(scheme, db, goal, trace), scheme.snr_points(snr), workers)
    refuse_raptor_options(snr, precode, inputs, decoding)
    assert ensemble is not None
    loaded, medium = load_ensemble(ensemble), load_channel(channel)
    return [threshold_point(loaded, ensemble_modulation(loaded, modulation), medium, goal, trace)]


def efficiency(scheme: Scheme, esn0_db: float, iterations: int = 2000, target_ber: float = 1e-6) -> float:
    """The asymptotic efficiency q R / C. Raises InputError where no rate decodes."""
    esn0_db = check_number("snr in dB", esn0_db, MIN_SNR_DB, MAX_SNR_DB)
    return highest_efficiency(scheme, esn0_db, Goal.checked(iterations, target_ber))


def refuse_raptor_options(snr: object, precode: object, inputs: str, decoding: str, **others_given: bool) -> None:
    """Refuse what has no meaning for a fixed-rate ensemble."""
    given = {
        "snr": snr is not None,
        "precode": precode is not None,
        "inputs": check_choice("inputs", inputs, INPUTS) != "balanced",
        "decoding": check_choice("decoding", decoding, DECODINGS) != "joint",
        **others_given,
    }
    refuse_given(given, "applies to a Raptor design, not to a fixed-rate ensemble")


def raptor_point(scheme: Scheme, esn0_db: float, goal: Goal, trace: bool = False) -> RaptorPoint:
    link = link_of(scheme, esn0_db)
    highest = highest_efficiency(scheme, esn0_db, goal)
    rate_lt = rate_lt_at(scheme, esn0_db, highest)
    ensemble = raptor_ensemble(scheme, rate_lt)
    return RaptorPoint(
        esn0_db=esn0_db,
        capacity=capacity(link),
        level_capacities=level_capacities(link),
        rate_lt=rate_lt,
        rate=rate_lt * scheme.precode.rate,
        efficiency=highest,
        stability=stability(scheme, esn0_db, rate_lt, weighted=False),
        stability_weighted=stability(scheme, esn0_db, rate_lt, weighted=True),
        efficiency_cap=parallel_capacity(link) / capacity(link),
        published_efficiency=scheme.published_efficiency(esn0_db),
        ensemble=ensemble,
        ber_by_iteration=tuple(decode(scheme, esn0_db, rate_lt, goal).tolist()) if trace else None,
    )


def threshold_point(
    ensemble: Ensemble, modulation: str, channel: Channel, goal: Goal, trace: bool = False
) -> ThresholdPoint:
    link = Link(modulation, channel, threshold_db(ensemble, modulation, channel, goal))
    message_bits = ensemble.rate * link.bits_per_symbol
    return ThresholdPoint(
        rate=ensemble.rate,
        threshold_esn0_db=link.setting,
        threshold_ebn0_db=ebn0_from_esn0(link.setting, message_bits),
        threshold_sigma=math.sqrt(link.n0 / 2),
        capacity=capacity(link),
        efficiency=message_bits / capacity(link),
        modulation=modulation,
        ber_by_iteration=tuple(decode_ensemble(ensemble, link, goal).tolist()) if trace else None,
    )

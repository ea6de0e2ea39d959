"""Each kind of code at its limit, as the point that `analyze` and `optimize` report."""

import logging
import math
from typing import Any, NamedTuple

import numpy as np

from raptorsim.analysis.engine.decoding import Decoding, Goal
from raptorsim.analysis.engine.demapper import is_sampled
from raptorsim.analysis.engine.grid import COARSE_STEP
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.analysis.graphs.protograph import best_of_protograph
from raptorsim.analysis.graphs.raptor import best_of_raptor, rate_lt_at, unweighted_stability
from raptorsim.analysis.points import ProtographPoint, RaptorPoint, ThresholdPoint
from raptorsim.analysis.scheme import Scheme
from raptorsim.arguments.snr import ebn0_from_esn0
from raptorsim.errors import InputError
from raptorsim.link.capacity import capacity, level_capacities, parallel_capacity
from raptorsim.link.link import Link
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.protograph import Protograph
from raptorsim.system.threads import parallel_map

# For graphs of many edge types. The result is within about 0.002 of that of `analyze`.
_QUICK_GOAL = Goal(step=COARSE_STEP, resolution=1e-3)
_MOST_EDGE_TYPES = 1000

_log = logging.getLogger(__name__)


class Extras(NamedTuple):
    """What a point holds only if it is asked for."""

    trace: bool = False
    tunnel: bool = False


_NO_EXTRAS = Extras()


def quick_efficiency(scheme: Scheme, operating_point: float) -> float:
    """Quick enough to stand beside each simulated efficiency. Raises InputError where there is none."""
    if not isinstance(protograph := scheme.code.ensemble(), Protograph):
        return best_of_raptor(scheme, operating_point, _QUICK_GOAL if scheme.distribution.is_staged else Goal())[0]
    if np.count_nonzero(protograph.base) > _MOST_EDGE_TYPES:
        raise InputError(f"{protograph.name} has over {_MOST_EDGE_TYPES} edge types, which would take long")
    return best_of_protograph(protograph, scheme.link(operating_point), scheme.demapping, _QUICK_GOAL)[0]


def rateless_points(
    scheme: Scheme, operating_points: list[float], goal: Goal, extras: Extras, workers: int
) -> list[RaptorPoint] | list[ProtographPoint]:
    links = list(map(scheme.link, operating_points))
    if isinstance(protograph := scheme.code.ensemble(), Protograph):
        return parallel_map(
            lambda at: _protograph_point(protograph, at, scheme.demapping, goal, extras), links, workers
        )
    if scheme.demapping == "iterative" and links[0].couples_bits and scheme.distribution.stream_version == 1:
        _log.info("partner bits are taken to have independent degrees; stream version 1 ties them, by its seed")
    return parallel_map(lambda each: raptor_point(scheme, each, goal, extras), operating_points, workers)


def raptor_point(scheme: Scheme, operating_point: float, goal: Goal, extras: Extras = _NO_EXTRAS) -> RaptorPoint:
    efficiency, decoding = best_of_raptor(scheme, operating_point, goal)
    rate_lt = rate_lt_at(scheme, operating_point, efficiency)
    return RaptorPoint(
        rate_lt=rate_lt,
        rate=rate_lt * scheme.precode.rate,
        stability=unweighted_stability(decoding),
        stability_weighted=decoding.stability,
        published_efficiency=scheme.published_efficiency(operating_point),
        ensemble=decoding.graph.ensemble(scheme.distribution.name),
        code=f"{scheme.distribution.name}, precode {scheme.precode}, {scheme.inputs} inputs",
        **_of_rateless(scheme.code.name, efficiency, decoding, extras),
    )


def _protograph_point(
    protograph: Protograph, link: Link, demapping: str, goal: Goal, extras: Extras
) -> ProtographPoint:
    efficiency, decoding = best_of_protograph(protograph, link, demapping, goal)
    return ProtographPoint(
        rate=efficiency * capacity(link) / link.bits_per_symbol,
        stability=decoding.stability,
        code=f"{protograph.name}, k = {protograph.k}",
        **_of_rateless(protograph.name, efficiency, decoding, extras),
    )


def threshold_point(
    code: FixedRate, ensemble: Ensemble | None, goal: Goal, extras: Extras = _NO_EXTRAS
) -> ThresholdPoint:
    _, decoding = code.threshold(goal)
    link = decoding.link
    message_bits, esn0_db = code.rate * link.bits_per_symbol, link.esn0_db
    return ThresholdPoint(
        rate=code.rate,
        threshold_esn0_db=esn0_db,
        threshold_ebn0_db=None if esn0_db is None else ebn0_from_esn0(esn0_db, message_bits),
        threshold_sigma=None if esn0_db is None else math.sqrt(link.n0 / 2),
        threshold_probability=link.probability,
        efficiency=message_bits / capacity(link),
        modulation=code.modulation.name,
        stability=decoding.stability,
        ensemble=ensemble,
        code=code.name,
        **_of_any(f"the threshold of {code.name}", decoding, extras),
    )


def _of_rateless(name: str, efficiency: float, decoding: Decoding, extras: Extras) -> dict[str, Any]:
    link = decoding.link
    return _of_any(f"the efficiency of {name}", decoding, extras) | {
        "esn0_db": link.esn0_db,
        "probability": link.probability,
        "level_capacities": level_capacities(link),
        "efficiency": efficiency,
        "efficiency_cap": parallel_capacity(link) / capacity(link) if decoding.demapping == "once" else 1.0,
    }


def _of_any(result: str, decoding: Decoding, extras: Extras) -> dict[str, Any]:
    link, demapping = decoding.link, decoding.demapping
    if (floor := decoding.floor()) is not None:
        _log.warning(
            "%s follows --target-ber: at %s the BER stops falling at %.1e, and a lower target gives a worse figure",
            *(result, link.label, floor),
        )
    if is_sampled(link, demapping):
        _log.info("iterative demapping on over 64 points in the plane is estimated, and can look up to 0.02 too good")
    words = [str(link.channel)] if link.esn0_db is None else [link.modulation.name, str(link.channel)]
    return {
        "capacity": capacity(link),
        "demapping": demapping,
        "link": ", ".join([*words, "iterative demapping"] if demapping == "iterative" else words),
        "ber_by_iteration": tuple(decoding.bers.tolist()) if extras.trace else None,
        "tunnel": decoding.tunnel() if extras.tunnel else None,
    }

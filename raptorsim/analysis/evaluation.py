"""Each kind of code at its limit, as the point that `analyze` and `optimize` report."""

import logging
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.demapper import is_sampled
from raptorsim.analysis.engine.evolution import Evolution, Goal
from raptorsim.analysis.engine.stability import stability
from raptorsim.analysis.engine.tunnel import tunnel_of
from raptorsim.analysis.graphs import raptor
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.analysis.graphs.multi_edge import raptor_nodes
from raptorsim.analysis.graphs.protograph import SentProtograph
from raptorsim.analysis.points import ProtographPoint, RaptorPoint, ThresholdPoint
from raptorsim.analysis.scheme import Scheme
from raptorsim.arguments.snr import ebn0_from_esn0
from raptorsim.link.capacity import capacity, level_capacities, parallel_capacity
from raptorsim.link.link import Link
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.protograph import Protograph
from raptorsim.system.threads import parallel_map

_log = logging.getLogger(__name__)


class Extras(NamedTuple):
    """What a point holds only if it is asked for."""

    trace: bool = False
    tunnel: bool = False


_NO_EXTRAS = Extras()


def rateless_points(
    scheme: Scheme, operating_points: list[float], goal: Goal, extras: Extras, workers: int
) -> list[RaptorPoint] | list[ProtographPoint]:
    links = [raptor.link_of(scheme, operating_point) for operating_point in operating_points]
    if isinstance(protograph := scheme.code.ensemble(), Protograph):
        sent = [SentProtograph(protograph, link, scheme.demapping) for link in links]
        return parallel_map(lambda each: protograph_point(each, goal, extras), sent, workers)
    scheme.require_start()
    if scheme.demapping == "iterative" and links[0].couples_bits and scheme.distribution.stream_version == 1:
        _log.info("partner bits are taken to have independent degrees; stream version 1 ties them, by its seed")
    return parallel_map(lambda each: raptor_point(scheme, each, goal, extras), operating_points, workers)


def raptor_point(scheme: Scheme, operating_point: float, goal: Goal, extras: Extras = _NO_EXTRAS) -> RaptorPoint:
    link = raptor.link_of(scheme, operating_point)
    highest = raptor.highest_efficiency(scheme, operating_point, goal)
    rate_lt = raptor.rate_lt_at(scheme, operating_point, highest)
    at = (scheme, operating_point, rate_lt, goal)

    def stages(iterations: int) -> list[tuple[Evolution, int]]:
        if scheme.decoding == "joint":
            return [(raptor.raptor_evolution(*at), iterations)]
        lt, precode = raptor.tandem_stages(*at)
        spent = len(lt.run(lt.start.copy(), raptor.tandem_lt_iterations(goal), goal.target_ber))
        return [(lt, spent), (precode, iterations - spent)]

    if scheme.decoding == "joint":
        _note_floor(raptor.raptor_evolution(*at), goal, f"the efficiency of {scheme.code.name}")
    return RaptorPoint(
        rate_lt=rate_lt,
        rate=rate_lt * scheme.precode.rate,
        efficiency=highest,
        stability=raptor.raptor_stability(*at, weighted=False),
        stability_weighted=raptor.raptor_stability(*at),
        published_efficiency=scheme.published_efficiency(operating_point),
        ensemble=raptor_nodes(scheme, rate_lt).ensemble(scheme.distribution.name),
        code=f"{scheme.distribution.name}, precode {scheme.precode}, {scheme.inputs} inputs",
        **_of_link(link, scheme.demapping),
        **_shared(link, scheme.demapping, extras, lambda: raptor.decode(*at), stages),
    )


def protograph_point(sent: SentProtograph, goal: Goal, extras: Extras = _NO_EXTRAS) -> ProtographPoint:
    highest = sent.highest_efficiency(goal)
    evolution = sent.evolution(highest, goal)
    _note_floor(evolution, goal, f"the efficiency of {sent.protograph.name}")
    return ProtographPoint(
        rate=sent.rate_at(highest),
        efficiency=highest,
        stability=stability(evolution.graph, sent.link, sent.demapping),
        code=f"{sent.protograph.name}, k = {sent.protograph.k}",
        **_of_link(sent.link, sent.demapping),
        **_shared(sent.link, sent.demapping, extras, lambda: evolution.decode(goal), lambda n: [(evolution, n)]),
    )


def threshold_point(
    code: FixedRate, ensemble: Ensemble | None, goal: Goal, extras: Extras = _NO_EXTRAS
) -> ThresholdPoint:
    link = code.link_at(code.threshold_db(goal))
    evolution, message_bits, esn0_db = code.evolution(link, goal), code.rate * link.bits_per_symbol, link.esn0_db
    _note_floor(evolution, goal, f"the threshold of {code.name}")
    return ThresholdPoint(
        rate=code.rate,
        threshold_esn0_db=esn0_db,
        threshold_ebn0_db=None if esn0_db is None else ebn0_from_esn0(esn0_db, message_bits),
        threshold_sigma=None if esn0_db is None else math.sqrt(link.n0 / 2),
        threshold_probability=link.probability,
        capacity=capacity(link),
        efficiency=message_bits / capacity(link),
        modulation=code.modulation.name,
        stability=code.stability(link),
        ensemble=ensemble,
        code=code.name,
        **_shared(link, code.demapping, extras, lambda: evolution.decode(goal), lambda n: [(evolution, n)]),
    )


def _note_floor(evolution: Evolution, goal: Goal, result: str) -> None:
    if (floor := evolution.floor(goal)) is not None:
        _log.warning(
            "%s follows --target-ber: at %s the BER stops falling at %.1e, and a lower target gives a worse figure",
            *(result, evolution.link.label, floor),
        )


def _of_link(link: Link, demapping: str) -> dict[str, Any]:
    return {
        "esn0_db": link.esn0_db,
        "probability": link.probability,
        "capacity": capacity(link),
        "level_capacities": level_capacities(link),
        "efficiency_cap": parallel_capacity(link) / capacity(link) if demapping == "once" else 1.0,
    }


def _shared(
    link: Link,
    demapping: str,
    extras: Extras,
    decode: Callable[[], Floats],
    stages: Callable[[int], list[tuple[Evolution, int]]],
) -> dict[str, Any]:
    if is_sampled(link, demapping):
        _log.info("iterative demapping on over 64 points in the plane is estimated, and can look up to 0.02 too good")
    bers = decode().tolist() if any(extras) else []
    words = [str(link.channel)] if link.esn0_db is None else [link.modulation.name, str(link.channel)]
    return {
        "demapping": demapping,
        "link": ", ".join([*words, "iterative demapping"] if demapping == "iterative" else words),
        "ber_by_iteration": tuple(bers) if extras.trace else None,
        "tunnel": tunnel_of(stages(len(bers))) if extras.tunnel else None,
    }

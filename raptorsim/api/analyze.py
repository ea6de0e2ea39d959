"""Asymptotic analysis of Raptor designs, lifted codes and fixed-rate multi-edge ensembles."""

import logging
from typing import Any, overload

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.evaluation import Extras, rateless_points, threshold_point
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.analysis.points import ProtographPoint, RaptorPoint, ThresholdPoint
from raptorsim.analysis.scheme import Scheme
from raptorsim.api.options import Options, lists_shared_keywords
from raptorsim.arguments.limits import MAX_K, MIN_K
from raptorsim.arguments.snr import SnrLike
from raptorsim.arguments.values import check_integer, refuse_given
from raptorsim.codes.code import Code
from raptorsim.codes.matrix.code import LdpcCode
from raptorsim.errors import InputError
from raptorsim.formats.distributions.soliton import names_soliton
from raptorsim.formats.loading import DistributionLike, EnsembleLike, MatrixLike
from raptorsim.link.channel import ChannelModel
from raptorsim.link.constellation import Constellation, check_sent_as_given
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix_ensemble import matrix_ensemble
from raptorsim.model.protograph import Protograph
from raptorsim.model.receiver import Receiver
from raptorsim.system.threads import worker_count

_FOUND = "applies to a Raptor design or another rateless code; at a fixed rate the threshold is found"

_log = logging.getLogger(__name__)


@overload
def analyze(dist: DistributionLike, snr: SnrLike | None = None, **options: Any) -> list[RaptorPoint]: ...
@overload
def analyze(*, ensemble: EnsembleLike, **options: Any) -> list[ThresholdPoint]: ...
@overload
def analyze(*, matrix: MatrixLike, **options: Any) -> list[ThresholdPoint]: ...
@overload
def analyze(*, code: str, rate: float, **options: Any) -> list[ThresholdPoint]: ...
@overload
def analyze(*, code: str, **options: Any) -> list[ProtographPoint]: ...
@overload
def analyze(*, code: Code, **options: Any) -> list[Any]: ...
@lists_shared_keywords
def analyze(  # type: ignore[misc]
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    probability: SnrLike | None = None,
    target_ber: float = Goal.target_ber,
    trace: bool = False,
    tunnel: bool = False,
    workers: int | None = None,
    **options: Any,
) -> list[RaptorPoint] | list[ProtographPoint] | list[ThresholdPoint]:
    """Density evolution: the efficiency of a rateless code at each Es/N0 in dB, or the threshold of a fixed rate.

    `options` name the code and the link as in `simulate`. `dist` and `code` are rateless. An `ensemble`, a `matrix`,
    an `LdpcCode`, and `code` with `rate` have a threshold. Of the `receiver`, it takes `decoding`, `demapping` and
    `iterations` (2000), which flood. Decoding succeeds if it is stable and the BER falls below `target_ber`.
    With `trace`, each point also holds the BER after every iteration, and with `tunnel` what `plot_tunnel` draws.

    >>> round(analyze("table1_6db")[0].efficiency, 3)
    0.951
    >>> round(analyze(ensemble="3,6", channel="bec")[0].threshold_probability, 4)
    0.4294
    """
    given = Options("analyze", {"dist": dist, **options})
    if len(given.given.keys() & {"dist", "ensemble", "matrix", "code"}) != 1:
        raise InputError("give either a distribution (--dist), --ensemble, --matrix or --code")
    parts, receiver, extras, workers = given.given, given.receiver, Extras(trace, tunnel), worker_count(workers)
    goal = Goal(receiver.iterations or Goal.iterations, target_ber)
    for name in beyond_analysis(receiver):
        raise InputError(f"{name} is no part of density evolution, which floods with exact messages: simulate it")
    if "receiver" in parts and receiver.schedule != "flooding":
        _log.info("density evolution counts flooding iterations; a layered one does the work of about two")

    if "ensemble" in parts or "matrix" in parts or isinstance(parts.get("code"), LdpcCode):
        # Only the degrees count, so a matrix is not made into a code.
        matrix = given.sending()[0].matrix if "code" in parts else parts.get("matrix")
        ensemble = parts["ensemble"] if matrix is None else matrix_ensemble(matrix)
        return [threshold_point(fixed_rate_of(given, ensemble, snr, probability), ensemble, goal, extras)]

    # A soliton can be analysed for a k that no code could have.
    k = max(MIN_K, check_integer("k", parts["k"], 2, MAX_K)) if {"dist", "k"} <= parts.keys() else parts.get("k")
    scheme = scheme_of(given, k=k)
    if "dist" in parts and k and not (names_soliton(parts["dist"].name) or parts["dist"].shorter):
        _log.info("k changes nothing here: density evolution describes codes of infinite length")
    if others := beyond_analysis(scheme.code.defaults.receiver):
        _log.info("density evolution leaves out the %s of the design's receiver", " and ".join(others))
    if "rate" not in parts:
        return rateless_points(scheme, scheme.operating_points(snr, probability), goal, extras, workers)
    refuse_given({"rate": not isinstance(scheme.code.ensemble(), Protograph)}, "applies to --code")
    refuse_given({"snr": snr is not None, "probability": probability is not None}, _FOUND)
    return [threshold_point(FixedRate.at_rate(scheme, parts["rate"]), None, goal, extras)]


def beyond_analysis(receiver: Receiver) -> list[str]:
    """Its options that density evolution cannot follow."""
    return sorted(receiver.given.keys() - {"iterations", "decoding", "demapping", "schedule"})


def scheme_of(given: Options, **changes: Any) -> Scheme:
    """What is left out comes from the code."""
    (code, modulation, channel), receiver = given.sending(**changes), given.receiver
    code = code.for_link(modulation, channel.bits_per_symbol(modulation))
    if code.ensemble() is None:
        raise InputError(f"{code.name} has no density evolution as it is sent here: simulate it")
    _check_link(modulation, channel, receiver)
    demapping = receiver.demapping or code.defaults.receiver.demapping
    return Scheme(code, modulation, channel, receiver.decoding, demapping)


def fixed_rate_of(given: Options, ensemble: Ensemble, snr: object, probability: object) -> FixedRate:
    others = {name: name not in ("matrix", "code") for name in given.code_options().given()}
    refuse_given(others, "applies to a Raptor design or another code; an ensemble has only its degrees")
    refuse_given({"snr": snr is not None, "probability": probability is not None}, _FOUND)
    code = FixedRate.of(ensemble, given.given.get("modulation"), given.channel, given.receiver.demapping or "once")
    _check_link(code.modulation, code.channel, given.receiver)
    return code


def _check_link(modulation: Constellation, channel: ChannelModel, receiver: Receiver) -> None:
    check_sent_as_given(modulation)
    if not channel.ergodic:
        raise InputError(
            f"the channel {channel} has no density evolution, which needs independent symbols of a known law: "
            "simulate it" + (", or analyze awgn at the faded SNRs" if channel.name == "block" else "")
        )
    if receiver.is_iterative and not (channel.couples_bits and modulation.levels > 1):
        _log.info("iterative demapping changes nothing here, since the bits of a symbol are independent")

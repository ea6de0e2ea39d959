"""Asymptotic analysis of Raptor designs, lifted codes and fixed-rate multi-edge ensembles."""

import logging
from typing import Any, overload

from raptorsim.analysis.engine.evolution import Goal, require_ergodic
from raptorsim.analysis.evaluation import Extras, protograph_point, raptor_point, threshold_point
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.analysis.graphs.protograph import SentProtograph, protograph_graph
from raptorsim.analysis.graphs.raptor import highest_efficiency
from raptorsim.analysis.points import ProtographPoint, RaptorPoint, ThresholdPoint
from raptorsim.analysis.scheme import Scheme, load_scheme
from raptorsim.arguments.limits import MAX_SNR_DB, MIN_SNR_DB
from raptorsim.arguments.snr import SnrLike
from raptorsim.arguments.values import check_choice, check_number, refuse_given
from raptorsim.codes.nr.recipe import nr_recipe
from raptorsim.codes.ordering import whole_symbols
from raptorsim.errors import InputError
from raptorsim.formats.loading import (
    ColumnsLike,
    DistributionLike,
    EnsembleLike,
    MatrixLike,
    ModulationLike,
    PrecodeLike,
    load_ensemble,
    load_matrix,
    load_modulation,
    load_precode,
)
from raptorsim.link.channels import load_channel
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.model.matrix_ensemble import matrix_ensemble
from raptorsim.model.options import DECODINGS, DEMAPPINGS, INPUTS
from raptorsim.system.threads import parallel_map, worker_count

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
def analyze(  # type: ignore[misc]
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    ensemble: EnsembleLike | None = None,
    matrix: MatrixLike | None = None,
    code: str | None = None,
    k: int | None = None,
    rate: float | None = None,
    first_rate: float | None = None,
    lifting: int | None = None,
    shifts: str | None = None,
    puncture: ColumnsLike | None = None,
    modulation: ModulationLike | None = None,
    channel: str = "awgn",
    probability: SnrLike | None = None,
    rice_factor: float | None = None,
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    demapping: str | None = None,
    iterations: int = 2000,
    target_ber: float = 1e-6,
    trace: bool = False,
    tunnel: bool = False,
    workers: int | None = None,
) -> list[RaptorPoint] | list[ProtographPoint] | list[ThresholdPoint]:
    """Density evolution: the efficiency of a rateless code at each Es/N0 in dB, or the threshold of a fixed rate.

    `dist` and `code` are rateless. `ensemble`, `matrix`, and `code` with `rate` have a threshold.
    Decoding succeeds if it is stable and the BER falls below `target_ber` within `iterations` flooding iterations.
    With `trace`, each point also holds the BER after every iteration, and with `tunnel` what `plot_tunnel` draws.

    >>> round(analyze("table1_6db")[0].efficiency, 3)
    0.951
    >>> round(analyze(ensemble="3,6", channel="bec")[0].threshold_probability, 4)
    0.4294
    """
    if sum(given is not None for given in (dist, ensemble, matrix, code)) != 1:
        raise InputError("give either a distribution (--dist), --ensemble, --matrix or --code")
    goal, extras, workers = Goal.checked(iterations, target_ber), Extras(trace, tunnel), worker_count(workers)
    medium = load_channel(channel, rice_factor=rice_factor)
    require_ergodic(medium)
    if code is None:
        refuse_given(given(rate=rate, first_rate=first_rate), "applies to --code")
    if code is None and dist is None:
        refuse_given(given(k=k), "applies to --code; an ensemble has no length")
    if matrix is None and precode is None:
        refuse_given(given(lifting=lifting, shifts=shifts), "applies to a matrix")
    if matrix is None and ensemble is None:
        refuse_given(given(puncture=puncture), "applies to a matrix or a protograph")

    if dist is not None:
        precode = None if precode is None else load_precode(precode, lifting=lifting, shifts=shifts)
        scheme = load_scheme(dist, modulation, medium, precode, inputs, decoding, demapping, k=k)
        scheme.require_start()
        operating_points = scheme.operating_points(snr, probability)
        paired = scheme.demapping == "iterative" and Link(scheme.modulation, medium, operating_points[0]).couples_bits
        if paired and scheme.distribution.stream_version == 1:
            _log.info("partner bits are taken to have independent degrees; stream version 1 ties them, by its seed")
        return parallel_map(
            lambda operating_point: raptor_point(scheme, operating_point, goal, extras), operating_points, workers
        )

    refuse_raptor_options(precode, inputs, decoding)
    demapping = check_choice("demapping", "once" if demapping is None else demapping, DEMAPPINGS)
    if code is not None:
        modulation = medium.modulation_for(None if modulation is None else load_modulation(modulation), Constellation())
        protograph = nr_recipe(code, k, modulation, rate, first_rate).ensemble()
        if rate is not None:
            refuse_operating_points(snr, probability)
            bits = whole_symbols(protograph.k / rate, medium.bits_per_symbol(modulation))
            name, graph = f"{protograph.name}, k = {protograph.k}", protograph_graph(protograph, bits, modulation)
            fixed = FixedRate(name, graph, protograph.k / bits, modulation, medium, demapping)
            return [threshold_point(fixed, None, goal, extras)]
        if (asked := medium.operating_points(snr, probability)) is None:
            raise InputError("give --snr for the efficiency of the 5G code, or --rate for its threshold")
        sent = [
            SentProtograph(protograph, Link(modulation, medium, operating_point), demapping)
            for operating_point in asked
        ]
        return parallel_map(lambda each: protograph_point(each, goal, extras), sent, workers)
    refuse_operating_points(snr, probability)
    if matrix is not None:
        loaded = matrix_ensemble(load_matrix(matrix, lifting=lifting, shifts=shifts, puncture=puncture))
    else:
        assert ensemble is not None
        loaded = load_ensemble(ensemble, puncture=puncture)
    return [threshold_point(FixedRate.of(loaded, modulation, medium, demapping), loaded, goal, extras)]


def efficiency(scheme: Scheme, operating_point: float, iterations: int = 2000, target_ber: float = 1e-6) -> float:
    """The asymptotic efficiency q R / C at an Es/N0 in dB or a probability; InputError where no rate decodes."""
    operating_point = check_number("snr in dB", operating_point, MIN_SNR_DB, MAX_SNR_DB)
    return highest_efficiency(scheme, operating_point, Goal.checked(iterations, target_ber))


def given(**options: object) -> dict[str, bool]:
    return {name: value is not None for name, value in options.items()}


def refuse_raptor_options(precode: object, inputs: str, decoding: str, **others_given: bool) -> None:
    raptor_options = {
        "precode": precode is not None,
        "inputs": check_choice("inputs", inputs, INPUTS) != "balanced",
        "decoding": check_choice("decoding", decoding, DECODINGS) != "joint",
    }
    refuse_given(raptor_options | others_given, "applies to a Raptor design only")


def refuse_operating_points(snr: object, probability: object) -> None:
    reason = "applies to a Raptor design or another rateless code; at a fixed rate the threshold is found"
    refuse_given(given(snr=snr, probability=probability), reason)

"""Asymptotic analysis of Raptor designs, lifted codes and fixed-rate multi-edge ensembles."""

from typing import Any, overload

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.engine.evolution import require_ergodic
from raptorsim.analysis.evaluation import Extras, rateless_points, threshold_point
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.analysis.points import ProtographPoint, RaptorPoint, ThresholdPoint
from raptorsim.analysis.scheme import load_scheme
from raptorsim.api.code_objects import code_keywords
from raptorsim.arguments.snr import SnrLike
from raptorsim.arguments.values import check_choice, refuse_given
from raptorsim.codes.code import Code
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
)
from raptorsim.link.channels import ChannelLike, load_channel
from raptorsim.model.matrix_ensemble import matrix_ensemble
from raptorsim.model.options import DECODINGS, DEMAPPINGS, INPUTS
from raptorsim.system.threads import worker_count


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
def analyze(  # type: ignore[misc]
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    ensemble: EnsembleLike | None = None,
    matrix: MatrixLike | None = None,
    code: str | Code | None = None,
    k: int | None = None,
    rate: float | None = None,
    first_rate: float | None = None,
    lifting: int | None = None,
    shifts: str | None = None,
    puncture: ColumnsLike | None = None,
    modulation: ModulationLike | None = None,
    channel: ChannelLike = "awgn",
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
    `code` may be a code object; an `LdpcCode` then stands for its matrix.
    Decoding succeeds if it is stable and the BER falls below `target_ber` within `iterations` flooding iterations.
    With `trace`, each point also holds the BER after every iteration, and with `tunnel` what `plot_tunnel` draws.

    >>> round(analyze("table1_6db")[0].efficiency, 3)
    0.951
    >>> round(analyze(ensemble="3,6", channel="bec")[0].threshold_probability, 4)
    0.4294
    """
    if sum(given is not None for given in (dist, ensemble, matrix, code)) != 1:
        raise InputError("give either a distribution (--dist), --ensemble, --matrix or --code")
    goal, extras, workers = Goal(iterations, target_ber), Extras(trace, tunnel), worker_count(workers)
    medium = load_channel(channel, rice_factor=rice_factor)
    require_ergodic(medium)
    chosen: dict[str, Any] = {"dist": dist, "matrix": matrix, "code": code, "k": k, "precode": precode}
    chosen |= {"rate": rate, "first_rate": first_rate, "lifting": lifting, "shifts": shifts, "puncture": puncture}
    chosen["inputs"] = None if inputs == "balanced" else inputs
    options = code_keywords({name: value for name, value in chosen.items() if value is not None})
    options.pop("code_seed", None)  # the limit of long codes is that of every seed
    if "code" not in options:
        refuse_given(given(rate=rate, first_rate=first_rate), "applies to --code")
    if matrix is None and precode is None:
        refuse_given(given(lifting=lifting, shifts=shifts), "applies to a matrix")

    if ensemble is not None or "matrix" in options:  # only the degrees count, so no code is built
        refuse_given(given(k=k), "applies to --code; an ensemble has no length")
        refuse_raptor_options(precode, inputs, decoding)
        refuse_operating_points(snr, probability)
        if ensemble is None:
            loaded = matrix_ensemble(load_matrix(options["matrix"], lifting=lifting, shifts=shifts, puncture=puncture))
        else:
            loaded = load_ensemble(ensemble, puncture=puncture)
        demapping = check_choice("demapping", "once" if demapping is None else demapping, DEMAPPINGS)
        return [threshold_point(FixedRate.of(loaded, modulation, medium, demapping), loaded, goal, extras)]

    scheme = load_scheme(modulation=modulation, channel=medium, decoding=decoding, demapping=demapping, **options)
    if rate is not None:
        refuse_operating_points(snr, probability)
        return [threshold_point(FixedRate.at_rate(scheme, rate), None, goal, extras)]
    return rateless_points(scheme, scheme.operating_points(snr, probability), goal, extras, workers)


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

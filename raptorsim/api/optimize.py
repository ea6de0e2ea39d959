"""Design a Raptor code's degree distributions, or the fractions of a fixed-rate ensemble."""

import inspect
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from raptorsim.analysis.engine.evolution import Goal, require_ergodic
from raptorsim.analysis.evaluation import raptor_point, threshold_point
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.analysis.scheme import Scheme, load_scheme
from raptorsim.api.analyze import given, refuse_operating_points, refuse_raptor_options
from raptorsim.api.command import as_given, command_line
from raptorsim.arguments.limits import MAX_DEGREE, MAX_K, MAX_SEED, MIN_K
from raptorsim.arguments.snr import SnrLike
from raptorsim.arguments.values import check_choice, check_integer, check_number, refuse_given
from raptorsim.codes.crc import check_crc
from raptorsim.design.base_graph.stream import StreamDesign, TargetsLike, checked_targets
from raptorsim.design.degrees.adaptive_range import adaptive_range_search
from raptorsim.design.degrees.choices import soliton, widened
from raptorsim.design.degrees.ensemble_problem import EnsembleProblem, is_rigid
from raptorsim.design.degrees.finite import FiniteLength
from raptorsim.design.degrees.linear import linear_search
from raptorsim.design.degrees.precode import search_with_precode
from raptorsim.design.degrees.raptor_problem import RaptorProblem
from raptorsim.design.problem import Design
from raptorsim.design.progress import Progress, Search, TimeIsUp
from raptorsim.design.result import Optimized, Stopped
from raptorsim.errors import InputError
from raptorsim.formats.loading import (
    ColumnsLike,
    DistributionLike,
    EnsembleLike,
    ModulationLike,
    PrecodeLike,
    load_ensemble,
    load_precode,
)
from raptorsim.formats.saving import save_distribution, save_ensemble
from raptorsim.link.channels import load_channel
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.options import DEMAPPINGS
from raptorsim.system.files import check_writable
from raptorsim.system.threads import parallel_map, worker_count

_log = logging.getLogger(__name__)

METHODS = ("lp", "ar-de")

_MAX_DEGREE = 50


def optimize(
    snr: SnrLike | None = None,
    *,
    method: str = "lp",
    dist: DistributionLike | None = None,
    ensemble: EnsembleLike | None = None,
    puncture: ColumnsLike | None = None,
    modulation: ModulationLike | None = None,
    channel: str = "awgn",
    probability: SnrLike | None = None,
    rice_factor: float | None = None,
    precode: PrecodeLike | None = None,
    lifting: int | None = None,
    shifts: str | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    demapping: str | None = None,
    max_degree: int | None = None,
    iterations: int = 2000,
    target_ber: float = 1e-6,
    bicm: bool = False,
    stages: str | None = None,
    targets: TargetsLike | None = None,
    k: int | None = None,
    crc: int | None = None,
    seed: int = 1,
    max_time: float | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    progress: bool = False,
) -> Optimized:
    """The design with the best worst-case efficiency over `snr`, or `ensemble` at its best threshold.

    The search starts from `dist` if given. `bicm` asks for one distribution for all levels, and `precode="auto"` for
    the best precode too. With `k`, simulation at that length chooses the design, and its precode unless one is given.
    Degrees go up to `max_degree`, by default 50. An ensemble keeps its node types, unless `max_degree` is given or they
    leave no choice. Ctrl-C, or `max_time` in seconds, ends the search with the best design so far.
    The design is saved to `out`.

    `stages="auto"` designs one staged stream with its precode. It raises the worst margin over `targets`, one
    efficiency for each SNR, and its simulations accept messages by `crc`.

    >>> optimize(6, max_degree=8, iterations=50).points[0].efficiency > 0.9
    True
    """
    goal, workers = Goal.checked(iterations, target_ber), worker_count(workers)
    medium = load_channel(channel, rice_factor=rice_factor)
    require_ergodic(medium)
    if not isinstance(bicm, bool):
        raise InputError("bicm must be True or False")
    if out is not None:
        check_writable(out)
    options: dict[str, Any] = {
        "method": check_choice("method", method, METHODS),
        **medium.settings,
        "demapping": None if demapping is None else check_choice("demapping", demapping, DEMAPPINGS),
        "max_degree": None if max_degree is None else check_integer("max_degree", max_degree, 2, MAX_DEGREE),
        "iterations": goal.iterations,
        "target_ber": goal.target_ber,
        "bicm": bicm,
        "stages": None if stages is None else check_choice("stages", stages, ["auto"]),
        "k": None if k is None else check_integer("k", k, MIN_K, MAX_K),
        "crc": check_crc(crc) or None,
        "seed": check_integer("seed", seed, 0, MAX_SEED),
        "max_time": None if max_time is None else check_number("max_time", max_time, 0, 1e9),
        "out": out,
    }
    search: Search = partial(linear_search, workers=workers)
    if options["method"] == "ar-de":
        search = partial(adaptive_range_search, seed=options["seed"], workers=workers)
    auto = isinstance(precode, str) and precode.strip().lower() == "auto"
    if precode is None or auto:
        refuse_given(given(lifting=lifting, shifts=shifts), "applies to a matrix")

    if stages is None:
        refuse_given(given(targets=targets, crc=options["crc"]), "applies with --stages auto")
    else:
        others = {"method": options["method"] != "lp", "bicm": bicm, "precode": precode is not None and not auto}
        refuse_given(others | given(ensemble=ensemble), "does not apply with stages")

    if ensemble is not None:
        refuse_raptor_options(precode, inputs, decoding, bicm=bicm, **given(dist=dist, k=k))
        refuse_operating_points(snr, probability)
        start = load_ensemble(ensemble, puncture=puncture)
        code = FixedRate.of(start, modulation, medium, options["demapping"] or "once")
        # An ensemble that is spelt out has its punctured bits in it.
        spelt = as_given(ensemble if puncture is None else start, start, out)
        subject = {"ensemble": spelt, "modulation": modulation and code.modulation.name}
        return _optimize_ensemble(start, code, search, goal, subject | options, progress)

    refuse_given(given(puncture=puncture), "applies to a protograph")
    if snr is None and dist is None and medium.parameter == "esn0_db":
        raise InputError("give the SNR to design for (--snr), or an ensemble (--ensemble)")
    max_degree = min(options["max_degree"] or _MAX_DEGREE, options["k"] or MAX_DEGREE)
    first = Distribution((soliton(max_degree),), name="the starting design") if dist is None else dist
    loaded = None if precode is None or auto else load_precode(precode, lifting=lifting, shifts=shifts)
    scheme = load_scheme(first, modulation, medium, loaded, inputs, decoding, demapping, k=options["k"])
    operating_points = scheme.operating_points(snr, probability)
    subject = {
        "snr" if medium.parameter == "esn0_db" else "probability": operating_points,
        "dist": as_given(dist, scheme.distribution, out),
        "modulation": modulation and scheme.modulation.name,
        "precode": "auto" if auto else as_given(precode, scheme.precode, out),
        "lifting": lifting,
        "shifts": shifts,
        "inputs": scheme.inputs,
        "decoding": scheme.decoding,
    }
    finite: FiniteLength | StreamDesign | None
    if stages is None:
        problem = RaptorProblem(scheme, operating_points, max_degree, bicm)
        finite = None if k is None else FiniteLength(problem, options["k"], options["seed"], workers)
    else:
        aims = checked_targets(targets, len(operating_points))
        subject["targets"] = None if targets is None else aims
        effort = options["k"], options["crc"], max_degree, goal.iterations, options["seed"], workers
        finite = StreamDesign(scheme, operating_points, aims, *effort)
        finite.check(has_start=dist is not None)

    def job(tracker: Progress) -> None:
        if isinstance(finite, StreamDesign):
            finite.search(tracker)
        elif finite is not None:
            finite.search(search, goal, loaded is None, tracker)
        elif auto:
            search_with_precode(search, problem, goal, tracker)
        else:
            tracker.follow(search, problem, goal)

    design, stopped = _run(job, _purpose(scheme, operating_points, bicm, k), subject | options, progress)
    assert isinstance(design, Distribution)
    scheme = scheme.with_design(design)
    points = tuple(
        parallel_map(lambda operating_point: raptor_point(scheme, operating_point, goal), operating_points, workers)
    )
    try:
        simulated = finite.report(design) if finite and stopped != "interrupted" else ()
    except KeyboardInterrupt:
        simulated, stopped = (), "interrupted"
    return Optimized(design, None, points, simulated, stopped)


def _optimize_ensemble(
    start: Ensemble, code: FixedRate, search: Search, goal: Goal, options: dict[str, Any], show: bool
) -> Optimized:
    if options["max_degree"] or is_rigid(start):
        start = widened(start, options["max_degree"] or _MAX_DEGREE)
    elif all(node.fraction for node in start.variables):
        _log.info("%s keeps its degrees; with --max-degree the search may add others", start.name)
    problem = EnsembleProblem(start, code)
    purpose = f"{code.modulation} on {code.channel} at rate {start.rate:.4g}"
    purpose += ", iterative demapping" if code.demapping == "iterative" else ""
    design, stopped = _run(lambda tracker: tracker.follow(search, problem, goal), purpose, options, show)
    assert isinstance(design, Ensemble)
    code = FixedRate.of(design, code.modulation, code.channel, code.demapping)
    return Optimized(None, design, (threshold_point(code, design, goal),), (), stopped)


def _run(
    job: Callable[[Progress], object], purpose: str, options: dict[str, Any], show: bool
) -> tuple[Design, Stopped]:
    """The best design however the job ends, labelled with where it comes from, and saved."""
    progress = Progress(options["max_time"], show)
    stopped: Stopped = "finished"
    try:
        job(progress)
    except TimeIsUp:
        stopped = "max_time"
    except KeyboardInterrupt:
        if progress.best is None:
            raise
        stopped = "interrupted"
    finally:
        progress.close()
    assert progress.best is not None
    out = options.pop("out")
    defaults = {name: value.default for name, value in inspect.signature(optimize).parameters.items()}
    design = replace(
        progress.best,
        name="optimized" if out is None else Path(out).stem,
        source=f"raptorsim's own design for {purpose}" + ("" if stopped == "finished" else "; stopped early"),
        command=command_line(options | {"out": out}, defaults),
    )
    if out is not None:
        save_ensemble(design, out) if isinstance(design, Ensemble) else save_distribution(design, out)
    return design, stopped


def _purpose(scheme: Scheme, operating_points: list[float], bicm: bool, k: int | None) -> str:
    span = (
        f"{operating_points[0]:g}"
        if len(operating_points) == 1
        else f"{min(operating_points):g} to {max(operating_points):g}"
    )
    link = f"{scheme.modulation} on {scheme.channel} at {span} dB"
    if scheme.channel.parameter == "probability":
        link = f"{scheme.channel} at probability {span}"
    notes = {
        "one distribution for all levels (BICM)": bicm,
        f"k = {k}": k is not None,
        f"{scheme.inputs} inputs": scheme.inputs != "balanced",
        f"{scheme.decoding} decoding": scheme.decoding != "joint",
        "iterative demapping": scheme.demapping == "iterative",
    }
    return ", ".join([link, *filter(notes.get, notes)])

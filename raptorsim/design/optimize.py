"""Design a Raptor code's degree distributions, or the fractions of a fixed-rate ensemble."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from raptorsim.analysis.analyze import raptor_point, refuse_raptor_options, threshold_point
from raptorsim.analysis.evolution import Goal
from raptorsim.analysis.fixed_rate import ensemble_modulation
from raptorsim.analysis.scheme import Scheme, load_scheme
from raptorsim.arguments.limits import MAX_DEGREE, MAX_K, MAX_SEED, MIN_K
from raptorsim.arguments.values import check_choice, check_integer, check_number
from raptorsim.design.adaptive_range import adaptive_range_search
from raptorsim.design.command import as_given, command_line
from raptorsim.design.ensemble_problem import EnsembleProblem
from raptorsim.design.finite import FiniteLength
from raptorsim.design.linear import linear_search
from raptorsim.design.problem import Design
from raptorsim.design.progress import Progress, Search, TimeIsUp
from raptorsim.design.raptor_problem import RaptorProblem, soliton
from raptorsim.design.result import Optimized, Stopped
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike, EnsembleLike, PrecodeLike, load_ensemble
from raptorsim.formats.saving import save_distribution, save_ensemble
from raptorsim.link.channels import load_channel
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.snr import SnrLike
from raptorsim.system.files import check_writable
from raptorsim.system.threads import parallel_map, worker_count

METHODS = ("lp", "ar-de")

_MAX_DEGREE = 50


def optimize(
    snr: SnrLike | None = None,
    *,
    method: str = "lp",
    dist: DistributionLike | None = None,
    ensemble: EnsembleLike | None = None,
    modulation: str | None = None,
    channel: str = "awgn",
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    max_degree: int = _MAX_DEGREE,
    iterations: int = 2000,
    target_ber: float = 1e-6,
    bicm: bool = False,
    k: int | None = None,
    seed: int = 1,
    max_time: float | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    progress: bool = False,
) -> Optimized:
    """The design with the best worst-case efficiency over `snr`, or `ensemble` at its lowest threshold.

    The search starts from `dist` if given. `bicm` asks for one distribution for all levels. With `k`,
    simulation at that length chooses the design, and its precode too unless `precode` is given. Ctrl-C, or
    `max_time` in seconds, ends the search with the best design so far. The design is saved to `out`.

    >>> optimize(6, max_degree=8, iterations=50).points[0].efficiency > 0.9
    True
    """
    goal, workers = Goal.checked(iterations, target_ber), worker_count(workers)
    if not isinstance(bicm, bool):
        raise InputError("bicm must be True or False")
    if out is not None:
        check_writable(out)
    options: dict[str, Any] = {
        "method": check_choice("method", method, METHODS),
        "channel": load_channel(channel).name,
        "max_degree": check_integer("max_degree", max_degree, 2, MAX_DEGREE),
        "iterations": goal.iterations,
        "target_ber": goal.target_ber,
        "bicm": bicm,
        "k": None if k is None else check_integer("k", k, MIN_K, MAX_K),
        "seed": check_integer("seed", seed, 0, MAX_SEED),
        "max_time": None if max_time is None else check_number("max_time", max_time, 0, 1e9),
        "out": out,
    }
    search: Search = partial(linear_search, workers=workers)
    if options["method"] == "ar-de":
        search = partial(adaptive_range_search, seed=options["seed"], workers=workers)

    if ensemble is not None:
        given = {"dist": dist is not None, "k": k is not None, "max_degree": max_degree != _MAX_DEGREE}
        refuse_raptor_options(snr, precode, inputs, decoding, bicm=bicm, **given)
        start = load_ensemble(ensemble)
        fixed = EnsembleProblem(start, ensemble_modulation(start, modulation), load_channel(channel))
        subject = {"ensemble": as_given(ensemble, start, out), "modulation": modulation and fixed.modulation}
        purpose = f"{fixed.modulation} on {fixed.channel} at rate {start.rate:.4g}"
        design, stopped = _run(lambda p: p.follow(search, fixed, goal), purpose, subject | options, progress)
        assert isinstance(design, Ensemble)
        return Optimized(None, design, (threshold_point(design, fixed.modulation, fixed.channel, goal),), (), stopped)

    if snr is None and dist is None:
        raise InputError("give the SNR to design for (--snr), or an ensemble (--ensemble)")
    max_degree = min(options["max_degree"], options["k"] or MAX_DEGREE)
    first = Distribution((soliton(max_degree),), name="the starting design") if dist is None else dist
    scheme = load_scheme(first, modulation, channel, precode, inputs, decoding)
    snrs = scheme.snr_points(snr)
    problem = RaptorProblem(scheme, snrs, max_degree, bicm)
    subject = {
        "snr": snrs,
        "dist": as_given(dist, scheme.distribution, out),
        "modulation": modulation and scheme.modulation,
        "precode": as_given(precode, scheme.precode, out),
        "inputs": scheme.inputs,
        "decoding": scheme.decoding,
    }
    finite = None if k is None else FiniteLength(problem, options["k"], options["seed"], workers)

    def job(tracker: Progress) -> None:
        if finite is None:
            tracker.follow(search, problem, goal)
        else:
            finite.search(search, goal, precode is None, tracker)

    design, stopped = _run(job, _purpose(scheme, snrs, bicm, k), subject | options, progress)
    assert isinstance(design, Distribution)
    scheme = replace(scheme, distribution=design, precode=design.precode)
    points = tuple(parallel_map(lambda db: raptor_point(scheme, db, goal), snrs, workers))
    try:
        simulated = finite.report(design) if finite and stopped != "interrupted" else ()
    except KeyboardInterrupt:
        simulated, stopped = (), "interrupted"
    return Optimized(design, None, points, simulated, stopped)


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


def _purpose(scheme: Scheme, snrs: list[float], bicm: bool, k: int | None) -> str:
    span = f"{snrs[0]:g}" if len(snrs) == 1 else f"{min(snrs):g} to {max(snrs):g}"
    notes = {
        "one distribution for all levels (BICM)": bicm,
        f"k = {k}": k is not None,
        f"{scheme.inputs} inputs": scheme.inputs != "balanced",
        f"{scheme.decoding} decoding": scheme.decoding != "joint",
    }
    return ", ".join([f"{scheme.modulation} on {scheme.channel} at {span} dB", *filter(notes.get, notes)])

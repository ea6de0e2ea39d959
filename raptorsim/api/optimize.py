"""Design a Raptor code's degree distributions, or the fractions of a fixed-rate ensemble."""

import inspect
import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.engine.evolution import require_ergodic
from raptorsim.analysis.evaluation import raptor_point, threshold_point
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.analysis.points import RaptorPoint
from raptorsim.analysis.scheme import Scheme, load_scheme
from raptorsim.api.analyze import given, refuse_operating_points, refuse_raptor_options
from raptorsim.api.command import as_given
from raptorsim.api.searching import is_ctrl_c, run_search
from raptorsim.arguments.limits import MAX_DEGREE, MAX_K, MAX_SEED, MIN_K
from raptorsim.arguments.snr import SnrLike
from raptorsim.arguments.values import check_choice, check_integer, check_number, refuse_given, shown
from raptorsim.codes.crc import check_crc
from raptorsim.design.base_graph.stream import StreamDesign, TargetsLike, checked_targets
from raptorsim.design.constellation import check_shapeable, shaped_for_capacity
from raptorsim.design.degrees.adaptive_range import adaptive_range_search
from raptorsim.design.degrees.choices import soliton, widened
from raptorsim.design.degrees.ensemble_problem import EnsembleProblem, is_rigid
from raptorsim.design.degrees.finite import FiniteLength
from raptorsim.design.degrees.linear import linear_search
from raptorsim.design.degrees.precode import search_with_precode
from raptorsim.design.degrees.raptor_problem import RaptorProblem
from raptorsim.design.progress import Progress, Search
from raptorsim.design.result import Optimized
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
from raptorsim.link.channels import load_channel
from raptorsim.link.constellation import Constellation
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.options import DEMAPPINGS
from raptorsim.model.receiver import Receiver
from raptorsim.model.stages import MAX_BASE_COLUMNS
from raptorsim.results.points import RatelessPoint
from raptorsim.system.files import check_writable
from raptorsim.system.threads import parallel_map, worker_count

_log = logging.getLogger(__name__)

METHODS = ("lp", "ar-de")

_MAX_DEGREE, _ITERATIONS, _FER = 50, 2000, 0.01
# With a time limit, the report on a stream may add this share of it.
_REPORT_SHARE = 0.1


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
    iterations: int = _ITERATIONS,
    target_ber: float = 1e-6,
    bicm: bool = False,
    stages: str | None = None,
    targets: TargetsLike | None = None,
    k: int | str | Sequence[int] | None = None,
    crc: int | None = None,
    shape: bool = False,
    shannon: bool = False,
    receiver: Receiver | None = None,
    schedule: str | None = None,
    row_order: str | None = None,
    demapper: str | None = None,
    fer: float | None = None,
    work_price: float | None = None,
    moves: int | None = None,
    candidates: int | None = None,
    columns: int | None = None,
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
    The design is saved to `out`, or beside it if an interrupt would replace a file. `shape` also spaces the points
    of a square QAM.

    `stages="auto"` designs one staged stream with its precode, and a base graph for each of several `k`. It raises
    the worst margin over `targets`, one efficiency for each SNR, which with `shannon` or `shape` are shares of
    Shannon's capacity. Its simulations accept messages by `crc`. Given a `receiver`, or its `schedule`, `row_order` or
    `demapper`, it designs for that one to hold `fer` (0.01) within `iterations`. `work_price` is the efficiency that
    one more edge update for each message bit must gain. `candidates` base graphs race, each annealed for `moves`
    steps, with that many message `columns` at the longest `k`.

    >>> optimize(6, max_degree=8, iterations=50).points[0].efficiency > 0.9
    True
    """
    wanted = given(schedule=schedule, row_order=row_order, demapper=demapper, receiver=receiver)
    if not isinstance(receiver, Receiver | None):
        raise InputError(f"receiver must be a Receiver, not {shown(receiver)}")
    if any(wanted.values()):
        asked: dict[str, Any] = {"schedule": schedule, "row_order": row_order, "demapper": demapper}
        asked |= {"demapping": demapping, "iterations": None if iterations == _ITERATIONS else iterations}
        receiver = replace(receiver or Receiver(), **{name: v for name, v in asked.items() if v is not None})
        unused = receiver.given.keys() - asked.keys()
        refuse_given(dict.fromkeys(sorted(unused), True), "is no part of the receiver that optimize designs for")
        iterations, demapping = receiver.iterations or iterations, receiver.demapping
    goal, workers = Goal(iterations, target_ber), worker_count(workers)
    medium, lengths = load_channel(channel, rice_factor=rice_factor), _lengths(k)
    require_ergodic(medium)
    for name, flag in {"bicm": bicm, "shape": shape, "shannon": shannon}.items():
        if not isinstance(flag, bool):
            raise InputError(f"{name} must be True or False")
    if out is not None:
        check_writable(out)
    of_stream: dict[str, Any] = {
        "fer": None if fer is None else check_number("fer", fer, 1e-6, 0.5),
        "work_price": None if work_price is None else check_number("work_price", work_price, 0, 0.01),
        "moves": None if moves is None else check_integer("moves", moves, 1, 10**9),
        "candidates": None if candidates is None else check_integer("candidates", candidates, 1, 1000),
        "columns": None if columns is None else check_integer("columns", columns, 4, MAX_BASE_COLUMNS // 2),
    }
    options: dict[str, Any] = {
        "method": check_choice("method", method, METHODS),
        **medium.settings,
        "demapping": None if demapping is None else check_choice("demapping", demapping, DEMAPPINGS),
        "max_degree": None if max_degree is None else check_integer("max_degree", max_degree, 2, MAX_DEGREE),
        "iterations": goal.iterations,
        "target_ber": goal.target_ber,
        "bicm": bicm,
        "stages": None if stages is None else check_choice("stages", stages, ["auto"]),
        "k": list(lengths) or None,
        "crc": check_crc(crc) or None,
        "shape": shape,
        "shannon": shannon,
        "schedule": receiver and receiver.schedule,
        **{name: receiver and receiver.given.get(name) for name in ("row_order", "demapper")},
        **of_stream,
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
        others = given(targets=targets, crc=options["crc"], **of_stream) | {"a list of k": len(lengths) > 1}
        refuse_given(others | wanted | {"shannon": shannon}, "applies with --stages auto")
    else:
        others = {"method": options["method"] != "lp", "bicm": bicm, "precode": precode is not None and not auto}
        refuse_given(others | given(ensemble=ensemble), "does not apply with stages")

    if ensemble is not None:
        refuse_raptor_options(precode, inputs, decoding, bicm=bicm, shape=shape, **given(dist=dist, k=k))
        refuse_operating_points(snr, probability)
        start = load_ensemble(ensemble, puncture=puncture)
        code = FixedRate.of(start, modulation, medium, options["demapping"] or "once")
        # An ensemble that is spelt out has its punctured bits in it.
        spelt = as_given(ensemble if puncture is None else start, start, out)
        subject = {"ensemble": spelt, "modulation": _spelt(modulation, code.modulation)}
        return _optimize_ensemble(start, code, search, goal, subject | options, progress)

    refuse_given(given(puncture=puncture), "applies to a protograph")
    if snr is None and dist is None and medium.parameter == "esn0_db":
        raise InputError("give the SNR to design for (--snr), or an ensemble (--ensemble)")
    max_degree = min(options["max_degree"] or _MAX_DEGREE, min(lengths, default=MAX_DEGREE))
    first = Distribution((soliton(max_degree),), name="the starting design") if dist is None else dist
    loaded = None if precode is None or auto else load_precode(precode, lifting=lifting, shifts=shifts)
    longest = max(lengths, default=None)
    scheme = load_scheme(first, modulation, medium, loaded, inputs, decoding, demapping, k=longest)
    operating_points = scheme.operating_points(snr, probability)
    subject = {
        "snr" if medium.parameter == "esn0_db" else "probability": operating_points,
        "dist": as_given(dist, scheme.distribution, out),
        "modulation": _spelt(modulation, scheme.modulation),
        "precode": "auto" if auto else as_given(precode, scheme.precode, out),
        "lifting": lifting,
        "shifts": shifts,
        "inputs": scheme.inputs,
        "decoding": scheme.decoding,
    }
    purpose = _purpose(scheme, operating_points, bicm, lengths, shape, receiver)
    if shape:
        links = list(map(scheme.link, operating_points))
        check_shapeable(links[0])
        if stages is None or scheme.modulation.is_named:
            scheme = replace(scheme, modulation=shaped_for_capacity(links, scheme.demapping))
    finite: FiniteLength | StreamDesign | None
    if stages is None:
        problem = RaptorProblem(scheme, operating_points, max_degree, bicm)
        finite = None if longest is None else FiniteLength(problem, longest, options["seed"], workers)
    else:
        aims = checked_targets(targets, len(operating_points))
        subject["targets"] = None if targets is None else aims
        effort = lengths, options["crc"], max_degree, goal.iterations, options["seed"], workers
        if receiver:
            receiver = receiver.filled(demapping=scheme.demapping)
            of_stream["fer"] = of_stream["fer"] or (_FER if lengths else None)
        of_stream |= {"receiver": receiver, "shannon": shannon or shape, "shape": shape}
        finite = StreamDesign(scheme, operating_points, aims, *effort, **of_stream)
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

    design, stopped, path = run_search(job, purpose, subject | options, _defaults(), progress)
    assert isinstance(design, Distribution)
    scheme = scheme.with_design(design)
    scheme = replace(scheme, modulation=design.constellation) if shape else scheme
    seconds = None if stopped != "max_time" else _REPORT_SHARE * options["max_time"]
    if isinstance(finite, StreamDesign) and (receiver or stopped != "finished"):
        # The whole tunnel of a base graph takes long to follow, and this is as far as the search looked.
        goal = replace(goal, iterations=finite.flooding_iterations)
    points = _evolved(scheme, operating_points, goal, workers, seconds if isinstance(finite, StreamDesign) else None)
    try:
        if finite is None or stopped == "interrupted":
            simulated: tuple[RatelessPoint, ...] = ()
        elif isinstance(finite, StreamDesign):
            simulated = finite.report(design, seconds, operating_points[: len(points)])
        else:
            simulated = finite.report(design)
    except KeyboardInterrupt as stop:
        if not is_ctrl_c(stop):
            raise
        simulated, stopped = (), "interrupted"
    return Optimized(design, None, points, simulated, stopped, path)


def _evolved(
    scheme: Scheme, operating_points: list[float], goal: Goal, workers: int, seconds: float | None
) -> tuple[RaptorPoint, ...]:
    """Density evolution at each point, or at the first ones if there are only so many `seconds`."""
    started, points = time.monotonic(), list[RaptorPoint]()
    while rest := operating_points[len(points) :]:
        if seconds is not None and points and time.monotonic() - started >= seconds:
            _log.info("time is up, so the report leaves out the last %d of the points", len(rest))
            break
        some = rest if seconds is None else rest[:workers]
        points += parallel_map(lambda point: raptor_point(scheme, point, goal), some, workers)
    return tuple(points)


def _defaults() -> dict[str, Any]:
    return {name: value.default for name, value in inspect.signature(optimize).parameters.items()}


def _lengths(k: object) -> tuple[int, ...]:
    """From the longest down."""
    if isinstance(k, str):
        k = [int(word) if word.strip().isdecimal() and len(word) < 30 else word for word in k.split(",")]
    values = [] if k is None else k if isinstance(k, list | tuple) else [k]
    return tuple(sorted({check_integer("k", value, MIN_K, MAX_K) for value in values}, reverse=True))


def _spelt(given: ModulationLike | None, modulation: Constellation) -> Any:
    """For the command: a name, a path as it was given, or the points."""
    return modulation.name if given is not None and modulation.is_named else as_given(given, modulation, None)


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
    design, stopped, path = run_search(
        lambda tracker: tracker.follow(search, problem, goal), purpose, options, _defaults(), show
    )
    assert isinstance(design, Ensemble)
    code = FixedRate.of(design, code.modulation, code.channel, code.demapping)
    return Optimized(None, design, (threshold_point(code, design, goal),), (), stopped, path)


def _purpose(
    scheme: Scheme, points: list[float], bicm: bool, lengths: Sequence[int], shape: bool, receiver: Receiver | None
) -> str:
    span = f"{points[0]:g}" if len(points) == 1 else f"{min(points):g} to {max(points):g}"
    link = f"{'shaped ' * shape}{scheme.modulation} on {scheme.channel} at {span} dB"
    if scheme.channel.parameter == "probability":
        link = f"{scheme.channel} at probability {span}"
    notes = {
        "one distribution for all levels (BICM)": bicm,
        f"k = {' and '.join(map(str, lengths))}": bool(lengths),
        f"{scheme.inputs} inputs": scheme.inputs != "balanced",
        f"{scheme.decoding} decoding": scheme.decoding != "joint",
        "iterative demapping": scheme.demapping == "iterative",
    }
    if receiver and receiver.iterations:
        notes[f"{receiver.iterations} {receiver.schedule} iterations"] = True
    return ", ".join([link, *filter(notes.get, notes)])

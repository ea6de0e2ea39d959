"""Design a Raptor code's degree distributions, or the fractions of a fixed-rate ensemble."""

import logging
import time
from dataclasses import fields, replace
from functools import partial
from inspect import signature
from typing import Any

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.evaluation import raptor_point, threshold_point
from raptorsim.analysis.graphs.fixed_rate import FixedRate
from raptorsim.analysis.points import RaptorPoint
from raptorsim.analysis.scheme import Scheme
from raptorsim.api.analyze import beyond_analysis, fixed_rate_of, scheme_of
from raptorsim.api.command import as_given, command_line
from raptorsim.api.options import Options, lists_shared_keywords
from raptorsim.api.searching import is_ctrl_c, run_search
from raptorsim.arguments.snr import SnrLike
from raptorsim.arguments.values import refuse_given
from raptorsim.design.base_graph.stream import StreamDesign
from raptorsim.design.constellation import check_shapeable, shaped_for_capacity
from raptorsim.design.degrees.adaptive_range import adaptive_range_search
from raptorsim.design.degrees.choices import soliton
from raptorsim.design.degrees.ensemble_problem import EnsembleProblem
from raptorsim.design.degrees.finite import search_for_length
from raptorsim.design.degrees.linear import linear_search
from raptorsim.design.degrees.precode import search_with_precode
from raptorsim.design.degrees.raptor_problem import RaptorProblem
from raptorsim.design.options import DesignOptions
from raptorsim.design.progress import Progress, Search
from raptorsim.design.race import Race
from raptorsim.design.result import Optimized
from raptorsim.errors import InputError
from raptorsim.model.distribution import Distribution
from raptorsim.model.receiver import Receiver
from raptorsim.system.files import check_writable
from raptorsim.system.threads import parallel_map, worker_count

# With any of these, a stream is designed for the receiver's own schedule, from a cold start.
_OF_A_RECEIVER = ("receiver", "schedule", "row_order", "demapper")
# With a time limit, the report on a stream may add this share of it.
_REPORT_SHARE = 0.1

_log = logging.getLogger(__name__)


@lists_shared_keywords
def optimize(
    snr: SnrLike | None = None,
    *,
    probability: SnrLike | None = None,
    schedule: str | None = None,
    demapper: str | None = None,
    workers: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Optimized:
    """The design with the best worst-case efficiency over `snr`, or `ensemble` at its best threshold.

    `options` name the start `dist`, the link and the receiver as in `analyze`. `bicm` asks for one distribution for
    all levels, and `precode="auto"` for the best precode too. With `k`, simulation at that length chooses the design,
    and its precode unless one is given.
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
    options |= {"schedule": schedule, "demapper": demapper}  # even at its default, either asks for a receiver
    options, workers = {name: value for name, value in options.items() if value is not None}, worker_count(workers)
    own = DesignOptions(**{item.name: options.pop(item.name) for item in fields(DesignOptions) if item.name in options})
    auto = isinstance(options.get("precode"), str) and options["precode"].strip().lower() == "auto"
    given = Options("optimize", options | {"k": max(own.lengths, default=None)} | ({"precode": None} if auto else {}))
    parts, receiver = given.given, given.receiver
    _check(own, given)
    goal, for_receiver = Goal(receiver.iterations or Goal.iterations, own.target_ber), parts.keys() & _OF_A_RECEIVER
    search: Search = partial(linear_search, workers=workers)
    if own.method == "ar-de":
        search = partial(adaptive_range_search, seed=own.seed, workers=workers)

    if "ensemble" in parts:
        refuse_given({"precode": auto, "bicm": own.bicm, "shape": own.shape}, "applies to a Raptor design only")
        code = fixed_rate_of(given, parts["ensemble"], snr, probability)
        problem = EnsembleProblem(parts["ensemble"], code, own)
        purpose = f"{code.modulation} on {code.channel} at rate {code.rate:.4g}"
        purpose += ", iterative demapping" if code.demapping == "iterative" else ""
        found = run_search(
            lambda bar: bar.follow(search, problem, goal), purpose, _command(options, given, own), own, progress
        )
        assert found.ensemble is not None
        code = FixedRate.of(found.ensemble, code.modulation, code.channel, code.demapping)
        return replace(found, points=(threshold_point(code, found.ensemble, goal),))

    if snr is None and "dist" not in parts and given.channel.parameter == "esn0_db":
        raise InputError("give the SNR to design for (--snr), or an ensemble (--ensemble)")
    start = parts.get("dist") or Distribution((soliton(own.highest_degree),), name="the starting design")
    scheme = scheme_of(given, dist=start)
    points, receiver = scheme.operating_points(snr, probability), receiver.filled(demapping=scheme.demapping)
    command = _command({"snr" if given.channel.parameter == "esn0_db" else "probability": points} | options, given, own)
    purpose = _purpose(scheme, points, own, receiver if for_receiver else None)
    if own.shape:
        check_shapeable(scheme.link(points[0]))
        if own.stages is None or scheme.modulation.is_named:
            scheme = replace(scheme, modulation=shaped_for_capacity(list(map(scheme.link, points)), scheme.demapping))
    simulated = replace(receiver, cold_start=True, stall=0) if for_receiver else receiver
    race = Race(scheme, points, own.k[0], own.crc or 0, simulated, own.seed, workers) if own.k else None
    stream = own.stages and StreamDesign(scheme, points, receiver, bool(for_receiver), "dist" in parts, own, workers)

    def job(bar: Progress) -> None:
        degrees = partial(RaptorProblem, scheme, points, own.highest_degree, own.bicm)
        if stream:
            stream.search(bar)
        elif race:
            search_for_length(search, degrees(), goal, race, "precode" not in parts, bar)
        elif auto:
            search_with_precode(search, degrees(), goal, bar)
        else:
            bar.follow(search, degrees(), goal)

    found = run_search(job, purpose, command, own, progress)
    if stream and (for_receiver or found.stopped != "finished"):
        # The whole tunnel of a base graph takes long to follow, and this is as far as the search looked.
        goal = replace(goal, iterations=stream.flooding_iterations)
    seconds = _REPORT_SHARE * (own.max_time or 0) if stream and found.stopped == "max_time" else None
    return _reported(found, scheme, points, goal, race, workers, seconds)


def _check(own: DesignOptions, given: Options) -> None:
    for name in sorted({*beyond_analysis(given.receiver)} - {*_OF_A_RECEIVER}):
        raise InputError(f"{name} is no part of the receiver that optimize designs for")
    if own.stages:
        refuse_given({name: name in given.given for name in ("precode", "ensemble")}, "does not apply with stages")
    else:
        refuse_given({name: name in given.given for name in _OF_A_RECEIVER}, "applies with --stages auto")
        if own.seed != DesignOptions.seed and own.method == "lp" and not own.k:
            _log.info("seed changes nothing here, since linear programs draw nothing at random")
    if own.out is not None:
        check_writable(own.out)


def _command(options: dict[str, Any], given: Options, own: DesignOptions) -> str:
    """With each source as it was named, and the fields of the channel and the receiver."""
    flags = {name: value for name, value in options.items() if name not in ("receiver", "puncture")}
    for name in flags.keys() & given.given.keys():
        if hasattr(value := given.given[name], "to_json"):
            # An ensemble that is spelt out has its punctured bits in it.
            source = value if name == "ensemble" and "puncture" in options else flags[name]
            flags[name] = as_given(source, value, own.out)
    defaults = {name: parameter.default for name, parameter in signature(optimize).parameters.items()}
    schedule = given.receiver.schedule if options.keys() & _OF_A_RECEIVER else None
    flags |= given.channel.settings | given.receiver.given | {"schedule": schedule} | vars(own)
    return command_line(flags, defaults)


def _reported(
    found: Optimized,
    scheme: Scheme,
    points: list[float],
    goal: Goal,
    race: Race | None,
    workers: int,
    seconds: float | None,
) -> Optimized:
    """With density evolution and simulation at each point, or at the first ones if there are only so many `seconds`."""
    design = found.distribution
    assert design is not None
    scheme = replace(scheme.with_design(design), modulation=design.constellation)
    started, evolved = time.monotonic(), list[RaptorPoint]()
    while rest := points[len(evolved) :]:
        if seconds is not None and evolved and time.monotonic() - started >= seconds:
            _log.info("time is up, so the report leaves out the last %d of the points", len(rest))
            break
        some = rest if seconds is None else rest[:workers]
        evolved += parallel_map(lambda point: raptor_point(scheme, point, goal), some, workers)
    found = replace(found, points=tuple(evolved))
    if race is None or found.stopped == "interrupted":
        return found
    try:
        return replace(found, simulated=race.report(design, len(evolved), seconds))
    except KeyboardInterrupt as stop:
        if not is_ctrl_c(stop):
            raise
        return replace(found, stopped="interrupted")


def _purpose(scheme: Scheme, points: list[float], own: DesignOptions, receiver: Receiver | None) -> str:
    span = f"{points[0]:g}" if len(points) == 1 else f"{min(points):g} to {max(points):g}"
    link = f"{'shaped ' * own.shape}{scheme.modulation} on {scheme.channel} at {span} dB"
    if scheme.channel.parameter == "probability":
        link = f"{scheme.channel} at probability {span}"
    notes = {
        "one distribution for all levels (BICM)": own.bicm,
        f"k = {' and '.join(map(str, own.lengths))}": bool(own.lengths),
        f"{scheme.inputs} inputs": scheme.inputs != "balanced",
        f"{scheme.decoding} decoding": scheme.decoding != "joint",
        "iterative demapping": scheme.demapping == "iterative",
    }
    if receiver and receiver.iterations:
        notes[f"{receiver.iterations} {receiver.schedule} iterations"] = True
    return ", ".join([link, *filter(notes.get, notes)])

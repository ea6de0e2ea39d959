"""A span of frames as a pure function of the experiment and their indices."""

import logging
import threading
import time
from collections.abc import Callable
from functools import lru_cache, singledispatch
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Integers
from raptorsim.decoder.frame_layout import MOST_EDGES_IN_ODDS
from raptorsim.decoder.kernels.lanes import OUTCOME
from raptorsim.model.receiver import notes_on
from raptorsim.simulation import revisions
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.near_ml import NEAR_ML_OUTCOME, decode_near_ml
from raptorsim.simulation.span import NEAR_ML_WORK, RECORD, WORK, Span
from raptorsim.simulation.transmitter import Transmitter

# Codes stay built between spans while they have fewer edges than this in all.
_KEPT_EDGES = 50_000_000

_log = logging.getLogger(__name__)
_building = threading.Lock()


@singledispatch
def run_frames(experiment: Experiment, frames: range, watch: Callable[[int], None] = lambda _: None) -> Span:
    """`watch` is told, many times a second, how many frames have ended. It may raise to stop the work."""
    started, codes = time.perf_counter(), experiment.codes
    outcomes = np.zeros(len(frames), OUTCOME if experiment.receiver.osd is None else NEAR_ML_OUTCOME)
    by_attempt, seconds, ended = np.zeros((codes, len(experiment.attempts), 2), np.int64), 0.0, 0
    for offset, frame in enumerate(frames[:codes]):
        own = frames[offset::codes]
        decoded, by_attempt[frame % codes], spent = run_code(experiment, own, lambda count: watch(ended + count))  # noqa: B023
        if codes == 1:  # a copy would show in the time of a very short code
            outcomes = decoded
        else:
            outcomes[offset::codes] = decoded
        seconds, ended = seconds + spent, ended + len(own)
    return span_of(experiment, frames, outcomes, by_attempt, seconds, time.perf_counter() - started)


def run_code(
    experiment: Experiment, frames: range, watch: Callable[[int], None]
) -> tuple[NDArray[Any], Integers, float]:
    """Successive frames of one code: their outcomes, their errors by attempt, and the seconds of decoding."""
    first, index = divmod(frames.start, experiment.codes)
    transmitter = transmitter_of(experiment, index)
    if experiment.decoder:
        from raptorsim.simulation.own_decoder import decode_with  # scipy is slow to import

        return decode_with(experiment.decoder, transmitter, range(first, first + len(frames)), watch)
    numbers, link = range(first, first + len(frames)), experiment.link
    if experiment.receiver.osd is None:
        batch = transmitter.batch(len(frames))
        batch.decode(transmitter.chunks(numbers), watch)
        transmitter.count_before_matcher(batch, numbers)
        outcomes, by_attempt, seconds = batch.scores.outcomes, batch.scores.errors_by_attempt, batch.seconds
    else:
        outcomes, by_attempt, seconds = decode_near_ml(experiment, transmitter, numbers, watch)
    if not experiment.receiver.is_iterative:
        outcomes["demapper_updates"] = (experiment.attempts // min(link.levels, link.bits_per_symbol))[
            outcomes["attempt"]
        ]
    return outcomes, by_attempt, seconds


def span_of(
    experiment: Experiment,
    frames: range,
    outcomes: NDArray[Any],
    by_attempt: Integers,
    decode_seconds: float,
    seconds: float,
) -> Span:
    listed = np.arange(len(frames)) if experiment.is_rateless else np.flatnonzero(outcomes["bit_errors"])
    records = np.zeros(len(listed), RECORD)
    records["frame"] = frames.start + listed
    records["bits"] = experiment.attempts[outcomes["attempt"][listed]]
    is_near_ml = experiment.receiver.osd is not None
    for name in ("accepted", "bit_errors", "iterations", *["bits"] * is_near_ml):
        records[name] = outcomes[name][listed]
    work = np.column_stack([outcomes[name].cumsum()[[*listed, -1]] for name in WORK + NEAR_ML_WORK * is_near_ml])
    return Span(frames, records, work, by_attempt, decode_seconds, seconds)


def transmitter_of(experiment: Experiment, index: int) -> Transmitter:
    if index and (index + 1) * edge_count(experiment, experiment.max_bits) > _KEPT_EDGES:
        return Transmitter(experiment, index)
    with _building:
        built = _transmitters(experiment)
        if index not in built:
            built[index] = Transmitter(experiment, index)
        return built[index]


@singledispatch
def code_length(experiment: Experiment) -> int:
    return transmitter_of(experiment, 0).columns


def note_limits(experiment: Experiment) -> None:
    for level, note in experiment.code.notes(code_length(experiment), experiment.receiver):
        _log.log(level, "%s", note)
    if fault := experiment.fault:
        _log.warning("revision %d %s; revision %d corrects that", experiment.revision, fault, revisions.LATEST)
    if experiment.receiver.osd is not None and experiment.is_erasure:
        _log.info("on erasures osd is exact ML, whatever its order and the other options of the receiver")
    for note in notes_on(experiment.receiver, len(experiment.attempts)):
        _log.info("%s", note)


def forget_codes() -> None:
    _transmitters.cache_clear()


def edge_count(experiment: Experiment, bits: int) -> float:
    """About the edges of a frame of that many bits, without building its graph."""
    return experiment.code.edges(bits)


@singledispatch
def guessed_seconds(experiment: Experiment) -> float:
    """Of a frame, from a guess of its iterations and of the nanoseconds an edge."""
    return edge_count(experiment, experiment.first_bits) * (200 if experiment.is_rateless else 30) / 1e9


@singledispatch
def memory_needed(experiment: Experiment, workers: int) -> float:
    """Bytes at worst, when a frame runs to the cap: the frame_layout graph, then 16 frames for each worker."""
    edges, bits = edge_count(experiment, experiment.max_bits), experiment.max_bits
    levels = experiment.link.levels
    per_bit = 230 + 132 * 2**levels / levels if experiment.receiver.is_iterative else 90
    in_odds = (
        revisions.takes_shortcuts(experiment) and edge_count(experiment, experiment.first_bits) < 2 * MOST_EDGES_IN_ODDS
    )
    for_odds = in_odds * (32 * edges + 64 * bits)
    return 12 * edges + workers * (32 * edges + per_bit * bits + 170 * experiment.k + for_odds)


@lru_cache(maxsize=1)
def _transmitters(experiment: Experiment) -> dict[int, Transmitter]:
    return {}

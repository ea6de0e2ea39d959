"""A stretch of frames as a pure function of the experiment and their indices."""

import logging
import threading
import time
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from raptorsim.codec.batch import Batch
from raptorsim.codec.lanes import OUTCOME
from raptorsim.codec.raptor_graph import raptor_edges
from raptorsim.model.distribution import Distribution
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.stretch import RECORD, Stretch
from raptorsim.simulation.transmitter import Transmitter

# Codes stay built between stretches while they have fewer edges than this in all.
_KEPT_EDGES = 50_000_000

_log = logging.getLogger(__name__)
_building = threading.Lock()


def run_frames(experiment: Experiment, frames: range, watch: Callable[[int], None] = lambda _: None) -> Stretch:
    """`watch` is told, many times a second, how many frames have ended. It may raise to stop the work."""
    started, codes = time.perf_counter(), experiment.codes
    outcomes = np.zeros(len(frames), OUTCOME)
    by_attempt, seconds, ended = np.zeros((codes, len(experiment.attempts), 2), np.int64), 0.0, 0
    for offset, frame in enumerate(frames[:codes]):
        transmitter = transmitter_of(experiment, frame % codes)
        numbers = range(frame // codes, frame // codes + len(frames[offset::codes]))
        batch = Batch(transmitter.decoder, len(numbers))
        batch.decode(transmitter.chunks(numbers), lambda count: watch(ended + count))  # noqa: B023
        if codes == 1:  # a copy would show in the time of a very short code
            outcomes = batch.outcomes
        else:
            outcomes[offset::codes] = batch.outcomes
        by_attempt[frame % codes] = batch.errors_by_attempt
        seconds, ended = seconds + batch.seconds, ended + len(numbers)
    listed = np.arange(len(frames)) if experiment.is_rateless else np.flatnonzero(outcomes["bit_errors"])
    records = np.zeros(len(listed), RECORD)
    records["frame"] = frames.start + listed
    records["bits"] = experiment.attempts[outcomes["attempt"][listed]]
    for name in ("accepted", "bit_errors", "iterations"):
        records[name] = outcomes[name][listed]
    work = np.column_stack([outcomes[name].cumsum()[[*listed, -1]] for name in ("iterations", "edge_updates")])
    return Stretch(frames, records, work, by_attempt, seconds, time.perf_counter() - started)


def transmitter_of(experiment: Experiment, index: int) -> Transmitter:
    if index and (index + 1) * edge_count(experiment, experiment.max_bits) > _KEPT_EDGES:
        return Transmitter(experiment, index)
    with _building:
        built = _transmitters(experiment)
        if index not in built:
            built[index] = Transmitter(experiment, index)
        return built[index]


def code_length(experiment: Experiment) -> int:
    return transmitter_of(experiment, 0).code.n


def note_limits(experiment: Experiment) -> None:
    design, n = experiment.code, code_length(experiment)
    if not isinstance(design, Distribution):
        return
    if not design.can_start:
        _log.warning("%s has no degree-1 outputs, so decoding cannot start and every frame fails", design.name)
    if max(map(max, design.levels)) > n // 2:
        _log.info("output degrees are capped at %d, half of the %d precoded bits", n // 2, n)


def forget_codes() -> None:
    _transmitters.cache_clear()


def edge_count(experiment: Experiment, bits: int) -> float:
    """About the edges of a frame of that many bits, without building its graph."""
    design = experiment.code
    return raptor_edges(design, experiment.k, bits) if isinstance(design, Distribution) else len(design.indices)


def memory_needed(experiment: Experiment, workers: int) -> float:
    """Bytes at worst, when a frame runs to the cap: the shared graph, then 16 frames for each worker."""
    edges, bits = edge_count(experiment, experiment.max_bits), experiment.max_bits
    return 12 * edges + workers * (32 * edges + 90 * bits + 170 * experiment.k)


@lru_cache(maxsize=1)
def _transmitters(experiment: Experiment) -> dict[int, Transmitter]:
    return {}

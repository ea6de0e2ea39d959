"""Frames whose receiver has `osd`. The sent words only score the outcome."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Integers, Singles
from raptorsim.decoder.acceptance import CONFIDENT_LLR
from raptorsim.decoder.kernels.beliefs import decisions_of
from raptorsim.decoder.kernels.lanes import OUTCOME
from raptorsim.decoder.near_ml.erasures import Elimination, check_erasure_size
from raptorsim.decoder.near_ml.ordered import OrderedStatistics, check_size, searches_every_frame
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.span import NEAR_ML_WORK
from raptorsim.simulation.transmitter import Transmitter

# `bits` were sent when the frame ended, which on erasures need not be at an attempt.
NEAR_ML_OUTCOME = np.dtype(OUTCOME.descr + [(name, np.int64) for name in ("bits", *NEAR_ML_WORK)])
_COUNTED = list(OUTCOME.names or ())


def check_affordable(experiment: Experiment) -> None:
    if (order := experiment.receiver.osd) is not None and experiment.is_erasure:
        check_erasure_size(experiment.k)
    elif order is not None:  # a rateless frame is searched after about a quarter of its attempts
        attempts = experiment.attempts
        check_size(experiment.code.message_bits, int(attempts[len(attempts) // 4]), order, 1 + len(attempts) // 4)


def decode_near_ml(
    experiment: Experiment, transmitter: Transmitter, numbers: range, watch: Callable[[int], None]
) -> tuple[NDArray[Any], Integers, float]:
    """As `run_code`."""
    outcomes, done, seconds = np.zeros(len(numbers), NEAR_ML_OUTCOME), 0, 0.0
    by_attempt = np.zeros((len(experiment.attempts), 2), np.int64)
    decode = _by_elimination if experiment.is_erasure else _by_search
    for values, words in transmitter.chunks(numbers):
        started, own = time.perf_counter(), outcomes[done : done + len(words)]
        errors = decode(experiment, transmitter, values, words, own, lambda *_: watch(done))  # noqa: B023
        own["bit_errors"] = errors[np.arange(len(own)), own["attempt"]]
        own["bits"] = np.where(own["bits"], own["bits"], experiment.attempts[own["attempt"]])
        by_attempt += np.column_stack([errors.sum(axis=0), (errors**2).sum(axis=0)])
        seconds += time.perf_counter() - started
        watch(done := done + len(words))
    return outcomes, by_attempt, seconds


def _by_elimination(
    experiment: Experiment, transmitter: Transmitter, values: Singles, words: Bits, own: NDArray[Any], watch: Any
) -> Integers:
    """Fills in `own` outcomes, and returns the bit errors of each frame after each attempt."""
    step, attempts = transmitter.near_ml, experiment.attempts
    assert isinstance(step, Elimination)
    if not experiment.is_rateless:  # else peeling does the work of belief propagation
        batch = transmitter.batch(len(words))
        batch.decode([(values, words)], watch)
        own[_COUNTED] = batch.scores.outcomes
    errors = np.repeat(own["bit_errors"][:, None], len(attempts), axis=1)
    if len(frames := np.flatnonzero(own["accepted"] == 0)):
        exactly = experiment.is_rateless and not experiment.tries.rounds
        found = step.decode(values[0, frames], attempts, exactly)
        errors[frames], ends = found.undetermined, np.where(found.needed < 0, attempts[-1], found.needed)
        own["attempt"][frames], own["bits"][frames] = np.searchsorted(attempts, ends), ends * exactly
        own["accepted"][frames] = found.undetermined[:, -1] == 0
        own["osd_runs"][frames], own["inactivations"][frames] = 1, found.inactivations
        sent = words[frames][:, transmitter.code.message_columns]
        errors[frames, own["attempt"][frames]] = np.count_nonzero(found.values != sent, axis=1)
    return errors


def _by_search(
    experiment: Experiment, transmitter: Transmitter, values: Singles, words: Bits, own: NDArray[Any], watch: Any
) -> Integers:
    """The same. A failed search leaves belief propagation as it was, so that runs first, through all its attempts."""
    step, columns, is_rateless = transmitter.near_ml, transmitter.code.message_columns, experiment.is_rateless
    assert isinstance(step, OrderedStatistics)
    batch = transmitter.batch(len(words), posteriors=not is_rateless and columns, history=is_rateless)
    batch.decode([(values, words)], watch)
    own[_COUNTED] = batch.scores.outcomes
    errors = np.repeat(own["bit_errors"][:, None], len(experiment.attempts), axis=1)
    doubted = not is_rateless and searches_every_frame(len(columns), experiment.max_bits)
    for attempt, count in enumerate(transmitter.frame_layout.values):
        if not len(frames := np.flatnonzero((attempt <= own["attempt"] - own["accepted"]) | doubted)):
            break
        guesses = np.zeros((len(frames), 0), np.uint8) if is_rateless else decisions_of(batch.scores.posteriors[frames])
        messages, margins, candidates = step.decode(values[:, frames, :count], guesses, watch)
        wrong = np.count_nonzero(messages != words[frames][:, columns], axis=1)
        errors[frames, attempt], is_sure = wrong, margins >= CONFIDENT_LLR
        own["osd_runs"][frames] += 1
        own["candidates"][frames] += candidates
        if is_rateless:
            errors[frames[is_sure], attempt:] = wrong[is_sure, None]
            own[_COUNTED][frames[is_sure]] = batch.scores.history[frames[is_sure], attempt]
        else:
            own["accepted"][frames] &= (messages == guesses).all(axis=1)
        own["accepted"][frames[is_sure]] = 1
    return errors

"""Frames of a fixed length through a user's decoder, in place of ours."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from raptorsim.aliases import Bits, Floats, Integers
from raptorsim.arguments.arrays import check_bits, check_numbers
from raptorsim.arguments.own_part import OwnPart
from raptorsim.decoder.kernels.lanes import OUTCOME
from raptorsim.errors import InputError
from raptorsim.gf2.inactivation import UNDETERMINED
from raptorsim.gf2.rows import joined
from raptorsim.simulation.transmitter import Transmitter

_MANY_ONES = 32
# Another package's decoder mostly keeps its messages in itself, and two threads would mix them up.
one_at_a_time = threading.Lock()


def decode_with(
    decoder: OwnPart, transmitter: Transmitter, numbers: range, watch: Callable[[int], None]
) -> tuple[NDArray[Any], Integers, float]:
    """As `run_code`. A word counts as accepted where no bit is undecided, and it satisfies the checks and the CRC."""
    code, sent, (checks, gathered) = transmitter.code, transmitter.bits, matrices_of(transmitter)
    outcomes, done, seconds, theirs = np.zeros(len(numbers), OUTCOME), 0, 0.0, checks.copy()
    for values, words in transmitter.chunks(numbers):
        llrs = np.ascontiguousarray((gathered @ values[0][:, : len(sent)].T).T)
        with one_at_a_time:
            started = time.perf_counter()
            decided = _decided(decoder, theirs, llrs)
            seconds += time.perf_counter() - started
        own, core = outcomes[done : done + len(words)], decided[:, : code.n]
        own["bit_errors"] = (core != words)[:, code.message_columns].sum(axis=1)
        own["accepted"] = ~((checks @ decided.T) & 1).any(axis=0) & (decided != UNDETERMINED).all(axis=1)
        if len(code.remainders):
            own["accepted"] &= np.bitwise_xor.reduce(core * code.remainders, axis=1) == 0
        watch(done := done + len(words))
    return outcomes, np.zeros((1, 2), np.int64), seconds


def matrices_of(transmitter: Transmitter) -> tuple[Any, Any]:
    """The checks that a user's decoder gets, and the matrix that descrambles sent LLRs and adds them by column."""
    code, sent = transmitter.code, transmitter.bits
    outputs = np.unique(sent[sent >= code.n])
    columns = np.where(sent < code.n, sent, code.n + np.searchsorted(outputs, sent))
    rows = joined([code.checks, code.rows_of(outputs).extended(code.n + np.arange(len(outputs)))])
    ones, shape = np.ones(len(rows.indices), np.uint8), (len(rows.degrees), code.n + len(outputs))
    checks = sparse.csr_matrix((ones, rows.indices, rows.indptr), shape).sorted_indices()
    signs = 1.0 - 2 * transmitter.scrambler[: len(sent)]
    gathered = sparse.csr_matrix((signs, (columns, np.arange(len(sent)))), (checks.shape[1], len(sent)))
    return checks, gathered


def _decided(decoder: OwnPart, checks: Any, llrs: Floats) -> Bits:
    """A decoder marks a bit as undecided with -1, and that counts as an error."""
    name = f"what the decoder {decoder} returns"
    answer = check_numbers(name, decoder.live(checks, llrs), "biuf", (2,))
    # Many ones and no zero are signs, in which -1 means a 1.
    is_undecided = (answer == -1) & ((answer == 0).any() or np.count_nonzero(answer > 0) < _MANY_ONES)
    decided = check_bits(name, np.where(is_undecided, 0, answer), dimensions=(2,))
    decided[is_undecided] = UNDETERMINED
    if decided.shape != llrs.shape:
        raise InputError(f"the decoder {decoder} must return bits of shape {llrs.shape}, not {decided.shape}")
    return decided

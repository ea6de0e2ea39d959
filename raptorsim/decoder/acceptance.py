"""When a decoder takes a word for right.

A candidate has no bit undecided, and satisfies the parity checks and the CRC. That alone proves little: a check whose
parity bit has not come holds for any message, and a high-rate precode for many. So it needs one of three things.

- A long CRC confirms it at once. So does the whole word of a matrix code, unless more bits are there for the asking.
- Confidence: every |LLR| is so large that hardly a bit can be wrong.
- It lasts. That counts where there is nothing better to wait for: when no more bits will come, or when the
  receiver's beliefs are damped and the live checks guard every message bit.
"""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Indices, Integers
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import UNIT, step_of
from raptorsim.decoder.kernels.beliefs import BYTE_UNITS
from raptorsim.decoder.kernels.stopping import DECIDED, NEVER, Acceptance
from raptorsim.gf2.rows import Rows
from raptorsim.model.receiver import Receiver
from raptorsim.native.jit import kernel

CONFIDENT_LLR = 10
# Every sweep can bring another wrong candidate, of which a CRC of 6 bits passes one in 64, and one of 11 one in 2048.
CONFIRMING_CRC = 16
# The sweeps in a row for which a candidate of damped beliefs must last, unless its attempt ends first.
PROBATION = 4

Flags = NDArray[np.bool_]


def acceptance_of(
    code: CodeGraph,
    receiver: Receiver,
    bits: Integers,
    attempts: Integers,
    *,
    ends: bool = False,
    can_wait: bool = False,
    heard: Flags | None = None,
) -> Acceptance:
    """For attempts with that many of the `bits`. If the frame `ends` with the last, nothing more will come.

    It `can_wait` if the next attempt costs only a few more bits. `heard` marks the bits whose LLR is not 0.
    """
    confidence, lasting = np.full(len(attempts), DECIDED), np.zeros(len(attempts), np.bool_)
    if code.crc < CONFIRMING_CRC:
        confidence[:] = confidence_of(receiver)
        if code.whole_length or receiver.is_damped or ends:
            distinct = np.searchsorted(np.sort(np.unique(bits, return_index=True)[1]), attempts)
            usable = bits if heard is None else bits[heard]
            whole = distinct == code.whole_length
            if code.whole_length:
                confidence[(distinct <= code.k) & ~whole] = NEVER
                if whole.any() and not can_wait and (heard is None or is_guarded(code, usable)):
                    confidence[whole] = DECIDED
            if receiver.is_damped:
                lasting[bisect_left(attempts, True, key=lambda count: is_guarded(code, usable[:count])) :] = True
            lasting[-1] |= ends and distinct[-1] > code.k
    return Acceptance(code.checks, code.remainders, confidence, lasting, PROBATION if receiver.is_damped else NEVER)


def confidence_of(receiver: Receiver) -> int:
    """`CONFIDENT_LLR` as a survey sees it."""
    return round(CONFIDENT_LLR / step_of(receiver) * BYTE_UNITS if receiver.is_quantised else CONFIDENT_LLR / UNIT)


def is_guarded(code: CodeGraph, bits: Integers) -> bool:
    """Whether the bits have redundancy, and each message bit lies in two live rows or in all of its checks."""
    bits = np.unique(bits)
    degrees = np.bincount(code.checks.indices, minlength=code.n)
    guards = np.bincount(code.rows_of(bits[bits >= code.n]).indices, minlength=code.n)
    unknown = guards == 0
    unknown[bits[bits < code.n]] = False
    left = live_degrees(code.checks, unknown)
    return len(bits) > code.k and bool((guards + left >= np.minimum(degrees, 2))[code.message_columns].all())


def live_degrees(checks: Rows, unknown: Flags) -> Integers:
    """Each column's checks, without those that are dead while these columns are unknown."""
    degrees, n = np.bincount(checks.indices, minlength=len(unknown)), len(unknown)
    _drop_dead_checks(checks, unknown, degrees, np.zeros(n, np.int64), np.empty(n, np.int32))
    return degrees


@kernel
def _drop_dead_checks(checks: Rows, unknown: Flags, degrees: Integers, sums: Integers, stack: Indices) -> None:
    """A check is dead if it alone has some `unknown` column. It is taken out of the column `degrees`."""
    top = 0
    for row in range(len(checks.indptr) - 1):
        for edge in range(checks.indptr[row], checks.indptr[row + 1]):
            sums[checks.indices[edge]] += row
    for column in range(len(unknown)):
        if unknown[column] and degrees[column] == 1:
            stack[top], top = column, top + 1
    while top:
        top -= 1
        if degrees[stack[top]] == 1:
            row = sums[stack[top]]
            for edge in range(checks.indptr[row], checks.indptr[row + 1]):
                column = checks.indices[edge]
                degrees[column], sums[column] = degrees[column] - 1, sums[column] - row
                if unknown[column] and degrees[column] == 1:
                    stack[top], top = column, top + 1

"""How a decoder judges its own state. Nothing here sees the sent word."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.decoder.kernels.arithmetic import UNIT
from raptorsim.decoder.kernels.beliefs import llrs_at
from raptorsim.decoder.kernels.tiles import Beliefs
from raptorsim.gf2.rows import Rows, row_sum
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import LANES, aligned_zeros, store
from raptorsim.native.vector import WIDTH, lane_mask, sign_bits

# A high-rate precode is satisfied by many wrong words, so a Raptor decoder also wants every |LLR| this large.
CONFIDENT = round(10 / UNIT)
# A matrix code stops on its syndrome, as is usual, and any code on its CRC.
# Only a bit with no LLR at all holds it back.
DECIDED = 1

_SETTLED = round(4 / UNIT)


class Acceptance(NamedTuple):
    """A word is accepted once every |LLR| has the `confidence`, it satisfies `parity`, and its CRC is right.

    `remainders` has what each column adds to the CRC's register, and is empty without one.
    """

    parity: Rows
    confidence: int
    remainders: NDArray[np.uint32]


class Survey(NamedTuple):
    """`deficits` is each lane's measure of progress: by how much its |LLR|s fall short of a settled size.

    `signs` has the hard decisions, a bit for each lane of each vector.
    """

    deficits: NDArray[np.int32]
    signs: NDArray[np.uint32]


def survey_for(beliefs: Beliefs) -> Survey:
    return Survey(aligned_zeros((WIDTH,), np.int32), aligned_zeros((beliefs.size // WIDTH,), np.uint32))


@lean_helper
def unconfident_lanes(beliefs: Beliefs, confidence: int, with_deficits: bool, survey: Survey) -> int:
    """The lanes with an |LLR| below `confidence`. The same pass fills `survey`, with deficits of 0 unless asked."""
    deficit = lane_mask(0)
    weakest = deficit + confidence
    for index in range(len(survey.signs)):
        llrs = llrs_at(beliefs, index)
        survey.signs[index] = sign_bits(llrs)
        weakest = min(weakest, abs(llrs))
        if with_deficits:
            deficit = deficit + ((_SETTLED - min(abs(llrs), _SETTLED)) >> 3)
    store(survey.deficits, 0, deficit)
    return sign_bits(weakest - confidence)


@lean_kernel
def satisfied(rows: Rows, decisions: NDArray[np.uint16], frames: int) -> int:
    """Which of the `frames` satisfy every row. Frame f has bit f, there and in each column's `decisions`."""
    for row in range(len(rows.indptr) - 1):
        if frames == 0:
            break
        frames &= ~np.int64(row_sum(rows, row, decisions))  # type: ignore[assignment]
    return frames


@lean_kernel
def passing_crc(remainders: NDArray[np.uint32], decisions: NDArray[np.uint16], frames: int) -> int:
    """Which of the `frames` have the right CRC."""
    for frame in range(LANES if len(remainders) else 0):
        if frames >> frame & 1:
            register = np.uint32(0)
            for column in range(len(remainders)):
                register = np.uint32(register ^ remainders[column] * np.uint32(decisions[column] >> frame & 1))
            frames ^= (register != 0) << frame
    return frames

"""How a decoder judges its own state. Nothing here sees the sent word."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Integers
from raptorsim.decoder.kernels.arithmetic import UNIT
from raptorsim.decoder.kernels.beliefs import frames_in, llrs_at, signed
from raptorsim.decoder.kernels.tiles import Beliefs, Checks
from raptorsim.gf2.rows import Rows, row_sum
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import LANES, aligned_zeros, gather, load, store
from raptorsim.native.vector import WIDTH, lane_mask, sign_bits, xor_of_lanes

DECIDED, NEVER = 1, 2**31 - 1

_SETTLED = round(4 / UNIT)


class Acceptance(NamedTuple):
    """A candidate satisfies the `checks` and the CRC. Attempt a accepts it once every |LLR| has `confidence[a]`.

    If `lasting[a]`, it is enough that it stands for `probation` sweeps in a row, or when the attempt ends.
    `remainders` has what each column adds to the CRC's register, and is empty without one.
    """

    checks: Rows
    remainders: NDArray[np.uint32]
    confidence: Integers
    lasting: NDArray[np.bool_]
    probation: int


class Survey(NamedTuple):
    """Each lane's `weakest` |LLR|, and its measure of progress: the `deficits` of its |LLR|s to a settled size.

    `decisions` has the hard decisions on each column, a bit for each frame. `signs` is the same memory, by vector.
    """

    weakest: NDArray[np.int32]
    deficits: NDArray[np.int32]
    decisions: NDArray[np.uint16]
    signs: NDArray[np.uint32]


def survey_for(beliefs: Beliefs) -> Survey:
    (weakest, deficits), decisions = aligned_zeros((2, WIDTH), np.int32), aligned_zeros((len(beliefs),), np.uint16)
    return Survey(weakest, deficits, decisions, decisions.view(np.uint32))


@lean_helper
def take_survey(beliefs: Beliefs, with_deficits: bool, survey: Survey) -> None:
    deficit = lane_mask(0)
    weakest = deficit + (NEVER - 1)
    for index in range(beliefs.size // WIDTH):
        llrs = llrs_at(beliefs, index)
        if beliefs.ndim == 2:
            survey.signs[index] = sign_bits(llrs)
        else:
            store(survey.decisions, index, 0 - (llrs >> 31))
        weakest = min(weakest, abs(llrs))
        if with_deficits:
            deficit = deficit + ((_SETTLED - min(abs(llrs), _SETTLED)) >> 3)
    store(survey.weakest, 0, weakest)
    store(survey.deficits, 0, deficit)


@lean_helper
def weakest_of(beliefs: Beliefs, survey: Survey, frame: int) -> int:
    weakest = NEVER
    for row in range(WIDTH // frames_in(beliefs)):
        weakest = min(weakest, survey.weakest[np.uintp(row * frames_in(beliefs) + frame)])
    return weakest


@lean_helper
def deficit_of(beliefs: Beliefs, survey: Survey, frame: int) -> int:
    deficit = 0
    for row in range(WIDTH // frames_in(beliefs)):
        deficit += survey.deficits[np.uintp(row * frames_in(beliefs) + frame)]
    return deficit


@lean_helper
def is_eligible(acceptance: Acceptance, attempt: int, weakest: int) -> bool:
    """Whether it matters if the word is a candidate."""
    return weakest >= (DECIDED if acceptance.lasting[attempt] else acceptance.confidence[attempt])  # type: ignore[no-any-return]


@lean_helper
def is_accepted(acceptance: Acceptance, attempt: int, weakest: int, standing: int, is_over: bool) -> bool:
    """For a word that has been an eligible candidate for the last `standing` sweeps."""
    return standing > 0 and (is_over or standing >= acceptance.probation or weakest >= acceptance.confidence[attempt])


@lean_helper
def look(parity: Checks, beliefs: Beliefs, with_deficits: bool, is_needed: bool, survey: Survey) -> int:
    """After a sweep. Returns the frames that may be codewords. A lone frame that is none is surveyed only if needed."""
    frames = -1
    if beliefs.ndim == 1:
        frames = 1 if _tiles_are_satisfied(parity.starts, parity.columns, beliefs) else 0
    if frames or with_deficits or is_needed:
        take_survey(beliefs, with_deficits, survey)
    return frames


@lean_helper
def codewords_among(acceptance: Acceptance, beliefs: Beliefs, survey: Survey, frames: int) -> int:
    """Of frames that `look` has left."""
    return satisfied(acceptance.checks, survey.decisions, frames) if beliefs.ndim == 2 else frames


@lean_kernel
def _tiles_are_satisfied(starts: Integers, columns: NDArray[np.integer], beliefs: Beliefs) -> bool:
    for tile in range(len(starts) - 1):
        if starts[tile] < starts[tile + 1]:
            sums = signed(beliefs, gather(beliefs, columns, starts[tile]))
            for edge in range(starts[tile] + 1, starts[tile + 1]):
                sums = sums ^ signed(beliefs, gather(beliefs, columns, edge))
            if sign_bits(sums):
                return False
    return True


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
            # In vectors, since LLVM makes a plain loop branch on each bit, which is mispredicted.
            sums, register = lane_mask(0), 0
            for index in range(len(remainders) // WIDTH):
                sums = sums ^ (load(remainders, index) & (load(decisions, index) << 31 - frame >> 31))
            for column in range(len(remainders) // WIDTH * WIDTH, len(remainders)):
                register ^= remainders[column] * (decisions[column] >> frame & 1)
            register ^= xor_of_lanes(sums)
            frames ^= (register != 0) << frame
    return frames

"""The kernel that keeps a frame in every vector lane: when one ends, the next takes its lane.

No arithmetic crosses lanes, so a frame's outcome depends neither on its lane nor on its neighbours.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Indices, Integers, Singles
from raptorsim.codec.arithmetic import CERTAIN, quantised
from raptorsim.codec.schedule import Memory, iterate, withdraw_parity
from raptorsim.codec.stopping import Survey, satisfied, unconfident_lanes
from raptorsim.gf2.rows import Rows
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import LANES, keep_lanes
from raptorsim.native.vector import WIDTH, lane_mask

IDLE = -1
LANE = np.dtype([(name, np.int64) for name in ("frame", "attempt", "sweeps", "deficit", "quiet", "second_stage")])
OUTCOME = np.dtype([(name, np.int64) for name in ("attempt", "accepted", "bit_errors", "iterations", "edge_updates")])

# Multiplying a set of frames by this gives the lanes of both rows of a tile.
_BOTH_ROWS = 1 | 1 << LANES
_UNKNOWN = 1 << 40


class Plan(NamedTuple):
    """Attempt a uses the first `bits[a]` received bits, which have `edges[a]` LT edges in `tiles[a]` tiles.

    Received bit i goes, times `signs[i]`, to the factor `slots[i]`; without LT checks, to the bit `slots[i]`.
    An attempt ends after `iterations`, or once two in a row change the deficit by less than the share `stall`.
    A tandem decoder spends at most `first_stage` of them on the LT graph; a joint one has 0 there.
    """

    bits: Integers
    edges: Integers
    tiles: Integers
    slots: Indices
    signs: NDArray[np.int16]
    largest_factor: int
    parity: Rows
    is_message: Bits
    iterations: int
    first_stage: int
    stall: float
    confidence: int


class Lanes(NamedTuple):
    """Each lane's `LANE` record, all LLRs of its frame, and the sent word, which only scores the outcome.

    `decisions` is a view of the survey's signs, with one entry for each bit of the code.
    """

    records: NDArray[Any]
    llrs: NDArray[np.int16]
    words: Bits
    survey: Survey
    decisions: NDArray[np.uint16]


class Queue(NamedTuple):
    """Waiting frames, numbered from `first`. No more follow the `last` queue."""

    llrs: Singles
    words: Bits
    first: int
    last: bool


@lean_kernel
def advance(
    plan: Plan,
    memory: Memory,
    lanes: Lanes,
    queue: Queue,
    taken: int,
    sweeps: int,
    outcomes: NDArray[Any],
    errors_by_attempt: Integers,
) -> int:
    """Run at most `sweeps` iterations, until the queue runs dry or all frames end. Returns the frames `taken`."""
    for _ in range(sweeps):
        lt_frames = parity_frames = tiles = 0
        for lane in range(LANES):
            record = lanes.records[lane]
            if record["frame"] == IDLE and taken < len(queue.llrs):
                _admit(plan, memory, lanes, lane, queue, taken)
                taken += 1
            if record["frame"] != IDLE:
                lt_frames |= (1 - record["second_stage"]) << lane
                parity_frames |= (record["second_stage"] | (plan.first_stage == 0)) << lane
                tiles = max(tiles, plan.tiles[record["attempt"]])
            elif not queue.last:
                return taken
        busy = lt_frames | parity_frames
        if busy == 0:
            break
        iterate(memory, tiles, lt_frames * _BOTH_ROWS, parity_frames * _BOTH_ROWS)
        unconfident = unconfident_lanes(memory.beliefs, plan.confidence, plan.stall > 0, lanes.survey)
        accepted = satisfied(plan.parity, lanes.decisions, busy & ~(unconfident | unconfident >> LANES))
        ended = 0
        for lane in range(LANES):
            if busy >> lane & 1:
                record = lanes.records[lane]
                outcome = outcomes[record["frame"]]
                outcome["iterations"] += 1
                outcome["edge_updates"] += (lt_frames >> lane & 1) * plan.edges[record["attempt"]]
                outcome["edge_updates"] += (parity_frames >> lane & 1) * len(plan.parity.indices)
                outcome["accepted"] = accepted >> lane & 1
                if _attempt_is_over(plan, lanes, lane) or outcome["accepted"]:
                    ended |= _close_attempt(plan, memory, lanes, lane, outcome, errors_by_attempt) << lane
        if ended:
            _clear(plan, memory, tiles, ended)
    return taken


@lean_helper
def _admit(plan: Plan, memory: Memory, lanes: Lanes, lane: int, queue: Queue, index: int) -> None:
    for bit in range(len(plan.signs)):
        lanes.llrs[lane, bit] = quantised(queue.llrs[index, bit], plan.largest_factor) * plan.signs[bit]
    for bit in range(len(plan.is_message)):
        lanes.words[lane, bit] = queue.words[index, bit]
    record = lanes.records[lane]
    record["frame"], record["deficit"] = queue.first + index, _UNKNOWN
    record["attempt"] = record["sweeps"] = record["quiet"] = record["second_stage"] = 0
    _receive(plan, memory, lanes, lane, 0, plan.bits[0])


@lean_helper
def _receive(plan: Plan, memory: Memory, lanes: Lanes, lane: int, start: int, stop: int) -> None:
    factors, beliefs, slots, llrs = memory.lt.factors, memory.beliefs, plan.slots, lanes.llrs
    if len(factors):
        for bit in range(np.uintp(start), np.uintp(stop)):
            factors[np.uintp(slots[bit] * LANES + lane)] = llrs[lane, bit]
    else:
        for bit in range(np.uintp(start), np.uintp(stop)):
            beliefs[np.uintp(slots[bit]), lane] = llrs[lane, bit]


@lean_helper
def _attempt_is_over(plan: Plan, lanes: Lanes, lane: int) -> bool:
    record = lanes.records[lane]
    deficit = np.int64(lanes.survey.deficits[lane]) + lanes.survey.deficits[lane + LANES]
    # At finite length the deficit also wanders, so one quiet iteration may be mere chance.
    quiet = abs(record["deficit"] - deficit) < plan.stall * deficit
    stalled = quiet and record["quiet"] == 1
    record["deficit"], record["quiet"] = deficit, quiet and not stalled
    record["sweeps"] += 1
    if plan.first_stage and not record["second_stage"]:
        record["second_stage"] = stalled or record["sweeps"] == plan.first_stage
        stalled = False
    return stalled or record["sweeps"] == plan.iterations


@lean_kernel
def bit_errors(plan: Plan, lanes: Lanes, lane: int) -> int:
    """The message bits that the last iteration left wrong."""
    errors, own = np.int32(0), np.uint16(1 << lane)
    for bit in range(len(plan.is_message)):
        wrong = (np.uint16(lanes.decisions[bit] & own) != 0) ^ lanes.words[lane, bit]
        errors = np.int32(errors + (wrong & plan.is_message[bit]))
    return np.int64(errors)  # type: ignore[return-value]


@lean_helper
def _close_attempt(
    plan: Plan, memory: Memory, lanes: Lanes, lane: int, outcome: Any, errors_by_attempt: Integers
) -> int:
    """Score the attempt, then end the frame (1) or give it more bits (0)."""
    record = lanes.records[lane]
    attempt, errors = record["attempt"], bit_errors(plan, lanes, lane)
    outcome["attempt"], outcome["bit_errors"] = attempt, errors
    # A wrong word, once accepted, stays wrong at every later attempt.
    for scored in range(attempt, len(plan.bits) if errors and outcome["accepted"] else attempt + 1):
        errors_by_attempt[scored, 0] += errors
        errors_by_attempt[scored, 1] += errors * errors
    if outcome["accepted"] or attempt == len(plan.bits) - 1:
        record["frame"] = IDLE
        return 1
    if record["second_stage"]:
        withdraw_parity(memory, _BOTH_ROWS << lane)
        record["deficit"] = _UNKNOWN
    record["attempt"], record["sweeps"], record["second_stage"] = attempt + 1, 0, 0
    _receive(plan, memory, lanes, lane, plan.bits[attempt], plan.bits[attempt + 1])
    return 0


@lean_helper
def _clear(plan: Plan, memory: Memory, lt_tiles: int, frames: int) -> None:
    kept = lane_mask(~(frames * _BOTH_ROWS))
    for array, vectors in (
        (memory.lt.messages, memory.lt.starts[lt_tiles]),
        (memory.lt.factors, lt_tiles),
        (memory.parity.messages, memory.parity.starts[-1]),
    ):
        for index in range(vectors):
            keep_lanes(array, index, kept)
    beliefs, n = memory.beliefs, len(plan.is_message)
    if len(memory.lt.factors) == 0 and plan.bits[0] == n:
        return  # the next frame brings an LLR for every bit
    for index in range(beliefs.size // WIDTH):
        keep_lanes(beliefs, index, kept)
    for spare in range(n, len(beliefs)):
        for lane in range(LANES):
            beliefs[spare, lane] = CERTAIN

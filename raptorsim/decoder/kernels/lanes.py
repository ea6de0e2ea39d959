"""The decoder's control loop. It keeps a frame in every vector lane: when one ends, the next takes its lane.

No arithmetic crosses lanes, so a frame's outcome depends neither on its lane nor on its neighbours. Circulants and lone
frames fill the vectors with one frame, which then has the only lane.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Indices, Integers
from raptorsim.decoder.kernels.beliefs import frames_in, is_undecided, place_of
from raptorsim.decoder.kernels.demapping import Demapper, clear_demapper
from raptorsim.decoder.kernels.intake import (
    GROUP,
    Intake,
    Queue,
    fetch,
    keep_frame,
    lanes_of,
    receive,
)
from raptorsim.decoder.kernels.schedule import Memory, Visit, iterate, withdraw_parity
from raptorsim.decoder.kernels.stopping import (
    Acceptance,
    Survey,
    codewords_among,
    deficit_of,
    is_accepted,
    is_eligible,
    look,
    passing_crc,
    weakest_of,
)
from raptorsim.decoder.kernels.tiles import Beliefs
from raptorsim.decoder.turns import Turns, iterations_in
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.memory import blank
from raptorsim.native.vector import WIDTH

IDLE = -1
# Before its next sweep, a lane `withdraws` what its checks said, `receives` its attempt's values, and if `fresh`
# forgets its messages.
_DUTIES = "withdraws", "receives", "fresh"
_COURSE = "frame", "attempt", "sweeps", "deficit", "quiet", "second_stage", "standing"
LANE = np.dtype([(name, np.int64) for name in _COURSE + _DUTIES])
CLOCK = np.dtype([(name, np.int64) for name in ("turn", "busy", "ended", "latest")])
OUTCOME = np.dtype(
    [
        (name, np.int64)
        for name in ("attempt", "accepted", "bit_errors", "iterations", "edge_updates", "demapper_updates")
    ]
)

UNKNOWN = 1 << 40

_iterations_in = lean_helper(iterations_in)


class Plan(NamedTuple):
    """Attempt a uses the first `values[a]` received values, whose rows lie in `tiles[a]` tiles.

    An attempt ends after `sweeps`, or once two in a row change the deficit by less than the share `stall`.
    A tandem decoder spends at most `first_stage` of them on the outputs; a joint one has 0 there.
    With `cold_start`, each attempt begins as a new frame does. With `counts_erasures`, an undecided bit is wrong.
    """

    values: Integers
    tiles: Integers
    turns: Turns
    acceptance: Acceptance
    is_message: Bits
    sweeps: int
    first_stage: int
    stall: float
    cold_start: bool
    counts_erasures: bool


class Lanes(NamedTuple):
    """Each lane's `LANE` record and sent word.

    Frames begin only at turn 0, so that their lane's past has no effect. The one `CLOCK` record has the next turn and
    the number of busy lanes. It also has the lanes that have ended since the last turn 0, and their latest attempt.
    """

    records: NDArray[Any]
    clock: NDArray[Any]
    words: Bits
    survey: Survey


class Scores(NamedTuple):
    """An `OUTCOME` record for each frame, and in `posteriors` its last beliefs on these `columns`, unless it is right
    and `only_wrong` ones count.

    If `history` has room, it gets each frame's record as it stood after each attempt.
    `errors_by_attempt` has the sum over frames of the bit errors after each attempt, and that of their squares.
    """

    outcomes: NDArray[Any]
    errors_by_attempt: Integers
    posteriors: Beliefs
    columns: Indices
    only_wrong: bool
    history: NDArray[Any]


@lean_kernel
def advance(
    plan: Plan,
    intake: Intake,
    memory: Memory,
    demapper: Demapper | None,
    lanes: Lanes,
    queue: Queue,
    taken: int,
    sweeps: int,
    scores: Scores,
) -> tuple[int, int]:
    """Run at most `sweeps` sweeps, until the queue runs dry or all frames end. With 0 sweeps, frames only enter.

    Returns the frames `taken` from the queue, and how many lanes are busy. The last frames stay in their lanes.
    """
    acceptance, turns, beliefs, clock = plan.acceptance, plan.turns, memory.beliefs, lanes.clock[0]
    survey = lanes.survey
    for _ in range(max(1, sweeps)):
        if taken == len(queue.words) and queue.last and clock["busy"] == 0:
            break
        lt_frames = parity_frames = latest = fresh = withdrawn = 0
        turn = clock["turn"]
        if turn == 0:
            if clock["ended"]:
                _clear(plan, intake, memory, demapper, clock["ended"], clock["latest"])
            clock["ended"] = clock["latest"] = 0
        for lane in range(frames_in(beliefs) if turn == 0 else 0):
            record = lanes.records[lane]
            if record["frame"] == IDLE and taken < len(queue.words):
                keep_frame(intake, beliefs, demapper, lane, queue.values, taken)
                _admit(lanes, lane, queue, taken)
                taken += 1
            if record["frame"] == IDLE and not queue.last:
                return taken, clock["busy"]
        for lane in range(frames_in(beliefs)):
            record = lanes.records[lane]
            if record["frame"] != IDLE and record["withdraws"]:
                withdrawn, record["withdraws"] = withdrawn | 1 << lane, 0
        if withdrawn:
            withdraw_parity(memory.parity, beliefs, lanes_of(beliefs, withdrawn))
        for lane in range(frames_in(beliefs)):
            record = lanes.records[lane]
            if record["frame"] != IDLE:
                attempt = record["attempt"]
                if record["receives"]:
                    record["receives"], record["fresh"] = 0, attempt == 0 or plan.cold_start
                    start = 0 if record["fresh"] else plan.values[attempt - 1]
                    receive(intake, memory.lt, beliefs, demapper, lane, start, plan.values[attempt])
                lt_frames |= (1 - record["second_stage"]) << lane
                parity_frames |= (record["second_stage"] | (plan.first_stage == 0)) << lane
                fresh |= record["fresh"] << lane
                latest = max(latest, attempt)
        if sweeps == 0:
            break
        busy, tiles = lt_frames | parity_frames, plan.tiles[latest]
        clock["turn"] = turn + 1 if busy and turn + 1 < len(turns.order) else 0
        clock["latest"] = max(clock["latest"], latest)
        if busy == 0:
            break
        group_tiles = -(-plan.values[latest] * frames_in(beliefs) // WIDTH)
        lt_lanes, parity_lanes = lanes_of(beliefs, lt_frames), lanes_of(beliefs, parity_frames)
        first = len(memory.lt.starts) - 1 - tiles if memory.backward else 0
        visit = Visit(group_tiles, first, tiles, lt_lanes, parity_lanes, lanes_of(beliefs, fresh), turns.order[turn])
        iterate(memory, demapper, visit)
        # A caller that goes a sweep at a time wants to see each.
        is_needed = sweeps == 1 or lanes.records[0]["sweeps"] + 1 == plan.sweeps
        suspects = busy & look(memory.parity, beliefs, plan.stall > 0, is_needed, survey)
        eligible = 0
        for lane in range(frames_in(beliefs)):
            eligible |= (
                is_eligible(acceptance, lanes.records[lane]["attempt"], weakest_of(beliefs, survey, lane)) << lane
            )
        codewords = codewords_among(acceptance, beliefs, survey, suspects & eligible)
        candidates = passing_crc(acceptance.remainders, survey.decisions, codewords)
        for lane in range(frames_in(beliefs)):
            if busy >> lane & 1:
                record = lanes.records[lane]
                outcome = scores.outcomes[record["frame"]]
                done = record["sweeps"]
                outcome["iterations"] += _iterations_in(done + 1, turns.order) - _iterations_in(done, turns.order)
                outcome["edge_updates"] += (lt_frames >> lane & 1) * turns.edges[turn, record["attempt"]]
                outcome["edge_updates"] += (parity_frames >> lane & 1) * turns.parity_edges[turn]
                if demapper is not None:
                    outcome["demapper_updates"] += plan.values[record["attempt"]]
                record["fresh"], record["standing"] = 0, (record["standing"] + 1) * (candidates >> lane & 1)
                is_over = _attempt_is_over(plan, record, deficit_of(beliefs, survey, lane))
                if record["standing"]:
                    weakest = weakest_of(beliefs, survey, lane)
                    outcome["accepted"] = is_accepted(
                        acceptance, record["attempt"], weakest, record["standing"], is_over
                    )
                if is_over or outcome["accepted"]:
                    # The checks would hold on to a wrong codeword, whatever bits came later.
                    is_misled = codewords >> lane & 1 and not outcome["accepted"]
                    record["withdraws"] = not plan.cold_start and (record["second_stage"] or is_misled)
                    if _close_attempt(plan, beliefs, lanes, lane, scores) or plan.cold_start:
                        clock["ended"] |= 1 << lane
                    if plan.cold_start or record["withdraws"]:
                        record["deficit"] = UNKNOWN
    return taken, clock["busy"]


@lean_helper
def _clear(plan: Plan, intake: Intake, memory: Memory, demapper: Demapper | None, frames: int, latest: int) -> None:
    lanes = lanes_of(memory.beliefs, frames)
    first, tiles = (0, len(memory.lt.starts) - 1) if memory.backward else (plan.tiles[0], plan.tiles[latest])
    # The next frame's first sweep blanks the messages of the first tiles on its way.
    blank(memory.lt.messages, memory.lt.starts[first], memory.lt.starts[tiles], lanes)
    blank(memory.lt.factors, 0, tiles, lanes)
    if not intake.overwrites:
        blank(memory.beliefs, 0, memory.beliefs.size // WIDTH, lanes)
        for spare in range(len(plan.is_message) * frames_in(memory.beliefs), memory.beliefs.size):
            memory.beliefs.flat[spare] = intake.certain
    if demapper is not None:  # noqa: SIM102
        if frames_in(memory.beliefs) > 1:
            clear_demapper(demapper, plan.values[0] // GROUP, -(-plan.values[latest] // GROUP), tiles, frames)


@lean_helper
def _admit(lanes: Lanes, lane: int, queue: Queue, index: int) -> None:
    for bit in range(lanes.words.shape[1]):
        lanes.words[lane, bit] = queue.words[index, bit]
    record = lanes.records[lane]
    record["frame"], record["deficit"] = queue.first + index, UNKNOWN
    record["attempt"] = record["sweeps"] = record["quiet"] = record["second_stage"] = record["standing"] = 0
    record["withdraws"], record["receives"] = 0, 1
    lanes.clock[0]["busy"] += 1


@lean_helper
def _attempt_is_over(plan: Plan, record: Any, deficit: int) -> bool:
    # At finite length the deficit also wanders, so one quiet iteration may be mere chance.
    quiet = abs(record["deficit"] - deficit) < plan.stall * deficit
    stalled = quiet and record["quiet"] == 1 and not record["standing"]
    record["deficit"], record["quiet"] = deficit, quiet and not stalled
    record["sweeps"] += 1
    if plan.first_stage and not record["second_stage"]:
        record["second_stage"] = stalled or record["sweeps"] == plan.first_stage
        stalled = False
    return stalled or record["sweeps"] == plan.sweeps


@lean_kernel
def bit_errors(is_message: Bits, counts_erasures: bool, beliefs: Beliefs, lanes: Lanes, lane: int) -> int:
    """The message bits that the last iteration left wrong; none if no word is known."""
    errors, own, decisions = np.int32(0), np.uint16(1 << lane), lanes.survey.decisions
    for bit in range(lanes.words.shape[1]):
        wrong = (np.uint16(decisions[bit] & own) != 0) ^ lanes.words[lane, bit]
        errors = np.int32(errors + (wrong & is_message[bit]))
    for bit in range(lanes.words.shape[1] if counts_erasures else 0):
        is_lucky = is_undecided(beliefs.flat[place_of(beliefs, bit, lane)]) and lanes.words[lane, bit] == 0
        errors = np.int32(errors + (is_lucky & is_message[bit]))
    return np.int64(errors)  # type: ignore[return-value]


@lean_helper
def _close_attempt(plan: Plan, beliefs: Beliefs, lanes: Lanes, lane: int, scores: Scores) -> bool:
    """Score the attempt, then end the frame (True) or move it on to the next attempt."""
    record = lanes.records[lane]
    outcome = scores.outcomes[record["frame"]]
    attempt, errors = record["attempt"], bit_errors(plan.is_message, plan.counts_erasures, beliefs, lanes, lane)
    outcome["attempt"], outcome["bit_errors"] = attempt, errors
    if len(scores.history):
        scores.history[record["frame"], attempt] = outcome
    # A wrong word, once accepted, stays wrong at every later attempt.
    for scored in range(attempt, len(plan.values) if errors and outcome["accepted"] else attempt + 1):
        scores.errors_by_attempt[scored, 0] += errors
        scores.errors_by_attempt[scored, 1] += errors * errors
    if outcome["accepted"] or attempt == len(plan.values) - 1:
        columns = scores.columns[: len(scores.columns) if errors or not scores.only_wrong else 0]
        own = scores.posteriors[record["frame"]]
        if beliefs.ndim == 1:
            fetch(own, beliefs, columns)
        else:
            for index in range(len(columns)):
                own[index] = beliefs.flat[place_of(beliefs, columns[index], lane)]
        record["frame"] = IDLE
        lanes.clock[0]["busy"] -= 1
        return True
    record["attempt"], record["sweeps"], record["second_stage"], record["receives"] = attempt + 1, 0, 0, 1
    return False

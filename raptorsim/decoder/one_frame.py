"""Decoding a single frame, whose rows fill the vector lanes. Messages are kept from one attempt to the next."""

from dataclasses import replace

import numpy as np

from raptorsim.aliases import Floats, Integers, Singles
from raptorsim.decoder.frame_layout import FrameLayout, acceptance_for, layout_for
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import CERTAIN, step_of
from raptorsim.decoder.kernels.beliefs import ODDS, as_llrs, in_form, largest_belief
from raptorsim.decoder.kernels.demapping import Demapper
from raptorsim.decoder.kernels.intake import Intake, blank_intake, keep_frame, receive
from raptorsim.decoder.kernels.schedule import (
    ALL_LANES,
    CALL_WORK,
    Memory,
    Visit,
    blank_memory,
    iterate,
    withdraw_parity,
)
from raptorsim.decoder.kernels.stopping import (
    NEVER,
    Acceptance,
    Survey,
    deficit_of,
    is_accepted,
    is_eligible,
    look,
    passing_crc,
    survey_for,
    weakest_of,
)
from raptorsim.decoder.kernels.tiles import Beliefs, Checks, edge_places
from raptorsim.decoder.layout import Layout, Tiling
from raptorsim.decoder.receptions import Received
from raptorsim.decoder.turns import iterations_in, sweeps_for
from raptorsim.gf2.rows import Rows
from raptorsim.model.options import first_stage
from raptorsim.model.receiver import Receiver
from raptorsim.native.jit import lean_kernel
from raptorsim.native.vector import WIDTH

# An attempt gives up after this many sweeps in a row that leave the deficit above this share of its best.
_PATIENCE = 12
# With turns the deficit wanders more, and it takes this many to lose as few frames.
_PATIENCE_BY_TURNS = 21
_PROGRESS = 0.9999
# The state of an attempt: its sweeps, its least deficit and the sweep of that, the sweeps for which a candidate has
# stood, and whether it has a codeword with a wrong CRC.
_USED, _BEST, _BEST_AT, _STANDING, _MISLED = range(5)


class _Workspace:
    """The arrays of one frame. When it is dropped they go to the next, since making them takes several iterations."""

    def __init__(self, frame_layout: FrameLayout, receiver: Receiver) -> None:
        self.frame_layout, self._receiver, layout = frame_layout, receiver, frame_layout.layout
        self._arrays = frame_layout.spare.pop(receiver, None)
        if self._arrays:
            memory = self._arrays[0]
            for messages in (memory.lt.messages, memory.parity.messages):
                messages.fill(in_form(0, messages.dtype))
        else:
            memory = blank_memory(layout, receiver, receiver.allows_shortcuts and frame_layout.pays_in_odds(receiver))
            intake = blank_intake(frame_layout, memory.lt, memory.beliefs, receiver)
            self._arrays = memory, intake, survey_for(memory.beliefs)
        self.memory, self.intake, self.survey = self._arrays

    def __del__(self) -> None:
        # Only with `sources` does the next frame replace all beliefs and factors.
        if self._arrays and len(self.frame_layout.sources):
            self.frame_layout.spare = {self._receiver: self._arrays}


class OneFrame:
    _workspace: _Workspace
    _acceptance: Acceptance
    _received: Received
    # The LLRs that went straight to columns.
    _direct: Beliefs

    def __init__(self, code: CodeGraph, receiver: Receiver) -> None:
        self._code, self._receiver = code, receiver
        self._misled = self._swept = False
        self._gain = 1.0

    def take(self, received: Received, gains: Singles) -> None:
        """Lay all rows out again, with the messages that they have. The LLRs have been multiplied by the one gain."""
        code, receiver, gain = self._code, self._receiver, float(gains[0])
        if receiver.offset and gain != 1:
            receiver = replace(receiver, offset=receiver.offset * gain)
        frame_layout = layout_for(code, received, Tiling.of(WIDTH, receiver))
        workspace = _Workspace(frame_layout, receiver)
        layout, memory = frame_layout.layout, workspace.memory
        _receive_all(
            workspace.intake, memory.lt, memory.beliefs, memory.demapper, np.ascontiguousarray(received.values)
        )
        direct = memory.beliefs[: layout.n].copy()
        self._swept = (
            self._swept
            and not receiver.cold_start
            and (gain, direct.dtype, bool(layout.groups))
            == (self._gain, self._direct.dtype, bool(self._workspace.memory.demapper))
            and layout.largest_factor == CERTAIN  # messages from before a cap on the factors could overflow the sums
        )
        if self._swept:
            self._carry_over(layout, memory)
        self._workspace, self._direct, self._received = workspace, direct, received
        self._acceptance, self._gain = acceptance_for(code, receiver, frame_layout, received), gain

    def decode(self, iterations: int) -> tuple[bool, int, int, Floats]:
        """Whether it accepted a word, its iterations and edge updates, and the message's LLRs."""
        receiver = self._receiver
        if receiver.cold_start and self._swept:
            self.take(self._received, np.full(1, self._gain, np.float32))
        memory, self._swept = self._workspace.memory, True
        order, edges, parity_edges = self._workspace.frame_layout.turns(
            receiver.allows_shortcuts and not receiver.cold_start, iterations
        )
        if self._misled or receiver.decoding == "tandem":
            withdraw_parity(memory.parity, memory.beliefs, ALL_LANES)
        if receiver.decoding == "joint":
            success, sweeps = self._run(sweeps_for(iterations, order), ALL_LANES, ALL_LANES, order)
            used, by_turn = iterations_in(sweeps, order), (edges[:, 0] + parity_edges).tolist()
            updates = sweeps // len(order) * sum(by_turn) + sum(by_turn[: sweeps % len(order)])
        else:
            success, first = self._run(first_stage("tandem", iterations), ALL_LANES, 0, order)
            success, second = (True, 0) if success else self._run(iterations - first, 0, ALL_LANES, order)
            used, updates = first + second, int(first * edges[0, 0] + second * parity_edges[0])
        beliefs = memory.beliefs[self._code.message_index]
        return success, used, updates, as_llrs(beliefs, step_of(receiver), self._gain)

    def _run(self, sweeps: int, lt_lanes: int, parity_lanes: int, turns: Integers) -> tuple[bool, int]:
        memory, success = self._workspace.memory, False
        survey, course = self._workspace.survey, np.array([0, 2**62, 0, 0, 0])
        group_tiles = len(memory.demapper.groups.repeated) if memory.demapper else 0
        patience = NEVER if self._receiver.stall == 0 else _PATIENCE_BY_TURNS if len(turns) > 1 else _PATIENCE
        visit = Visit(group_tiles, len(memory.lt.starts) - 1, lt_lanes, parity_lanes, 0, 0)
        stride = 1 + CALL_WORK // (1 + len(memory.lt.messages) + len(memory.parity.messages))
        for stop in range(stride, sweeps + stride, stride):
            limits = min(stop, sweeps), sweeps, patience
            if success := until_accepted(memory, visit, turns, *limits, self._acceptance, survey, course):
                break
        self._misled = bool(course[_MISLED])
        return success, int(course[_USED])

    def _carry_over(self, layout: Layout, memory: Memory) -> None:
        old, kept = self._workspace.frame_layout.layout, self._workspace.memory
        rows = np.searchsorted(layout.numbers, old.numbers)
        places = Rows(layout.rows.indptr, edge_places(layout.rows, layout.outputs, WIDTH)).selected(rows).indices
        memory.lt.messages[places] = kept.lt.messages[edge_places(old.rows, old.outputs, WIDTH)]
        if old.parity is layout.parity:
            memory.parity.messages[:] = kept.parity.messages
        else:
            before, now = (edge_places(self._code.checks, each.parity, WIDTH) for each in (old, layout))
            memory.parity.messages[now] = kept.parity.messages[before]
        beliefs, held = memory.beliefs[: layout.n], kept.beliefs[: layout.n].astype(float)
        largest = largest_belief(beliefs.dtype)
        if beliefs.dtype == ODDS:
            beliefs[:] = np.clip(held * beliefs / self._direct, 1 / largest, largest)
        else:
            beliefs[:] = np.clip(held + beliefs - self._direct, -largest - 1, largest)
        if memory.odds and kept.odds:
            memory.odds.extrinsics[layout.outputs.slots[rows]] = kept.odds.extrinsics[old.outputs.slots]


@lean_kernel
def _receive_all(intake: Intake, lt: Checks, beliefs: Beliefs, demapper: Demapper | None, values: Singles) -> None:
    keep_frame(intake, beliefs, demapper, 0, values, 0)
    receive(intake, lt, beliefs, demapper, 0, 0, len(intake.slots))


@lean_kernel
def until_accepted(
    memory: Memory,
    whole: Visit,
    turns: Integers,
    stop: int,
    sweeps: int,
    patience: int,
    acceptance: Acceptance,
    survey: Survey,
    course: Integers,
) -> bool:
    """Go on with an attempt of that many `sweeps`, up to the `stop`th."""
    beliefs, may_give_up = memory.beliefs, patience < sweeps
    while course[_USED] < stop and (course[_USED] - course[_BEST_AT] < patience or course[_STANDING]):
        turn = turns[course[_USED] % len(turns)]
        visit = Visit(whole.group_tiles, whole.tiles, whole.lt_lanes, whole.parity_lanes, whole.fresh, turn)
        iterate(memory, memory.demapper, memory.scratch, memory.short_rule, visit)
        codeword = look(memory.parity, beliefs, may_give_up, False, survey)
        weakest, deficit = weakest_of(beliefs, survey, 0), deficit_of(beliefs, survey, 0)
        course[_USED] += 1
        if deficit < _PROGRESS * course[_BEST]:
            course[_BEST], course[_BEST_AT] = deficit, course[_USED]
        codeword &= is_eligible(acceptance, 0, weakest)
        candidate = passing_crc(acceptance.remainders, survey.decisions, codeword)
        course[_STANDING], course[_MISLED] = (course[_STANDING] + 1) * candidate, codeword != candidate
        if is_accepted(acceptance, 0, weakest, course[_STANDING], course[_USED] == sweeps):
            return True
    return False

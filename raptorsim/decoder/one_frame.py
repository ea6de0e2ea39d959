"""Decoding a single frame, whose rows fill the vector lanes. Messages are kept from one attempt to the next."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Indices, Integers, Singles
from raptorsim.decoder.frame_layout import FrameLayout, acceptance_for, layout_for
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import CERTAIN, step_of
from raptorsim.decoder.kernels.beliefs import held, together
from raptorsim.decoder.kernels.demapping import FAINTEST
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
    codewords_among,
    deficit_of,
    is_accepted,
    is_eligible,
    passing_crc,
    survey_for,
    take_survey,
    weakest_of,
)
from raptorsim.decoder.kernels.tiles import edge_places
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
COURSE = np.dtype(
    [("used", np.int64), ("best", np.float64), ("best_at", np.int64), ("standing", np.int64), ("misled", np.bool_)]
)


class OneFrame:
    _frame_layout: FrameLayout
    _memory: Memory
    _acceptance: Acceptance
    _received: Received
    # The LLRs that went straight to columns.
    _direct: Indices

    def __init__(self, code: CodeGraph, receiver: Receiver) -> None:
        self._code, self._receiver = code, receiver
        self._misled = self._swept = False
        self.gains = np.ones(1, np.float32)

    def take(self, received: Received, gains: Singles) -> None:
        """Lay all rows out again, with the messages that they have. The LLRs have been multiplied by the one gain."""
        code, receiver = self._code, self._receiver
        if receiver.offset and gains[0] != 1:
            receiver = replace(receiver, offset=receiver.offset * float(gains[0]))
        frame_layout = layout_for(code, received, Tiling.of(WIDTH, receiver))
        layout, memory = frame_layout.layout, blank_memory(frame_layout.layout, receiver)
        beliefs = direct = _fill(memory, frame_layout, received, receiver)
        # Messages from before a cap on the factors could overflow the sums.
        if (
            self._swept
            and not receiver.cold_start
            and gains[0] == self.gains[0]
            and layout.largest_factor == CERTAIN
            and bool(layout.groups) == bool(self._frame_layout.layout.groups)
        ):
            self._carry_over(layout, memory)
            beliefs = direct.astype(np.int64) + self._memory.beliefs[: layout.n] - self._direct
        largest = np.iinfo(memory.beliefs.dtype).max
        memory.beliefs[: layout.n] = np.clip(beliefs, -largest, largest)
        self._frame_layout, self._memory, self._direct, self._received = frame_layout, memory, direct, received
        self._acceptance, self.gains = acceptance_for(code, receiver, frame_layout, received), gains
        self._swept &= not receiver.cold_start

    def decode(self, iterations: int) -> tuple[Integers, Integers, Integers, Indices]:
        """Whether it accepted a word, its iterations and edge updates, and the beliefs: each with one row."""
        if self._receiver.cold_start and self._swept:
            self.take(self._received, self.gains)
        shortcuts, self._swept = self._receiver.allows_shortcuts and not self._receiver.cold_start, True
        memory, turns = self._memory, self._frame_layout.turns(shortcuts, iterations)
        if self._misled or self._receiver.decoding == "tandem":
            withdraw_parity(memory.parity, memory.beliefs, ALL_LANES)
        if self._receiver.decoding == "joint":
            success, sweeps = self._run(sweeps_for(iterations, turns.order), ALL_LANES, ALL_LANES, turns.order)
            used = iterations_in(sweeps, turns.order)
            updates = np.resize(turns.edges[:, 0] + turns.parity_edges, sweeps).sum()
        else:
            success, first = self._run(first_stage("tandem", iterations), ALL_LANES, 0, turns.order)
            success, second = (True, 0) if success else self._run(iterations - first, 0, ALL_LANES, turns.order)
            used, updates = first + second, first * turns.edges[0, 0] + second * turns.parity_edges[0]
        return np.array([success]), np.array([used]), np.array([updates]), memory.beliefs[None]

    def _run(self, sweeps: int, lt_lanes: int, parity_lanes: int, turns: Integers) -> tuple[bool, int]:
        memory, success = self._memory, False
        survey, course = survey_for(memory.beliefs), np.array([(0, np.inf, 0, 0, False)], COURSE)
        group_tiles = len(memory.demapper.groups.repeated) if memory.demapper else 0
        patience = NEVER if self._receiver.stall == 0 else _PATIENCE_BY_TURNS if len(turns) > 1 else _PATIENCE
        visit = Visit(group_tiles, len(memory.lt.starts) - 1, lt_lanes, parity_lanes, 0, 0)
        stride = 1 + CALL_WORK // (1 + len(memory.lt.messages) + len(memory.parity.messages))
        for stop in range(stride, sweeps + stride, stride):
            limits = min(stop, sweeps), sweeps, patience
            if success := until_accepted(memory, visit, turns, *limits, self._acceptance, survey, course):
                break
        self._misled = bool(course["misled"][0])
        return success, int(course["used"][0])

    def _carry_over(self, layout: Layout, memory: Memory) -> None:
        old, kept = self._frame_layout.layout, self._memory
        rows = np.searchsorted(layout.numbers, old.numbers)
        places = Rows(layout.rows.indptr, edge_places(layout.rows, layout.outputs, WIDTH)).selected(rows).indices
        memory.lt.messages[places] = kept.lt.messages[edge_places(old.rows, old.outputs, WIDTH)]
        if old.parity is layout.parity:
            memory.parity.messages[:] = kept.parity.messages
        else:
            before, now = (edge_places(self._code.checks, each.parity, WIDTH) for each in (old, layout))
            memory.parity.messages[now] = kept.parity.messages[before]
        if memory.odds and kept.odds:
            memory.odds.extrinsics[layout.outputs.slots[rows]] = kept.odds.extrinsics[old.outputs.slots]


def _fill(memory: Memory, frame_layout: FrameLayout, received: Received, receiver: Receiver) -> Indices:
    """Give the rows their factors, or the demapper its likelihoods. Returns what is left for the columns."""
    layout, values = frame_layout.layout, received.values[:, 0]
    if memory.demapper:
        labels, groups = values.shape
        unscrambled = np.take_along_axis(values, np.arange(labels)[:, None] ^ frame_layout.flips, axis=0)
        padded = np.pad(np.maximum(unscrambled, FAINTEST), ((0, 0), (0, -groups % WIDTH)), constant_values=1)
        memory.demapper.likelihoods[:] = padded.reshape(labels, -1, WIDTH).swapaxes(0, 1).ravel()
        return np.zeros(layout.n, np.int32)
    direct, scale = np.zeros(layout.n, np.int32), np.float32(1 / step_of(receiver))
    cap, units = layout.largest_factor_for(receiver), np.empty(len(layout.slots), np.int32)
    _add_llrs(
        np.ascontiguousarray(values[0]), frame_layout.flips, layout.slots, scale, cap, units, memory.lt.factors, direct
    )
    return direct


@lean_kernel
def _add_llrs(
    llrs: Singles,
    flips: NDArray[np.int16],
    slots: Indices,
    scale: np.float32,
    cap: int,
    units: Indices,
    factors: NDArray[Any],
    direct: Indices,
) -> None:
    for bit in range(len(units)):
        units[bit] = held(cap, llrs[bit] * np.float32(flips[bit]), scale)
    for bit in range(len(units)):
        if slots[bit] < 0:
            direct[np.uintp(~slots[bit])] += units[bit]
        else:
            factors[np.uintp(slots[bit])] = together(cap, factors[np.uintp(slots[bit])], units[bit])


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
    course: NDArray[Any],
) -> bool:
    """Go on with an attempt of that many `sweeps`, up to the `stop`th. The one `COURSE` record has its state."""
    record, beliefs = course[0], memory.beliefs
    while record["used"] < stop and (record["used"] - record["best_at"] < patience or record["standing"]):
        turn = turns[record["used"] % len(turns)]
        visit = Visit(whole.group_tiles, whole.tiles, whole.lt_lanes, whole.parity_lanes, whole.fresh, turn)
        iterate(memory, memory.demapper, memory.scratch, memory.short_rule, visit)
        take_survey(beliefs, True, survey)
        weakest, deficit = weakest_of(beliefs, survey, 0), deficit_of(beliefs, survey, 0)
        record["used"] += 1
        if deficit < _PROGRESS * record["best"]:
            record["best"], record["best_at"] = deficit, record["used"]
        codeword = codewords_among(acceptance, memory.parity, beliefs, survey, is_eligible(acceptance, 0, weakest) + 0)
        candidate = passing_crc(acceptance.remainders, survey.decisions, codeword)
        record["standing"], record["misled"] = (record["standing"] + 1) * candidate, codeword != candidate
        if is_accepted(acceptance, 0, weakest, record["standing"], record["used"] == sweeps):
            return True
    return False

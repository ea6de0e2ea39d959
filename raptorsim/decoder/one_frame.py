"""Decoding a single frame, whose rows fill the vector lanes. Messages are kept from one attempt to the next."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Indices, Integers
from raptorsim.decoder.frame_layout import FrameLayout, layout_for
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import CERTAIN, UNIT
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
from raptorsim.decoder.kernels.stopping import Survey, passing_crc, satisfied, survey_for, unconfident_lanes
from raptorsim.decoder.kernels.tiles import edge_places
from raptorsim.decoder.layout import Layout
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
COURSE = np.dtype([("used", np.int64), ("best", np.float64), ("best_at", np.int64)])


class OneFrame:
    _frame_layout: FrameLayout
    _memory: Memory
    # The LLRs that went straight to columns.
    _direct: Indices

    def __init__(self, code: CodeGraph, receiver: Receiver) -> None:
        self._code, self._receiver = code, receiver
        self._started = self._misled = False

    def take(self, received: Received) -> None:
        """Lay all rows out again, with the messages that they have."""
        frame_layout = layout_for(self._code, received, WIDTH)
        layout, memory = frame_layout.layout, blank_memory(frame_layout.layout, self._receiver)
        direct = _fill(memory, frame_layout, received, self._receiver.coarseness)
        beliefs = direct.astype(np.int64)
        # Messages from before a cap on the factors could overflow the sums.
        if (
            self._started
            and layout.largest_factor == CERTAIN
            and bool(layout.groups) == bool(self._frame_layout.layout.groups)
        ):
            self._carry_over(layout, memory)
            beliefs += self._memory.beliefs[: layout.n] - self._direct
        largest = np.iinfo(memory.beliefs.dtype).max
        memory.beliefs[: layout.n] = np.clip(beliefs, -largest, largest)
        self._frame_layout, self._memory, self._direct, self._started = frame_layout, memory, direct, True

    def decode(self, iterations: int) -> tuple[Integers, Integers, Integers, Indices]:
        """Whether it accepted a word, its iterations and edge updates, and the beliefs: each with one row."""
        memory, turns = self._memory, self._frame_layout.turns(self._receiver.allows_shortcuts, iterations)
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
        memory, acceptance, success = self._memory, self._code.acceptance, False
        survey, course = survey_for(memory.beliefs), np.array([(0, np.inf, 0)], COURSE)
        group_tiles = len(memory.demapper.groups.repeated) if memory.demapper else 0
        stride, misled_at = 1 + CALL_WORK // (1 + len(memory.lt.messages) + len(memory.parity.messages)), -1
        for stop in range(stride, sweeps + stride, stride):
            task = group_tiles, lt_lanes, parity_lanes, turns, min(stop, sweeps)
            while not success and until_confident(memory, *task, acceptance.confidence, survey, course):
                decisions = (memory.beliefs < 0).astype(np.uint16)
                if codeword := satisfied(acceptance.parity, decisions, 1):
                    success = passing_crc(acceptance.remainders, decisions, codeword) == 1
                    misled_at = -1 if success else course["used"][0]
        self._misled = misled_at == course["used"][0]
        return success, int(course["used"][0])

    def _carry_over(self, layout: Layout, memory: Memory) -> None:
        old, held = self._frame_layout.layout, self._memory
        rows = np.searchsorted(layout.numbers, old.numbers)
        places = Rows(layout.rows.indptr, edge_places(layout.rows, layout.outputs, WIDTH)).selected(rows).indices
        memory.lt.messages[places] = held.lt.messages[edge_places(old.rows, old.outputs, WIDTH)]
        memory.parity.messages[:] = held.parity.messages
        if memory.odds and held.odds:
            memory.odds.extrinsics[layout.outputs.slots[rows]] = held.odds.extrinsics[old.outputs.slots]


def _fill(memory: Memory, frame_layout: FrameLayout, received: Received, coarseness: int) -> Indices:
    """Give the rows their factors, or the demapper its likelihoods. Returns what is left for the columns."""
    layout, values = frame_layout.layout, received.values[:, 0]
    if memory.demapper:
        labels, groups = values.shape
        unscrambled = np.take_along_axis(values, np.arange(labels)[:, None] ^ frame_layout.flips, axis=0)
        padded = np.pad(np.maximum(unscrambled, FAINTEST), ((0, 0), (0, -groups % WIDTH)), constant_values=1)
        memory.demapper.likelihoods[:] = padded.reshape(labels, -1, WIDTH).swapaxes(0, 1).ravel()
        return np.zeros(layout.n, np.int32)
    cap = layout.largest_factor >> coarseness
    units = np.rint(np.clip(values[0] * np.float32(1 / UNIT / 2**coarseness), -cap, cap)) * frame_layout.flips
    sums = np.bincount(layout.slots + layout.n, units, layout.n + len(memory.lt.factors))
    memory.lt.factors[:] = np.clip(sums[layout.n :], -cap, cap)
    return sums[: layout.n][::-1].astype(np.int32)


@lean_kernel
def until_confident(
    memory: Memory,
    group_tiles: int,
    lt_lanes: int,
    parity_lanes: int,
    turns: Integers,
    sweeps: int,
    confidence: int,
    survey: Survey,
    course: NDArray[Any],
) -> bool:
    """Iterate until every bit is confident (True), or the attempt is over. The one `COURSE` record lets it go on."""
    record, tiles = course[0], len(memory.lt.starts) - 1
    patience = _PATIENCE_BY_TURNS if len(turns) > 1 else _PATIENCE
    while record["used"] < sweeps and record["used"] - record["best_at"] < patience:
        turn, fresh = turns[record["used"] % len(turns)], np.int64(0)
        visit = Visit(group_tiles, tiles, lt_lanes, parity_lanes, fresh, turn)  # type: ignore[arg-type]
        iterate(memory, memory.demapper, memory.scratch, memory.short_rule, visit)
        unconfident, deficit = unconfident_lanes(memory.beliefs, confidence, True, survey), 0
        record["used"] += 1
        for lane in range(WIDTH):
            deficit += survey.deficits[lane]
        if deficit < _PROGRESS * record["best"]:
            record["best"], record["best_at"] = deficit, record["used"]
        if not unconfident:
            return True
    return False

"""Decoding frames that share a graph, one or many."""

import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from raptorsim.aliases import Bits, Indices, Singles
from raptorsim.decoder.frame_layout import FrameLayout
from raptorsim.decoder.kernels.intake import Queue, blank_intake
from raptorsim.decoder.kernels.lanes import (
    CLOCK,
    IDLE,
    LANE,
    OUTCOME,
    UNKNOWN,
    Lanes,
    Plan,
    Scores,
    advance,
    bit_errors,
)
from raptorsim.decoder.kernels.schedule import blank_memory
from raptorsim.decoder.kernels.stopping import Acceptance, survey_for
from raptorsim.decoder.kernels.tiles import Beliefs
from raptorsim.decoder.turns import sweeps_for
from raptorsim.model.options import first_stage
from raptorsim.model.receiver import Receiver
from raptorsim.native.jit import bound
from raptorsim.native.vector import WIDTH

Chunk = tuple[Singles, Bits]

# Edge updates in one call of the kernel: about a tenth of a second, after which a run can be stopped.
_CALL_WORK = 100_000_000
# Binding the kernel saves a short frame a quarter of its time, and costs as much as this many frames save.
_RUNS_TO_BIND = 30


class Batch:
    """One pass over `frames` frames, which fills `scores`. `restart` prepares another on the same arrays.

    `posteriors` asks for the last beliefs on all columns, or on those given; with `only_wrong`, of wrong frames alone.
    `history` asks for the outcome of each attempt.
    With `shortcuts`, it holds odds and lets long rows take turns, each where that pays.
    With `counts_erasures`, an undecided bit is scored as wrong. Only if it `knows_words` does it count errors.
    """

    def __init__(
        self,
        frame_layout: FrameLayout,
        receiver: Receiver,
        acceptance: Acceptance,
        frames: int,
        posteriors: bool | Indices = False,
        shortcuts: bool = False,
        counts_erasures: bool = False,
        history: bool = False,
        only_wrong: bool = False,
        knows_words: bool = True,
    ) -> None:
        self.frame_layout, self.receiver, layout = frame_layout, receiver, frame_layout.layout
        self._shortcuts, self._counts_erasures = shortcuts and receiver.allows_shortcuts, counts_erasures
        self.memory = blank_memory(layout, receiver, self._shortcuts and frame_layout.pays_in_odds(receiver))
        self.intake = blank_intake(frame_layout, self.memory.lt, self.memory.beliefs, receiver)
        lanes, attempts = WIDTH // layout.group, len(frame_layout.values)
        records, words = np.zeros(lanes, LANE), np.zeros((lanes, layout.n * knows_words), np.uint8)
        records["frame"] = IDLE
        self._lanes = Lanes(records, np.zeros(1, CLOCK), words, survey_for(self.memory.beliefs))
        columns = np.arange(layout.n * posteriors) if isinstance(posteriors, bool) else posteriors
        self.scores = Scores(
            np.zeros(frames, OUTCOME),
            np.zeros((attempts, 2), np.int64),
            np.zeros((frames, len(columns)), self.memory.beliefs.dtype),
            columns.astype(np.int32),
            only_wrong,
            np.zeros((frames * history, attempts * history), OUTCOME),
        )
        self.seconds, self._runs = 0.0, 0
        self._kernel: Callable[..., Any] | None = None
        self._make_plan(receiver.iterations, acceptance)

    def __getstate__(self) -> dict[str, Any]:
        """A bound kernel cannot be pickled, so a copy binds its own."""
        return vars(self) | {"_runs": 0, "_kernel": None}

    def decode(self, chunks: Iterable[Chunk], watch: Callable[[int], None], sweeps: int | None = None) -> None:
        """Chunks hold the values of a `Queue`, and the sent words of the parity code, of shape (frames, n).

        `watch` gets the number of frames that have ended, often, and at least once in that many `sweeps`.
        """
        first = 0
        for values, words in chunks:
            queue, taken, busy = self._queue(values, words, first), 0, 1
            if first == 0:
                self._advance(queue._replace(words=words[:0], last=False), 0, 0)  # compiling is no decoding
            while taken < len(words) or (queue.last and busy):
                start = time.perf_counter()
                taken, busy = self._advance(queue, taken, sweeps or self._sweeps_a_call)
                self.seconds += time.perf_counter() - start
                watch(first + taken - busy)
            first += len(words)

    def restart(self, frames: int, iterations: int, acceptance: Acceptance) -> None:
        """The scores of the last pass stay the caller's."""
        if iterations != self._iterations or acceptance is not self._plan.acceptance:
            self._make_plan(iterations, acceptance)
        _, by_attempt, posteriors, columns, only_wrong, history = self.scores
        posteriors = np.empty((frames, len(columns)), posteriors.dtype)
        self.scores = Scores(np.zeros(frames, OUTCOME), by_attempt, posteriors, columns, only_wrong, history)
        # Idle lanes were swept too, so all count as ended.
        self._lanes.clock[0] = 0, 0, (1 << len(self._lanes.records)) - 1, len(by_attempt) - 1

    def run(self, values: Singles, resumes: bool = False) -> None:
        """Decode frames whose words are unknown. If it `resumes`, its one frame goes on from what its lane holds."""
        queue, taken, busy = self._queue(values, np.empty((values.shape[1], 0), np.uint8), 0), int(resumes), 1
        if resumes:
            record, self._lanes.clock[0] = self._lanes.records[0], (0, 1, 0, 0)
            record["frame"] = record["sweeps"] = record["second_stage"] = record["standing"] = record["fresh"] = 0
            record["deficit"] = UNKNOWN
        self._runs += 1
        if self._runs == _RUNS_TO_BIND:
            self._kernel = bound(advance, *self._state, queue, 0, 0, self.scores)
        while busy or taken < len(queue.words):
            taken, busy = self._advance(queue, taken, self._sweeps_a_call)

    def succeed(self, earlier: "Batch", values: Singles) -> None:
        """Take in a lone frame that the `earlier` batch has worked on, so that it can be resumed here."""
        self._advance(self._queue(values, np.empty((1, 0), np.uint8), 0), 0, 0)
        self._lanes.records["withdraws"] = earlier._lanes.records["withdraws"]

    def state_of_first_frame(self) -> tuple[int, int]:
        """Its wrong message bits after the last sweep, and the attempt of its next."""
        errors = bit_errors(self._plan.is_message, self._plan.counts_erasures, self.memory.beliefs, self._lanes, 0)
        return errors, int(self._lanes.records["attempt"][0])

    def beliefs_of_first_frame(self) -> Beliefs:
        return self.memory.beliefs.reshape(len(self.memory.beliefs), -1)[: len(self._plan.is_message), 0].copy()

    def _make_plan(self, iterations: int, acceptance: Acceptance) -> None:
        frame_layout, receiver = self.frame_layout, self.receiver
        turns = frame_layout.turns(self._shortcuts and not receiver.cold_start, iterations)
        self._plan = Plan(
            values=frame_layout.values,
            tiles=frame_layout.layout.tiles,
            turns=turns,
            acceptance=acceptance,
            is_message=frame_layout.is_message,
            sweeps=sweeps_for(iterations, turns.order),
            first_stage=first_stage(receiver.decoding, iterations),
            stall=float(receiver.stall or 0),
            cold_start=receiver.cold_start,
            counts_erasures=self._counts_erasures,
        )
        self._state = self._plan, self.intake, self.memory, self.memory.demapper, self._lanes
        work = len(self._lanes.records) * int(turns.edges[0, -1] + turns.parity_edges[0])
        self._iterations, self._sweeps_a_call = iterations, 1 + _CALL_WORK // work

    def _queue(self, values: Singles, words: Bits, first: int) -> Queue:
        end, frames = first + len(words), len(self.scores.outcomes)
        fits = values.shape[:2] == (self.frame_layout.labels, len(words)) and values.shape[2] >= len(self.intake.flips)
        if not fits or words.shape[1] != self._lanes.words.shape[1] or end > frames:
            raise ValueError(f"a chunk of shapes {values.shape} and {words.shape} does not fit this batch")
        return Queue(np.ascontiguousarray(values), words, first, end == frames)

    def _advance(self, queue: Queue, taken: int, sweeps: int) -> tuple[int, int]:
        return (self._kernel or advance)(*self._state, queue, taken, sweeps, self.scores)

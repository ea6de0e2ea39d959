"""Decoding many frames that share a graph."""

import time
from collections.abc import Callable, Iterable

import numpy as np

from raptorsim.aliases import Bits, Singles
from raptorsim.decoder.frame_layout import FrameLayout
from raptorsim.decoder.kernels.intake import Queue, blank_intake
from raptorsim.decoder.kernels.lanes import CLOCK, IDLE, LANE, OUTCOME, Lanes, Plan, Scores, advance, bit_errors
from raptorsim.decoder.kernels.schedule import CALL_WORK, blank_memory
from raptorsim.decoder.kernels.stopping import Acceptance, survey_for
from raptorsim.decoder.kernels.tiles import Beliefs
from raptorsim.decoder.turns import sweeps_for
from raptorsim.model.options import first_stage
from raptorsim.model.receiver import Receiver

Chunk = tuple[Singles, Bits]


class Batch:
    """One pass over `frames` frames, which fills `scores`.

    With `shortcuts`, it holds odds and lets long rows take turns, each where that pays.
    With `counts_erasures`, an undecided bit is scored as wrong.
    """

    def __init__(
        self,
        frame_layout: FrameLayout,
        receiver: Receiver,
        acceptance: Acceptance,
        frames: int,
        posteriors: bool = False,
        shortcuts: bool = False,
        counts_erasures: bool = False,
    ) -> None:
        layout = frame_layout.layout
        shortcuts &= receiver.allows_shortcuts
        turns = frame_layout.turns(shortcuts and not receiver.cold_start, receiver.iterations)
        self._labels = frame_layout.labels
        self._plan = Plan(
            values=frame_layout.values,
            tiles=layout.tiles,
            turns=turns,
            acceptance=acceptance,
            is_message=frame_layout.is_message,
            sweeps=sweeps_for(receiver.iterations, turns.order),
            first_stage=first_stage(receiver.decoding, receiver.iterations),
            stall=float(receiver.stall or 0),
            cold_start=receiver.cold_start,
            counts_erasures=counts_erasures,
        )
        self._memory = blank_memory(layout, receiver, shortcuts and frame_layout.pays_in_odds(receiver))
        self._intake = blank_intake(frame_layout, self._memory.lt, self._memory.beliefs, receiver)
        lanes, clock = self._intake.table.shape[1], np.zeros(1, CLOCK)
        records, words = np.zeros(lanes, LANE), np.zeros((lanes, layout.n), np.uint8)
        records["frame"] = IDLE
        self._lanes = Lanes(records, clock, words, survey_for(self._memory.beliefs))
        self.scores = Scores(
            np.zeros(frames, OUTCOME),
            np.zeros((len(frame_layout.values), 2), np.int64),
            np.zeros((frames, layout.n * posteriors), self._memory.beliefs.dtype),
        )
        self.seconds = 0.0

    def decode(self, chunks: Iterable[Chunk], watch: Callable[[int], None], sweeps: int | None = None) -> None:
        """Chunks hold the values of a `Queue`, and the sent words of the parity code, of shape (frames, n).

        `watch` gets the number of frames that have ended, often, and at least once in that many `sweeps`.
        """
        plan, first, frames = self._plan, 0, len(self.scores.outcomes)
        work = len(self._lanes.records) * int(plan.turns.edges[0, -1] + plan.turns.parity_edges[0])
        sweeps = sweeps or 1 + CALL_WORK // work
        for values, words in chunks:
            fits = values.shape[:2] == (self._labels, len(words)) and values.shape[2] >= len(self._intake.flips)
            if not fits or words.shape[1] != len(plan.is_message) or first + len(words) > frames:
                raise ValueError(f"a chunk of shapes {values.shape} and {words.shape} does not fit this batch")
            queue = Queue(np.ascontiguousarray(values), words, first, first + len(words) == frames)
            if first == 0:
                self._advance(queue, 0, 0)  # compiles, which is no decoding time
                self.seconds = 0.0
            taken, busy = 0, 0
            while taken < len(words) or (queue.last and busy):
                taken = self._advance(queue, taken, sweeps)
                busy = int(np.count_nonzero(self._lanes.records["frame"] != IDLE))
                watch(first + taken - busy)
            first += len(words)

    def state_of_first_frame(self) -> tuple[int, int]:
        """Its wrong message bits after the last sweep, and the attempt of its next."""
        errors = bit_errors(self._plan.is_message, self._plan.counts_erasures, self._intake.table, self._lanes, 0)
        return errors, int(self._lanes.records["attempt"][0])

    def beliefs_of_first_frame(self) -> Beliefs:
        return self._intake.table[: len(self._plan.is_message), 0].copy()

    def _advance(self, queue: Queue, taken: int, sweeps: int) -> int:
        start, memory = time.perf_counter(), self._memory
        state = self._plan, self._intake, memory, memory.demapper, self._lanes
        taken = advance(*state, queue, taken, sweeps, self.scores)
        self.seconds += time.perf_counter() - start
        return taken

"""Decoding many frames that share a graph."""

import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Indices, Integers, Singles
from raptorsim.codec.effort import Effort
from raptorsim.codec.lanes import IDLE, LANE, OUTCOME, Lanes, Plan, Queue, advance, bit_errors
from raptorsim.codec.schedule import decoder_memory
from raptorsim.codec.stopping import CONFIDENT, DECIDED, survey_for
from raptorsim.codec.tiles import blank_beliefs, largest_factor, parity_checks, silent_checks, tiled
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows
from raptorsim.model.options import first_stage
from raptorsim.native.memory import LANES
from raptorsim.native.vector import WIDTH

_GROUP = WIDTH // LANES
# Edge updates in one call of the kernel: about a tenth of a second, after which a run can be stopped.
_CALL_WORK = 100_000_000

Chunk = tuple[Singles, Bits]


class BatchDecoder:
    """The read-only layout of one code. Threads share it, and each `Batch` has its own messages.

    `channel` says where received bits go: they are the outputs of these LT rows, or else these columns.
    `scrambler` was added to them. There is an attempt after each number of bits in `attempts`.
    """

    def __init__(
        self,
        code: ParityCode,
        channel: Rows | Indices,
        scrambler: Bits,
        attempts: Integers,
        effort: Effort,
    ) -> None:
        lt = channel if isinstance(channel, Rows) else Rows(np.zeros(1, np.int64), np.zeros(0, np.int32))
        self.lt, self.parity = tiled(lt, _GROUP, code.n), tiled(code.rows, _GROUP, code.n)
        self.schedule = effort.schedule
        if isinstance(channel, Rows):
            slots, edges, confidence = self.lt.slots, lt.indptr[attempts], CONFIDENT
            tiles = np.maximum.accumulate(slots)[attempts - 1].astype(np.int64) // _GROUP + 1
        else:
            slots, edges, confidence = channel, 0 * attempts, DECIDED
            tiles = edges
        self.plan = Plan(
            bits=attempts,
            edges=edges,
            tiles=tiles,
            slots=slots,
            signs=1 - 2 * scrambler.astype(np.int16),
            largest_factor=largest_factor(lt),
            parity=code.rows,
            is_message=np.bincount(code.message_columns, minlength=code.n).astype(np.uint8),
            iterations=effort.iterations,
            first_stage=first_stage(effort.decoding, effort.iterations),
            stall=float(effort.stall),
            confidence=confidence,
        )


class Batch:
    """One pass over `frames` frames. `outcomes` has an `OUTCOME` record for each.

    `errors_by_attempt` has the sum over frames of the bit errors after each attempt, and that of their squares.
    """

    def __init__(self, decoder: BatchDecoder, frames: int) -> None:
        self._plan = plan = decoder.plan
        lt, parity = silent_checks(decoder.lt), parity_checks(decoder.parity, _GROUP)
        n = len(plan.is_message)
        self._memory = decoder_memory(lt, parity, blank_beliefs(n, _GROUP), decoder.schedule, plan.first_stage > 0)
        survey, llrs = survey_for(self._memory.beliefs), np.zeros((LANES, len(plan.signs)), np.int16)
        words, decisions = np.zeros((LANES, n), np.uint8), survey.signs.view(np.uint16)
        self._lanes = Lanes(np.full(LANES, IDLE, LANE), llrs, words, survey, decisions)
        self.outcomes: NDArray[Any] = np.zeros(frames, OUTCOME)
        self.errors_by_attempt: Integers = np.zeros((len(plan.bits), 2), np.int64)
        self.seconds = 0.0

    def decode(self, chunks: Iterable[Chunk], watch: Callable[[int], None], sweeps: int | None = None) -> None:
        """Chunks hold LLRs of shape (frames, bits) and the sent words of the parity code, of shape (frames, n).

        `watch` gets the number of frames that have ended, often, and at least once in `sweeps` iterations.
        """
        plan, first = self._plan, 0
        sweeps = sweeps or 1 + _CALL_WORK // (LANES * (int(plan.edges[-1]) + len(plan.parity.indices)))
        for llrs, words in chunks:
            fits = llrs.shape[1] >= len(plan.signs) and words.shape == (
                len(llrs),
                len(plan.is_message),
            )
            if not fits or first + len(llrs) > len(self.outcomes):
                raise ValueError(f"a chunk of shapes {llrs.shape} and {words.shape} does not fit this batch")
            queue = Queue(llrs, words, first, first + len(llrs) == len(self.outcomes))
            if first == 0:
                self._advance(queue, 0, 0)  # compiles, which is no decoding time
                self.seconds = 0.0
            taken, busy = 0, 0
            while taken < len(llrs) or (queue.last and busy):
                taken = self._advance(queue, taken, sweeps)
                busy = int(np.count_nonzero(self._lanes.records["frame"] != IDLE))
                watch(first + taken - busy)
            first += len(llrs)

    def state_of_first_frame(self) -> tuple[int, int]:
        """Its wrong message bits after the last iteration, and the attempt of its next."""
        return bit_errors(self._plan, self._lanes, 0), int(self._lanes.records["attempt"][0])

    def _advance(self, queue: Queue, taken: int, sweeps: int) -> int:
        start = time.perf_counter()
        taken = advance(
            self._plan, self._memory, self._lanes, queue, taken, sweeps, self.outcomes, self.errors_by_attempt
        )
        self.seconds += time.perf_counter() - start
        return taken

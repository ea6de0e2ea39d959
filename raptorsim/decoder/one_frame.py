"""A user's lone frame, whose rows fill the vectors. Its messages are kept from one attempt to the next."""

from functools import partial
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Singles
from raptorsim.decoder.batch import Batch
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import CERTAIN, step_of
from raptorsim.decoder.kernels.beliefs import ODDS, as_llrs, decisions_of, in_form, largest_belief
from raptorsim.decoder.kernels.tiles import copy_messages
from raptorsim.decoder.receptions import Received
from raptorsim.decoder.result import DecodeResult
from raptorsim.decoder.setups import Setup, setup_for
from raptorsim.model.receiver import Receiver
from raptorsim.native.vector import WIDTH


class _Attempt(NamedTuple):
    setup: Setup
    batch: Batch
    received: Received
    gain: float


class OneFrame:
    def __init__(self, code: CodeGraph, receiver: Receiver) -> None:
        self._code, self._receiver = code, receiver
        self._last: _Attempt | None = None

    def __del__(self) -> None:
        if self._last:
            self._last.setup.take_back(self._last.batch)

    def decode(self, received: Received, gains: Singles, iterations: int) -> DecodeResult:
        """The LLRs have been multiplied by the one gain."""
        code, receiver, gain = self._code, self._receiver, gains.item()
        setup = setup_for(code, received, receiver, WIDTH)
        acceptance = setup.acceptance(code, received)
        # An interrupted attempt leaves nothing to go on from.
        last, self._last = self._last, None
        if last and last.setup is setup and last.received is received:
            batch, resumes = last.batch, not receiver.cold_start
            batch.restart(1, iterations, acceptance)
        else:
            batch = setup.lend(code, acceptance, 1, iterations, receiver.offset * gain)
            resumes = bool(last and last.gain == gain and _can_carry_over(last.batch, batch))
            if last and resumes:
                batch.succeed(last.batch, received.values)
                _carry_over(last.batch, batch)
            if last:
                last.setup.take_back(last.batch)
        batch.run(received.values, resumes)
        self._last = _Attempt(setup, batch, received, gain)
        outcome, beliefs = batch.scores.outcomes[0], batch.scores.posteriors[0]
        counts = bool(outcome["accepted"]), int(outcome["iterations"]), int(outcome["edge_updates"])
        return DecodeResult(
            counts[0], decisions_of(beliefs), *counts[1:], partial(as_llrs, beliefs, step_of(receiver), gain)
        )


def _can_carry_over(old: Batch, new: Batch) -> bool:
    before, now = old.frame_layout.layout, new.frame_layout.layout
    is_alike = old.memory.beliefs.dtype == new.memory.beliefs.dtype and bool(before.groups) == bool(now.groups)
    # Messages from before a cap on the factors could overflow the sums.
    is_safe = now.largest_factor == CERTAIN
    return is_alike and is_safe and not new.receiver.cold_start and bool(np.isin(before.numbers, now.numbers).all())


def _carry_over(old: Batch, new: Batch) -> None:
    """The rows that both have keep their messages, and the beliefs change as the columns' own LLRs have."""
    before, now, kept, memory = old.frame_layout.layout, new.frame_layout.layout, old.memory, new.memory
    slots = now.outputs.slots[np.searchsorted(now.numbers, before.numbers)]
    for messages in (memory.lt.messages, memory.parity.messages):
        messages.fill(in_form(0, messages.dtype))
    copy_messages(kept.lt, before.outputs.slots, memory.lt, slots)
    copy_messages(kept.parity, before.parity.slots, memory.parity, now.parity.slots)
    beliefs, held, direct = memory.beliefs[: now.n], kept.beliefs[: now.n].astype(float), old.intake.direct[: now.n]
    largest = largest_belief(beliefs.dtype)
    if beliefs.dtype == ODDS:
        beliefs[:] = np.clip(held * beliefs / direct, 1 / largest, largest)
    else:
        beliefs[:] = np.clip(held + beliefs - direct, -largest - 1, largest)
    if memory.odds and kept.odds:
        memory.odds.extrinsics[slots] = kept.odds.extrinsics[before.outputs.slots]

"""A user's batch of frames. One that has decoded stays so, and the others start afresh."""

from functools import partial

import numpy as np

from raptorsim.aliases import Floats, Integers, Singles
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import step_of
from raptorsim.decoder.kernels.beliefs import as_llrs, decisions_of
from raptorsim.decoder.kernels.intake import GROUP
from raptorsim.decoder.kernels.tiles import Beliefs
from raptorsim.decoder.receptions import Received
from raptorsim.decoder.result import DecodeResult
from raptorsim.decoder.setups import setup_for
from raptorsim.model.receiver import Receiver

# Frames that were decoded together, with the beliefs on their messages and their gains.
Part = tuple[Integers, Beliefs, Singles]


class ManyFrames:
    def __init__(self, code: CodeGraph, receiver: Receiver, frames: int) -> None:
        self._code, self._receiver = code, receiver
        self._accepted = np.zeros(frames, np.bool_)
        self._parts: list[Part] = []

    def decode(self, received: Received, gains: Singles, iterations: int) -> DecodeResult:
        """The LLRs of each frame have been multiplied by its gain."""
        code, is_waiting, offsets = self._code, ~self._accepted, self._receiver.offset * gains
        setup = setup_for(code, received, self._receiver, GROUP)
        used, updates = np.zeros((2, len(is_waiting)), np.int64)
        kept = [self._accepted[frames] for frames, _, _ in self._parts]
        self._parts = [(a[own], b[own], c[own]) for (a, b, c), own in zip(self._parts, kept, strict=True) if own.any()]
        for offset in set(offsets[is_waiting].tolist()):
            waiting = np.flatnonzero(is_waiting & (offsets == offset))
            batch = setup.lend(code, setup.acceptance(code, received), len(waiting), iterations, offset)
            batch.run(received.values if len(waiting) == len(used) else received.values[:, waiting])
            outcomes = batch.scores.outcomes
            self._parts.append((waiting, batch.scores.posteriors, gains[waiting]))
            setup.take_back(batch)
            self._accepted[waiting], used[waiting] = outcomes["accepted"], outcomes["iterations"]
            updates[waiting] = outcomes["edge_updates"]
        message = _in_order(self._parts, [decisions_of(beliefs) for _, beliefs, _ in self._parts])
        llrs = partial(_llrs, self._parts, step_of(self._receiver))
        return DecodeResult(self._accepted.copy(), message, used, updates, llrs)


def _llrs(parts: list[Part], step: float) -> Floats:
    return _in_order(parts, [as_llrs(beliefs, step, gains[:, None].astype(float)) for _, beliefs, gains in parts])


def _in_order(parts: list[Part], rows: list[Beliefs]) -> Beliefs:
    if len(parts) == 1:
        return rows[0]
    return np.concatenate(rows)[np.argsort(np.concatenate([frames for frames, _, _ in parts]))]

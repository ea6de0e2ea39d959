"""A user's frames through the batch decoder. One that has decoded stays so, and the others start afresh."""

from dataclasses import replace

import numpy as np

from raptorsim.aliases import Indices, Integers
from raptorsim.decoder.batch import Batch
from raptorsim.decoder.frame_layout import layout_for
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.intake import GROUP
from raptorsim.decoder.receptions import Received
from raptorsim.model.receiver import Receiver

# So small that only a fixed point ends an attempt early.
_STALL = 1e-5


class ManyFrames:
    _received: Received

    def __init__(self, code: CodeGraph, receiver: Receiver, frames: int) -> None:
        self._code, self._receiver = code, replace(receiver, stall=_STALL)
        self._accepted, self._posteriors = np.zeros(frames, np.int64), np.zeros((frames, code.n), np.int32)

    def take(self, received: Received) -> None:
        self._received = received

    def decode(self, iterations: int) -> tuple[Integers, Integers, Integers, Indices]:
        """For each frame: whether it has a word, this attempt's iterations and edge updates, and the beliefs."""
        waiting, values = np.flatnonzero(self._accepted == 0), self._received.values
        used, updates = np.zeros((2, len(self._accepted)), np.int64)
        if len(waiting):
            frame_layout = layout_for(self._code, self._received, GROUP)
            batch = Batch(frame_layout, replace(self._receiver, iterations=iterations), len(waiting), posteriors=True)
            values = values if len(waiting) == len(used) else values[:, waiting]
            batch.decode([(values, np.zeros((len(waiting), self._code.n), np.uint8))], lambda _: None)
            outcomes, _, self._posteriors[waiting] = batch.scores
            self._accepted[waiting], used[waiting] = outcomes["accepted"], outcomes["iterations"]
            updates[waiting] = outcomes["edge_updates"]
        return self._accepted, used, updates, self._posteriors

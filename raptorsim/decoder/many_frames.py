"""A user's frames through the batch decoder. One that has decoded stays so, and the others start afresh."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Floats, Integers, Singles
from raptorsim.decoder.batch import Batch
from raptorsim.decoder.frame_layout import acceptance_for, layout_for
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import step_of
from raptorsim.decoder.kernels.beliefs import as_llrs
from raptorsim.decoder.kernels.intake import GROUP
from raptorsim.decoder.kernels.tiles import Beliefs
from raptorsim.decoder.layout import Tiling
from raptorsim.decoder.receptions import Received
from raptorsim.model.receiver import Receiver

# So small that only a fixed point ends an attempt early.
_STALL = 1e-5


class ManyFrames:
    _received: Received
    _gains: Singles

    def __init__(self, code: CodeGraph, receiver: Receiver, frames: int) -> None:
        self._code, self._receiver = code, receiver.filled(stall=_STALL)
        self._accepted = np.zeros(frames, np.int64)
        # Frames, with the beliefs on their messages and their gains. LLRs take eight bytes, and are the caller's own.
        self._ended: list[tuple[Integers, Beliefs, Singles]] = []

    def take(self, received: Received, gains: Singles) -> None:
        """The LLRs of each frame have been multiplied by its gain."""
        self._received, self._gains = received, gains

    def decode(self, iterations: int) -> tuple[NDArray[np.bool_], Integers, Integers, Floats]:
        """For each frame: whether it has a word, this attempt's iterations and edge updates, and its message's LLRs."""
        code, received, is_waiting = self._code, self._received, self._accepted == 0
        used, updates = np.zeros((2, len(is_waiting)), np.int64)
        self._ended = [tuple(part[~is_waiting[ended[0]]] for part in ended) for ended in self._ended]  # type: ignore[misc]
        self._ended = [ended for ended in self._ended if len(ended[0])]
        offsets = self._receiver.offset * self._gains
        for offset in np.unique(offsets[is_waiting]):
            waiting = np.flatnonzero(is_waiting & (offsets == offset))
            receiver = replace(self._receiver, iterations=iterations, offset=float(offset))
            frame_layout = layout_for(code, received, Tiling.of(GROUP, receiver))
            acceptance = acceptance_for(code, receiver, frame_layout, received)
            batch = Batch(frame_layout, receiver, acceptance, len(waiting), posteriors=True, shortcuts=True)
            values = received.values if len(waiting) == len(used) else received.values[:, waiting]
            batch.decode([(values, np.zeros((len(waiting), code.n), np.uint8))], lambda _: None)
            outcomes, _, beliefs = batch.scores
            self._ended.append((waiting, beliefs[:, code.message_index], self._gains[waiting]))
            self._accepted[waiting], used[waiting] = outcomes["accepted"], outcomes["iterations"]
            updates[waiting] = outcomes["edge_updates"]
        return self._accepted > 0, used, updates, self._llrs()

    def _llrs(self) -> Floats:
        step = step_of(self._receiver)
        parts = [as_llrs(beliefs, step, gains[:, None].astype(float)) for _, beliefs, gains in self._ended]
        if len(parts) == 1:
            return parts[0]
        return np.concatenate(parts)[np.argsort(np.concatenate([frames for frames, _, _ in self._ended]))]

"""The step in a user's own decoder, which is not told the channel."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.decoder.acceptance import CONFIDENT_LLR
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.llr_range import fitted
from raptorsim.decoder.near_ml.erasures import Elimination, check_erasure_size
from raptorsim.decoder.near_ml.ordered import OrderedStatistics, check_size, searches_every_frame
from raptorsim.decoder.receptions import Received
from raptorsim.model.receiver import Receiver

Result = TypeVar("Result", bound=Any)

# The size of a message's LLRs where it is no likelier than a rival. Their signs still give its bits.
_FAINT = 0.001
# By a bit's value, which may be undetermined.
_ERASURE_LLRS = np.array([60.0, -60.0, 0.0])


class Retry:
    """A frame whose LLRs are all 0 or confident has only erasures. One that has succeeded in a batch stays so."""

    def __init__(self, code: CodeGraph, order: int) -> None:
        self._code, self._order = code, order
        self._kept: dict[int, Floats] = {}

    def improved(self, result: Result, received: Received) -> Result:
        """The `DecodeResult` of belief propagation, for one frame or a batch, after this step."""
        code, k, values = self._code, len(self._code.message_columns), received.values
        success = np.array(result.success, ndmin=1)
        candidates, inactivations = np.zeros((2, len(success)), np.int64)
        is_hard = ((values[0] == 0) | (np.abs(values[0]) >= CONFIDENT_LLR)).all(axis=1) & (received.members is None)
        check_erasure_size(code.k) if is_hard.all() else check_size(k, len(received.positions), self._order)
        is_due = ~success | (~is_hard & searches_every_frame(k, len(received.positions)))
        llrs = np.array(result.llrs, ndmin=2)
        for frame, kept in self._kept.items():
            success[frame], is_due[frame], llrs[frame] = True, False, kept
        layout = code, received.positions.astype(np.int64).tobytes()
        if len(frames := np.flatnonzero(is_due & is_hard)):
            found = _elimination(*layout).decode(values[0, frames], np.array([values.shape[2]]))
            inactivations[frames], solved = found.inactivations, frames[found.is_consistent]
            llrs[solved], is_due[solved] = _ERASURE_LLRS[found.values[found.is_consistent]], False
            success[solved] = llrs[solved].all(axis=1)
        if len(frames := np.flatnonzero(is_due)):
            check_size(k, len(received.positions), self._order)
            members = None if received.members is None else tuple(map(tuple, received.members.tolist()))
            own = values[:, frames] if members else fitted(values[0, frames], code.k, Receiver())[0][None]
            guesses = (llrs[frames] < 0).view(np.uint8)
            chosen = _ordered(*layout, members, self._order).decode(own, own.shape[2], guesses)
            stands = success[frames] & (chosen.messages == guesses).all(axis=1)
            sizes = np.maximum(chosen.margins, _FAINT)[:, None]
            llrs[frames[~stands]] = np.where(chosen.messages, -sizes, sizes)[~stands]
            success[frames], candidates[frames] = stands | (chosen.margins >= CONFIDENT_LLR), chosen.candidates
        changes = {"success": success, "message": (llrs < 0).view(np.uint8), "llrs": llrs}
        changes |= {"candidates": candidates, "inactivations": inactivations}
        if np.ndim(result.success):
            self._kept |= {frame: llrs[frame].copy() for frame in np.flatnonzero(success) if frame not in self._kept}
            return replace(result, **changes)
        return replace(result, **{name: own[0] if own.ndim > 1 else own.item() for name, own in changes.items()})


def _sent(code: CodeGraph, positions: bytes) -> tuple[Integers, Any]:
    places = np.frombuffer(positions, np.int64)
    return code.bits_at(places), code.scrambler_at(places)


# Frames mostly arrive alike, and laying one out costs more than decoding it.
@lru_cache(maxsize=1)
def _elimination(code: CodeGraph, positions: bytes) -> Elimination:
    return Elimination(code, *_sent(code, positions))


@lru_cache(maxsize=1)
def _ordered(code: CodeGraph, positions: bytes, members: Any, order: int) -> OrderedStatistics:
    return OrderedStatistics(code, *_sent(code, positions), members and np.array(members, np.int32), order)

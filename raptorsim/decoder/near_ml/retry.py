"""The step in a user's own decoder, which is not told the channel."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from raptorsim.decoder.acceptance import CONFIDENT_LLR
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.llr_range import fitted
from raptorsim.decoder.near_ml.erasures import Elimination, check_erasure_size
from raptorsim.decoder.near_ml.ordered import OrderedStatistics, check_size, searches_every_frame
from raptorsim.decoder.receptions import Received
from raptorsim.decoder.result import DecodeResult
from raptorsim.model.receiver import Receiver

# The size of a message's LLRs where it is no likelier than a rival. Their signs still give its bits.
_FAINT = 0.001
# By a bit's value, which may be undetermined.
_ERASURE_LLRS = np.array([60.0, -60.0, 0.0])


class Retry:
    """A frame whose LLRs are all 0 or confident has only erasures. One that has succeeded in a batch stays so."""

    def __init__(self, code: CodeGraph, order: int) -> None:
        self._code, self._order = code, order
        self._kept, self._kept_llrs = np.zeros(0, np.int64), np.zeros((0, len(code.message_columns)))

    def improved(self, result: DecodeResult, received: Received) -> DecodeResult:
        code, (positions, values, members), k = self._code, received, len(self._code.message_columns)
        is_hard = ((values[0] == 0) | (np.abs(values[0]) >= CONFIDENT_LLR)).all(axis=1) & (members is None)
        if not is_hard.all():
            check_size(k, len(positions), self._order)
        success, llrs = np.array(result.success, ndmin=1), np.array(result.llrs, ndmin=2)
        candidates, inactivations = np.zeros((2, len(success)), np.int64)
        is_due = ~success | (~is_hard & searches_every_frame(k, len(positions)))
        success[self._kept], is_due[self._kept], llrs[self._kept] = True, False, self._kept_llrs
        key = positions.astype(np.int64).tobytes()
        if len(frames := np.flatnonzero(is_due & is_hard)):
            found = _elimination(code, key).decode(values[0, frames], np.array([len(positions)]))
            inactivations[frames], solved = found.inactivations, frames[found.is_consistent]
            llrs[solved], is_due[solved] = _ERASURE_LLRS[found.values[found.is_consistent]], False
            success[solved] = llrs[solved].all(axis=1)
        if len(frames := np.flatnonzero(is_due)):
            groups = None if members is None else tuple(map(tuple, members.tolist()))
            own = values[:, frames] if groups else fitted(values[0, frames], code.k, Receiver())[0][None]
            guesses = (llrs[frames] < 0).view(np.uint8)
            messages, margins, candidates[frames] = _ordered(code, key, groups, self._order).decode(own, guesses)
            stands = success[frames] & (messages == guesses).all(axis=1)
            llrs[frames[~stands]] = (np.maximum(margins, _FAINT)[:, None] * (1.0 - 2 * messages))[~stands]
            success[frames] = stands | (margins >= CONFIDENT_LLR)
        changes: dict[str, Any] = {"success": success, "message": (llrs < 0).view(np.uint8), "llrs": llrs}
        changes |= {"candidates": candidates, "inactivations": inactivations}
        if not np.ndim(result.success):
            return replace(result, **{name: own[0] if own.ndim > 1 else own.item() for name, own in changes.items()})
        self._kept, self._kept_llrs = np.flatnonzero(success), llrs[success]
        return replace(result, **changes)


# Frames mostly arrive alike, and laying one out costs more than decoding it.
@lru_cache(maxsize=1)
def _elimination(code: CodeGraph, key: bytes) -> Elimination:
    check_erasure_size(code.k)
    return Elimination(
        code, code.bits_at(positions := np.frombuffer(key, np.int64).copy()), code.scrambler_at(positions)
    )


@lru_cache(maxsize=1)
def _ordered(code: CodeGraph, key: bytes, groups: Any, order: int) -> OrderedStatistics:
    check_size(len(code.message_columns), len(positions := np.frombuffer(key, np.int64).copy()), order)
    members = groups and np.array(groups, np.int32)
    return OrderedStatistics(code, code.bits_at(positions), code.scrambler_at(positions), members, order)

"""A user's LLRs, brought into the decoder's range with their order kept.

Clipping alone would make equals of a receiver's 8-bit values. A frame whose bulk is too large is scaled down, which
changes little: on large LLRs the exact rule is min-sum, and that knows no scale. A frame with many weak LLRs is a true
one of a good channel, and stays as it is but for its largest, which are pressed together.
"""

import logging
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Singles
from raptorsim.decoder.kernels.arithmetic import CERTAIN, UNIT, largest_of, step_of
from raptorsim.errors import InputError
from raptorsim.model.receiver import Receiver
from raptorsim.native.jit import lean_kernel

# Larger LLRs are cut to this, so that opposite infinities add to 0.
_INFINITE = np.float32(1e30)
_LARGEST = np.float32(CERTAIN * UNIT)
_KNEE = np.float32(16)
# Scaling leaves the weak LLRs at least half of this size. The exact rule suffers if it is told too little.
_WEAK, _WEAK_FOR_MIN_SUM = 8.0, 2.0
_SAMPLE = 1024

_log = logging.getLogger(__name__)


def limited(llrs: NDArray[Any]) -> Singles:
    """A finite copy, of shape (frames, bits)."""
    values = np.empty(llrs.shape, np.float32)
    if _copy(np.ascontiguousarray(llrs, np.float32 if llrs.itemsize <= 4 else float), values):
        raise InputError(f"llrs has a NaN at index {np.isnan(llrs).argmax()}")
    return values


@lean_kernel
def _copy(llrs: NDArray[Any], copy: Singles) -> int:
    """Tells whether there is a NaN."""
    nans = np.int32(0)
    for frame in range(len(llrs)):
        for bit in range(llrs.shape[1]):
            llr = np.float32(llrs[frame, bit])
            copy[frame, bit], nans = min(max(llr, -_INFINITE), _INFINITE), np.int32(nans | (llr != llr))
    return nans  # type: ignore[return-value]


@lean_kernel
def count_past(llrs: Singles, size: float) -> int:
    """The LLRs of a larger size."""
    count = np.int32(0)
    for bit in range(len(llrs)):
        count = np.int32(count + (abs(llrs[bit]) > np.float32(size)))
    return count  # type: ignore[return-value]


def fitted(llrs: Singles, k: int, receiver: Receiver) -> tuple[Singles, Singles]:
    """Of shape (frames, bits), with the power of 2 that each frame was multiplied by. A quantiser keeps its step."""
    gains = np.array([1] * len(llrs), np.float32)
    if receiver.is_quantised:
        _note_saturation(llrs[0, :_SAMPLE], largest_of(receiver) * step_of(receiver), receiver.bits)
    elif count_past(llrs.ravel(), float(_LARGEST)):
        llrs = llrs.copy()
        for frame in np.flatnonzero(np.abs(llrs).max(axis=1) > _LARGEST):
            gains[frame] = _fit(llrs[frame], k, receiver.rule == "min-sum")
    return llrs, gains


def _note_saturation(llrs: Singles, largest: float, bits: int) -> None:
    # True LLRs that large come with hardly a weak one.
    if count_past(llrs, 2 * largest) > len(llrs) / 2 and count_past(llrs, 0.0) - count_past(
        llrs, largest / 2
    ) > 0.02 * len(llrs):
        _log.warning("most LLRs saturate at %g, the largest in %d bits: give them as log P(0) / P(1)", largest, bits)


def _fit(llrs: Singles, k: int, is_min_sum: bool) -> float:
    sizes = np.abs(llrs)
    finite = sizes if sizes.min() > 0 and sizes.max() < _INFINITE / 2 else sizes[(sizes > 0) & (sizes < _INFINITE / 2)]
    if not len(finite) or finite.min() == (top := finite.max()):
        return 1.0  # hard decisions have no order to lose
    # The code could do without this many bits, with as many again to spare.
    weak, rank, gain = _WEAK_FOR_MIN_SUM if is_min_sum else _WEAK, max(0, int(np.count_nonzero(sizes)) - k) // 2, 1.0
    if top > _LARGEST and np.count_nonzero(finite <= weak) <= rank:
        ranks = min(rank, len(finite) - 1), len(finite) - 1 - (0 if is_min_sum else len(finite) // 10)
        low, high = np.partition(finite, ranks)[list(ranks)]
        gain = min(1.0, 2.0 ** math.floor(math.log2(max(_LARGEST / high, weak / low))))
        llrs *= np.float32(gain)
    if top * gain > _LARGEST:
        bent = np.flatnonzero(sizes > _KNEE / gain)
        share = (1 - _KNEE / gain / sizes[bent]) / (1 - _KNEE / gain / top)
        llrs[bent] = np.copysign(_KNEE + (_LARGEST - _KNEE) * share, llrs[bent])
    return gain

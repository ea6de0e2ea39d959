"""A user's LLRs, brought into the decoder's range with their order kept.

Clipping alone would make equals of a receiver's 8-bit values. A frame whose bulk is too large is scaled down, which
changes little: on large LLRs the exact rule is min-sum, and that knows no scale. A frame with many weak LLRs is a true
one of a good channel, and stays as it is but for its largest, which are pressed together.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Singles
from raptorsim.decoder.kernels.arithmetic import CERTAIN, UNIT
from raptorsim.model.receiver import Receiver
from raptorsim.native.jit import lean_kernel

# Larger LLRs are cut to this, so that opposite infinities add to 0.
_INFINITE = np.float32(1e30)
_LARGEST = np.float32(CERTAIN * UNIT)
_KNEE = np.float32(16)
# Scaling leaves the weak LLRs at least half of this size. The exact rule suffers if it is told too little.
_WEAK, _WEAK_FOR_MIN_SUM = 8.0, 2.0


def limited(llrs: NDArray[Any]) -> Singles:
    """A finite copy."""
    with np.errstate(over="ignore"):
        values = llrs.astype(np.float32, order="C")
    _limit(values.reshape(-1))
    return values


@lean_kernel
def _limit(llrs: Singles) -> None:
    for index in range(len(llrs)):
        llrs[index] = min(max(llrs[index], -_INFINITE), _INFINITE)


def fitted(llrs: Singles, k: int, receiver: Receiver) -> tuple[Singles, Singles]:
    """Of shape (frames, bits), with the power of 2 that each frame was multiplied by. A quantiser keeps its step."""
    gains = np.ones(len(llrs), np.float32)
    if receiver.is_quantised or not llrs.size:
        return llrs, gains
    large = np.flatnonzero(np.maximum(llrs.max(axis=1), -llrs.min(axis=1)) > _LARGEST)
    llrs = llrs.copy() if len(large) else llrs
    for frame in large:
        gains[frame] = _fit(llrs[frame], k, receiver.rule == "min-sum")
    return llrs, gains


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

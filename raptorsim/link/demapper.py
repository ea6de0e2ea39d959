"""The exact APP demapper of one real axis, in the log domain."""

import numpy as np
from numpy.typing import NDArray

from raptorsim.native.elementary import exp_of_negative, log
from raptorsim.native.jit import kernel

Floats = NDArray[np.float64]


@kernel
def demap_axis(matched: Floats, power: Floats, n0: float, amplitudes: Floats, llrs: Floats) -> None:
    """Fill `llrs`, of shape (levels, samples), with log P(0) / P(1).

    For y = h a + noise, `matched` is one axis of conj(h) y and `power` is |h|^2. The likelihood of the
    amplitude a is then proportional to exp(a (2 matched - a power) / N0).
    """
    levels, samples = llrs.shape
    scale = min(1 / n0, 1e300)
    if levels == 1:
        for i in range(samples):
            llrs[0, i] = 4 * amplitudes[0] * matched[i] * scale
        return
    best, total = np.empty((2, samples)), np.empty((2, samples))
    for level in range(levels):
        # Each bit value has its own reference point, so neither sum can underflow.
        for i in range(samples):
            best[0, i] = best[1, i] = -np.inf
            total[0, i] = total[1, i] = 0.0
        for point in range(len(amplitudes)):
            a, top = amplitudes[point], best[(point >> (levels - 1 - level)) & 1]
            for i in range(samples):
                top[i] = max(top[i], a * (2 * matched[i] - a * power[i]))
        for point in range(len(amplitudes)):
            bit = (point >> (levels - 1 - level)) & 1
            a, top, sums = amplitudes[point], best[bit], total[bit]
            for i in range(samples):
                sums[i] += exp_of_negative((a * (2 * matched[i] - a * power[i]) - top[i]) * scale)
        for i in range(samples):
            llrs[level, i] = (best[0, i] - best[1, i]) * scale + log(total[0, i] / total[1, i])

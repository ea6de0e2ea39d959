"""The exact APP demapper of one real axis, in the log domain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Floats, Singles
from raptorsim.native.elementary import exp, log
from raptorsim.native.jit import helper, kernel

Reals = NDArray[np.floating[Any]]

_SAFE_EXPONENT = 600.0
# Stands for an infinite LLR. Sums of a few stay finite.
HUGE_LLR = 1e300


def extrinsic_llrs(metrics: Floats, priors: Floats) -> Floats:
    """From log likelihoods of shape (labels, samples) and LLRs of shape (levels, samples), to the latter shape."""
    levels = len(priors)
    signs = 1 - 2 * ((np.arange(len(metrics)) >> np.arange(levels)[::-1, None]) & 1)
    # Only labels that go against a prior pay for it, so that a huge one does not drown the metrics of the rest.
    costs = np.minimum(signs[:, :, None] * np.clip(priors, -HUGE_LLR, HUGE_LLR)[:, None], 0)
    llrs = np.empty(priors.shape)
    for level, sign in enumerate(signs):
        total = metrics + np.delete(costs, level, axis=0).sum(axis=0)
        llrs[level] = np.logaddexp.reduce(total[sign > 0]) - np.logaddexp.reduce(total[sign < 0])
    return llrs


@kernel
def demap_axis(matched: Floats, power: Floats, n0: float, amplitudes: Floats, llrs: Reals) -> None:
    """Fill `llrs`, of shape (levels, samples), with log P(0) / P(1).

    For y = h a + noise, `matched` is one axis of conj(h) y and `power` is |h|^2. The likelihood of the
    amplitude a is then proportional to exp(a (2 matched - a power) / N0).

    float64 LLRs are exact at any size. float32 LLRs cost a third as much and level off above 60, far past
    the largest that a decoder takes.
    """
    levels, samples = llrs.shape
    scale = min(1 / n0, 1e300)
    if levels == 1:
        for i in range(samples):
            llrs[0, i] = 4 * amplitudes[0] * matched[i] * scale
        return
    best, total = np.empty((2, samples)), np.empty((2, samples), llrs.dtype)
    weights = np.empty((len(amplitudes), samples), llrs.dtype)
    # Likelihoods relative to the best point serve all levels, unless some could underflow.
    # Then each value of each bit has a reference point of its own.
    reach, risky = 0.0, 0
    for point in range(len(amplitudes)):  # numpy's max takes a second to compile
        reach = max(reach, abs(amplitudes[point]))
    for i in range(samples if llrs.itemsize == 8 else 0):
        risky += reach * (4 * abs(matched[i]) + reach * power[i]) * scale > _SAFE_EXPONENT
    for level in range(levels):
        shift = levels - 1 - level
        if risky or level == 0:
            _weigh(matched, power, scale, amplitudes, shift if risky else levels, best, weights)
        for i in range(samples):
            total[0, i] = total[1, i] = 0.0
        for point in range(len(amplitudes)):
            sums, own = total[(point >> shift) & 1], weights[point]
            for i in range(samples):
                sums[i] += own[i]
        for i in range(samples):
            llrs[level, i] = log(total[0, i] / total[1, i])
        for i in range(samples if risky else 0):
            llrs[level, i] += (best[0, i] - best[1, i]) * scale


@kernel
def weigh_points(matched: Floats, power: Floats, n0: float, amplitudes: Floats, likelihoods: Singles) -> None:
    """Fill `likelihoods`, of shape (points, samples), relative to each sample's best point."""
    no_bit = 16
    _weigh(matched, power, min(1 / n0, 1e300), amplitudes, no_bit, np.empty((2, likelihoods.shape[1])), likelihoods)


@helper
def _weigh(
    matched: Floats, power: Floats, scale: float, amplitudes: Floats, shift: int, best: Floats, weights: Reals
) -> None:
    """Each point's likelihood, relative to the `best` of the points that share the bit `shift` of its label."""
    samples = weights.shape[1]
    for i in range(samples):
        best[0, i] = best[1, i] = -np.inf
    for point in range(len(amplitudes)):
        a, top = amplitudes[point], best[(point >> shift) & 1]
        for i in range(samples):
            top[i] = max(top[i], a * (2 * matched[i] - a * power[i]))
    for point in range(len(amplitudes)):
        a, top, own = amplitudes[point], best[(point >> shift) & 1], weights[point]
        for i in range(samples):
            own[i] = (a * (2 * matched[i] - a * power[i]) - top[i]) * scale
        for i in range(samples):
            own[i] = exp(own[i])

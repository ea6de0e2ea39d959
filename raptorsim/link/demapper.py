"""From what was received to the LLRs of a group's bits, or to the likelihoods of its labels.

For y = h a + noise, the likelihood of the point a is proportional to exp((2 Re(conj(a) m) - |a|^2 p) / N0), where
m = conj(h) y is `matched` and p = |h|^2 is `power`. `matched` has one row on an axis, and two in the plane.
Points that are not sent equally often are weighed by their probabilities, in LLRs and likelihoods alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Floats, Singles
from raptorsim.link.constellation import Constellation
from raptorsim.native.elementary import exp, log
from raptorsim.native.jit import kernel, lean_helper, typed_helper

Reals = NDArray[np.floating[Any]]
Points = NDArray[np.inexact[Any]]

DEMAPPERS = ("exact", "max-log")
# Stands for an infinite LLR. Sums of a few stay finite.
HUGE_LLR = 1e300

_HUGE_SINGLE = 1e30
_SAFE_EXPONENT = 600.0
# Likelihoods handled at a time, so that they stay in the first-level cache.
_AT_ONCE = 4096


@dataclass(frozen=True)
class DemapRule:
    """Max-log keeps the largest term of each sum. The SNR is taken for `snr_error` dB higher than it is."""

    max_log: bool = False
    snr_error: float = 0.0

    def scale(self, n0: float) -> float:
        """What the receiver takes for 1 / N0."""
        return min(10 ** (self.snr_error / 10) / n0, HUGE_LLR)


EXACT = DemapRule()


def log_priors(constellation: Constellation) -> Floats | None:
    """Of a group's labels, as the kernels take them. None if all are equal."""
    if constellation.probabilities is None:
        return None
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(constellation.group_probabilities), -HUGE_LLR)


def llrs_of(
    constellation: Constellation,
    y: NDArray[Any],
    gain: ArrayLike,
    n0: ArrayLike,
    rule: DemapRule = EXACT,
    dtype: Any = np.float32,
) -> NDArray[Any]:
    """From finite `y` of shape (..., symbols), to which `gain` and `n0` broadcast, to shape (..., bits)."""
    matched, power, scale = _matched(constellation, y, gain, n0, rule)
    llrs = np.empty((constellation.levels, len(power)), dtype)
    max_log = rule.max_log if dtype is np.float64 else rule.max_log or None
    demap(matched, power, scale, constellation.amplitudes, max_log, llrs, log_priors(constellation))
    by_symbol = llrs.reshape(len(llrs), -1, constellation.axes).swapaxes(0, 1)
    return by_symbol.reshape(*y.shape[:-1], y.shape[-1] * constellation.bits_per_symbol)


def likelihoods_of(
    constellation: Constellation,
    y: NDArray[Any],
    gain: ArrayLike,
    n0: ArrayLike,
    rule: DemapRule = EXACT,
) -> Singles:
    """As `llrs_of`, but to shape (labels, ..., groups). The largest of each group is 1."""
    matched, power, scale = _matched(constellation, y, gain, n0, rule)
    likelihoods = np.empty((len(constellation.amplitudes), len(power)), np.float32)
    weigh_points(matched, power, scale, constellation.amplitudes, likelihoods, 0, log_priors(constellation))
    return likelihoods.reshape(len(likelihoods), *y.shape[:-1], y.shape[-1] * constellation.axes)


def log_likelihoods_of(constellation: Constellation, y: NDArray[Any], gain: ArrayLike, n0: ArrayLike) -> Floats:
    """The logarithms of `likelihoods_of` in float64, of shape (labels, groups)."""
    matched, power, scale = _matched(constellation, y, gain, n0, EXACT)
    points = constellation.amplitudes[:, None]
    metrics = sum(a * (2 * part - a * power) for a, part in zip((points.real, points.imag), matched, strict=False))
    with np.errstate(over="ignore"):
        logs: Floats = np.maximum((metrics - np.max(metrics, axis=0)) * scale, -HUGE_LLR)
    if (priors := log_priors(constellation)) is not None:
        logs += priors[:, None]
        logs -= logs.max(axis=0)
    return logs


def extrinsic_llrs(metrics: Floats, priors: Floats, max_log: bool = False) -> Floats:
    """From log likelihoods of shape (labels, samples) and LLRs of shape (levels, samples), to the latter shape."""
    levels, add = len(priors), np.maximum if max_log else np.logaddexp
    signs = 1 - 2 * ((np.arange(len(metrics)) >> np.arange(levels)[::-1, None]) & 1)
    # Only labels that go against a prior pay for it, so that a huge one does not drown the metrics of the rest.
    costs = np.minimum(signs[:, :, None] * np.clip(priors, -HUGE_LLR, HUGE_LLR)[:, None], 0)
    llrs = np.empty(priors.shape)
    for level, sign in enumerate(signs):
        total = metrics + np.delete(costs, level, axis=0).sum(axis=0)
        llrs[level] = add.reduce(total[sign > 0]) - add.reduce(total[sign < 0])
    return llrs


def _matched(
    constellation: Constellation, y: NDArray[Any], gain: ArrayLike, n0: ArrayLike, rule: DemapRule
) -> tuple[Floats, Floats, float]:
    """`matched` and `power` of each group, and the scale. Noise that varies is taken into the first two."""
    least = float(np.min(n0, initial=np.inf))
    weight = np.conj(gain) * (least / np.asarray(n0, float))
    parts = np.array(weight * y, np.complex128, order="C").reshape(-1, 1).view(float)
    matched = parts.T if constellation.is_planar else parts[:, : constellation.axes].reshape(1, -1)
    power = np.broadcast_to((weight * gain).real, y.shape).repeat(constellation.axes)
    return np.ascontiguousarray(matched), power.astype(float, copy=False), rule.scale(least)


@kernel
def demap(
    matched: Floats,
    power: Floats,
    scale: float,
    amplitudes: Points,
    max_log: bool | None,
    llrs: Reals,
    priors: Floats | None = None,
) -> None:
    """Fill `llrs`, of shape (levels, samples), with log P(0) / P(1). `scale` is 1 / N0, and `priors` are logarithms.

    float64 LLRs are exact at any size. float32 LLRs cost a third as much, and exact ones level off above 60, far past
    the largest that a decoder takes. For those `max_log` is None and not False, which saves a second of compilation.
    """
    levels, samples = llrs.shape
    if levels == 1:
        zero, one, real, imag, only = amplitudes[0], amplitudes[1], matched[0], matched[-1], llrs[0]
        for i in range(samples):
            only[i] = _lead(zero, one, real[i], imag[i], power[i]) * scale
        if priors is not None:
            for i in range(samples):
                only[i] += priors[0] - priors[1]
        return
    step = max(32, _AT_ONCE // max(8, len(amplitudes)))
    best, total = np.empty(step), np.empty((4, step), llrs.dtype)
    weights = np.empty((len(amplitudes), step), llrs.dtype)
    for first in range(0, samples, step):
        size = min(step, samples - first)
        if levels == 2 and llrs.itemsize == 4 and priors is None:
            _two_levels(matched, power, first, size, scale, amplitudes, max_log, weights, llrs)
            continue
        _log_weights(matched, power, first, size, scale, amplitudes, best, weights, 0)
        if priors is not None:
            _add_priors(priors, size, best, weights, 0)
        if max_log is not None:  # noqa: SIM102
            if max_log or _could_underflow(weights, size):
                _by_largest_terms(weights, size, not max_log, total, llrs, first)
                continue
        _exponentiate(weights, 0, size)
        _marginals(weights, size, total, llrs, first)


@kernel
def weigh_points(
    matched: Floats,
    power: Floats,
    scale: float,
    amplitudes: Points,
    likelihoods: Singles,
    start: int,
    priors: Floats | None,
) -> None:
    """Fill `likelihoods`, of shape (points, samples), from `start` on, relative to each sample's best point."""
    best = np.empty(512)
    for first in range(0, len(power), len(best)):
        size = min(len(best), len(power) - first)
        _log_weights(matched, power, first, size, scale, amplitudes, best, likelihoods, start + first)
        if priors is not None:
            _add_priors(priors, size, best, likelihoods, start + first)
        _exponentiate(likelihoods, start + first, size)


@typed_helper
def _metric(number: Any) -> Callable[..., float]:
    if number is np.complex128:
        return lambda a, real, imag, p: a.real * (2 * real - a.real * p) + a.imag * (2 * imag - a.imag * p)
    return lambda a, real, _, p: a * (2 * real - a * p)


@typed_helper
def _lead(number: Any) -> Callable[..., float]:
    """The metric of `a` less that of `b`."""
    if number is np.complex128:
        return lambda a, b, real, imag, p: _metric(a, real, imag, p) - _metric(b, real, imag, p)
    return lambda a, b, real, _, p: (a - b) * (2 * real - (a + b) * p)


@lean_helper
def _log_weights(
    matched: Floats,
    powers: Floats,
    first: int,
    size: int,
    scale: float,
    amplitudes: Points,
    best: Floats,
    weights: Reals,
    start: int,
) -> None:
    """Of `size` samples from `first`, relative to the best point, into the columns of `weights` from `start`."""
    real, imag, power = matched[0, first:], matched[-1, first:], powers[first:]
    lowest = -HUGE_LLR if weights.itemsize == 8 else -_HUGE_SINGLE
    for i in range(size):
        best[i] = -np.inf
    for point in range(0, len(amplitudes), 2):
        a, b = amplitudes[point], amplitudes[point + 1]
        # With one point at a time, LLVM would use a masked store, which is slow on AMD's CPUs.
        for i in range(size):
            best[i] = max(max(best[i], _metric(a, real[i], imag[i], power[i])), _metric(b, real[i], imag[i], power[i]))
    for point in range(len(amplitudes)):
        a, own = amplitudes[point], weights[point, start:]
        for i in range(size):
            own[i] = max((_metric(a, real[i], imag[i], power[i]) - best[i]) * scale, lowest)


@lean_helper
def _add_priors(priors: Floats, size: int, best: Floats, weights: Reals, start: int) -> None:
    """To what `_log_weights` gave, which stays relative to the best point."""
    lowest = -HUGE_LLR if weights.itemsize == 8 else -_HUGE_SINGLE
    for i in range(size):
        best[i] = -np.inf
    for point in range(0, len(priors), 2):
        a, b, of_a, of_b = priors[point], priors[point + 1], weights[point, start:], weights[point + 1, start:]
        for i in range(size):
            best[i] = max(max(best[i], of_a[i] + a), of_b[i] + b)
    for point in range(len(priors)):
        a, own = priors[point], weights[point, start:]
        for i in range(size):
            own[i] = max(own[i] + a - best[i], lowest)


@lean_helper
def _two_levels(
    matched: Floats,
    powers: Floats,
    first: int,
    size: int,
    scale: float,
    amplitudes: Points,
    max_log: bool | None,
    weights: Reals,
    llrs: Reals,
) -> None:
    """The same numbers as `_log_weights` and `_marginals` give, twice as fast, since four points fit the registers."""
    real, imag, power = matched[0, first:], matched[-1, first:], powers[first:]
    a, b, c, d = amplitudes[0], amplitudes[1], amplitudes[2], amplitudes[3]
    w00, w01, w10, w11 = weights[0], weights[1], weights[2], weights[3]
    strong, weak = llrs[0, first:], llrs[1, first:]
    for i in range(size):
        x, y, p = real[i], imag[i], power[i]
        m00, m01, m10, m11 = _metric(a, x, y, p), _metric(b, x, y, p), _metric(c, x, y, p), _metric(d, x, y, p)
        best = max(max(m00, m01), max(m10, m11))
        w00[i], w01[i] = (m00 - best) * scale, (m01 - best) * scale
        w10[i], w11[i] = (m10 - best) * scale, (m11 - best) * scale
    if max_log is not None:
        lowest = np.float32(-_HUGE_SINGLE)
        for i in range(size):
            strong[i] = max(max(w00[i], w01[i]), lowest) - max(max(w10[i], w11[i]), lowest)
            weak[i] = max(max(w00[i], w10[i]), lowest) - max(max(w01[i], w11[i]), lowest)
        return
    _exponentiate(weights, 0, size)
    for i in range(size):
        p00, p01, p10, p11 = w00[i], w01[i], w10[i], w11[i]
        strong[i], weak[i] = log((p00 + p01) / (p10 + p11)), log((p00 + p10) / (p01 + p11))


@lean_helper
def _exponentiate(weights: Reals, start: int, size: int) -> None:
    # Two rows at a time hide each other's latency.
    for point in range(0, len(weights), 2):
        a, b = weights[point, start:], weights[point + 1, start:]
        for i in range(size):
            a[i], b[i] = exp(a[i]), exp(b[i])


@lean_helper
def _marginals(weights: Reals, size: int, total: Reals, llrs: Reals, first: int) -> None:
    """From likelihoods. `total` has a row for either value of a bit."""
    for level in range(len(llrs)):
        bit, out = len(weights) >> level + 1, llrs[level, first:]
        for i in range(size):
            total[0, i] = total[1, i] = 0.0
        other = 2 if bit == 1 else 1  # labels go in pairs that share the bit
        for point in range(len(weights)):
            if not point & other:
                a, b, sums = weights[point], weights[point + other], total[int(point & bit > 0)]
                for i in range(size):
                    sums[i] = sums[i] + a[i] + b[i]
        for i in range(size):
            out[i] = log(total[0, i] / total[1, i])


@lean_helper
def _by_largest_terms(weights: Reals, size: int, exact: bool, total: Reals, llrs: Reals, first: int) -> None:
    """From log likelihoods: max-log, and if `exact` the other terms too, relative to the largest of their sum."""
    for level in range(len(llrs)):
        bit, out = len(weights) >> level + 1, llrs[level, first:]
        for i in range(size):
            total[0, i] = total[1, i] = -np.inf
            total[2, i] = total[3, i] = 0.0
        other = 2 if bit == 1 else 1
        for point in range(len(weights)):
            if not point & other:
                a, b, top = weights[point], weights[point + other], total[int(point & bit > 0)]
                for i in range(size):
                    top[i] = max(max(top[i], a[i]), b[i])
        for i in range(size):
            out[i] = total[0, i] - total[1, i]
        if exact:
            for point in range(len(weights)):
                own, top, sums = weights[point], total[int(point & bit > 0)], total[2 + (point & bit > 0)]
                for i in range(size):
                    sums[i] += exp(own[i] - top[i])
            for i in range(size):
                out[i] += log(total[2, i] / total[3, i])


@lean_helper
def _could_underflow(weights: Reals, size: int) -> bool:
    count = 0
    for point in range(len(weights)):
        for i in range(size):
            count += weights[point, i] < -_SAFE_EXPONENT
    return count > 0

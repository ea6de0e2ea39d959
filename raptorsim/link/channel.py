"""Frames through mapper, channel and demapper. A frame's noise and fading follow from its key alone."""

import math

import numpy as np
from numpy.typing import NDArray

from raptorsim.errors import InputError
from raptorsim.link.constellation import axis_amplitudes, axis_count
from raptorsim.link.demapper import Floats, demap_axis
from raptorsim.link.link import Link
from raptorsim.native.elementary import cosine_and_sine, log
from raptorsim.native.jit import kernel, lean_helper, lean_kernel
from raptorsim.native.random import Word, mixed, random_word

# Real samples handled at a time, so that the work arrays stay in the first-level cache.
_BLOCK = 512


def transmit(link: Link, bits: NDArray[np.uint8], keys: NDArray[np.uint64]) -> NDArray[np.float32]:
    """The LLRs of `bits`, both of shape (frames, bits of whole symbols). `keys` has one key a frame.

    LLRs are exact up to a size of 60.
    """
    if bits.ndim != 2 or bits.shape[1] % link.bits_per_symbol or keys.shape != bits.shape[:1]:
        raise InputError(f"cannot send bits of shape {bits.shape} as {keys.size} frames of {link.modulation}")
    llrs = np.empty(bits.shape, np.float32)
    amplitudes, axes = axis_amplitudes(link.modulation), axis_count(link.modulation)
    _transmit(
        np.ascontiguousarray(bits), keys, amplitudes, axes, link.levels, link.n0, link.channel == "rayleigh", llrs
    )
    return llrs


@lean_helper
def _uniform(word: Word) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(word >> Word(12)) + 0.5) * 2.0**-52


@lean_kernel
def _draw_noise(key: Word, noise: NDArray[np.float32]) -> None:
    """Of variance 1/2, by Box-Muller: each half of `noise` gets one of a pair. The tails reach 8.5 deviations."""
    pairs = len(noise) // 2
    first, second = noise[:pairs], noise[pairs:]
    for i in range(pairs):
        word = random_word(key, i)
        # The tail comes from numbers near 0, which float32 holds as well as any.
        radius = np.sqrt(-log(np.float32(_uniform(word))))
        cosine, sine = cosine_and_sine(np.float32(np.int32(mixed(word) >> Word(32))) * np.float32(2.0**-32))
        first[i], second[i] = radius * cosine, radius * sine


@lean_kernel
def _draw_fading(key: Word, axes: int, power: Floats) -> None:
    """|h|^2 of a Rayleigh gain is exponential. The receiver undoes the phase, which leaves the noise as it is."""
    for i in range(len(power)):
        power[i] = -log(_uniform(random_word(key, i >> (axes - 1))))


@lean_helper
def _map(bits: NDArray[np.uint8], levels: int, amplitudes: Floats, labels: NDArray[np.uint16], sent: Floats) -> None:
    """The axes of a symbol are neighbours in `sent`. So are their bits of one level, which move as one number."""
    if levels == 1:  # no table, so that this loop vectorises
        for i in range(len(sent)):
            sent[i] = -amplitudes[0] if bits[i] & 1 else amplitudes[0]
        return
    pairs = bits.view(np.uint16)
    for level in range(levels):
        for i in range(len(sent) // 2):
            labels[i] = (2 * labels[i] if level else 0) + (pairs[np.uintp(i * levels + level)] & 0x0101)
    each_axis = labels.view(np.uint8)
    for i in range(len(sent)):
        sent[i] = amplitudes[each_axis[i]]


@lean_helper
def _interleave(by_level: NDArray[np.uint64], llrs: NDArray[np.uint64]) -> None:
    """Each entry holds the float32 LLRs of both axes."""
    levels, symbols = by_level.shape
    for level in range(levels):
        for i in range(symbols):
            llrs[np.uintp(i * levels + level)] = by_level[level, i]


@kernel
def _transmit(
    bits: NDArray[np.uint8],
    keys: NDArray[np.uint64],
    amplitudes: Floats,
    axes: int,
    levels: int,
    n0: float,
    fading: bool,
    llrs: NDArray[np.float32],
) -> None:
    samples, deviation = bits.shape[1] // levels, math.sqrt(n0)
    noise, labels = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.uint16)
    matched, power, work = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(levels * _BLOCK, np.float32)
    for i in range(_BLOCK):
        power[i] = 1.0
    for frame in range(len(bits)):
        for first in range(0, samples, _BLOCK):
            size = min(_BLOCK, samples - first)
            start, stop = first * levels, (first + size) * levels
            # Rounding up to whole vectors spares the loop its slow scalar end.
            _draw_noise(random_word(keys[frame], 2 * first), noise[: (size + 31) // 32 * 32])
            _map(bits[frame, start:stop], levels, amplitudes, labels, matched[:size])
            if fading:
                _draw_fading(random_word(keys[frame], 2 * first + 1), axes, power[:size])
                for i in range(size):
                    matched[i] = power[i] * matched[i] + math.sqrt(power[i] * n0) * noise[i]
            else:
                for i in range(size):
                    matched[i] += deviation * noise[i]
            by_level = (work[: levels * size] if levels > 1 else llrs[frame, start:stop]).reshape(levels, size)
            demap_axis(matched, power, n0, amplitudes, by_level)
            if levels > 1:
                _interleave(by_level.view(np.uint64), llrs[frame, start:stop].view(np.uint64))

"""Frames through mapper, channel and demapper. A frame's noise and fading follow from its key alone."""

import math

import numpy as np
from numpy.typing import NDArray

from raptorsim.errors import InputError
from raptorsim.link.constellation import axis_amplitudes, axis_count
from raptorsim.link.demapper import Floats, demap_axis
from raptorsim.link.link import Link
from raptorsim.native.elementary import cosine_and_sine, log
from raptorsim.native.jit import helper, kernel
from raptorsim.native.random import Word, mixed, random_word

# Symbols handled at a time, so that the work arrays stay in the first-level cache.
_BLOCK = 512


def transmit(link: Link, bits: NDArray[np.uint8], keys: NDArray[np.uint64]) -> NDArray[np.float32]:
    """The LLRs of `bits`, both of shape (frames, bits of whole symbols). `keys` has one key a frame."""
    if bits.ndim != 2 or bits.shape[1] % link.bits_per_symbol or keys.shape != bits.shape[:1]:
        raise InputError(f"cannot send bits of shape {bits.shape} as {keys.size} frames of {link.modulation}")
    llrs = np.empty(bits.shape, np.float32)
    amplitudes, axes = axis_amplitudes(link.modulation), axis_count(link.modulation)
    _transmit(bits, keys, amplitudes, axes, link.levels, link.n0, link.channel == "rayleigh", llrs)
    return llrs


@helper
def _uniform(word: Word) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(word >> Word(12)) + 0.5) * 2.0**-52


@kernel
def _draw_noise(key: Word, n0: float, noise: Floats) -> None:
    """Box-Muller: each half of `noise` gets one of a pair. The tails reach 8.5 standard deviations."""
    pairs = len(noise) // 2
    first, second = noise[:pairs], noise[pairs:]
    for i in range(pairs):
        word = random_word(key, i)
        radius = math.sqrt(-n0 * log(_uniform(word)))
        cosine, sine = cosine_and_sine(_uniform(mixed(word)) - 0.5)
        first[i], second[i] = radius * cosine, radius * sine


@kernel
def _draw_fading(key: Word, power: Floats) -> None:
    """|h|^2 of a Rayleigh gain is exponential. The receiver undoes the phase, which leaves the noise as it is."""
    for i in range(len(power)):
        power[i] = -log(_uniform(random_word(key, i)))


@helper
def _map_axis(bits: NDArray[np.uint8], axes: int, levels: int, amplitudes: Floats, sent: Floats) -> None:
    if axes == 1:  # contiguous bits and no table, so that this loop vectorises
        for i in range(len(sent)):
            sent[i] = 1.0 - 2.0 * (bits[i] & 1)
        return
    for i in range(len(sent)):
        label = 0
        for level in range(levels):
            label = 2 * label + (bits[np.uintp(2 * (i * levels + level))] & 1)
        sent[i] = amplitudes[np.uintp(label)]


@helper
def _interleave(values: Floats, stride: int, llrs: NDArray[np.float32]) -> None:
    if stride == 1:
        for i in range(len(values)):
            llrs[i] = values[i]
    else:
        for i in range(len(values)):
            llrs[np.uintp(i * stride)] = values[i]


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
    q = axes * levels
    symbols = bits.shape[1] // q
    noise, matched, power = np.empty(2 * _BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    work = np.empty(levels * _BLOCK)
    for i in range(_BLOCK):
        power[i] = 1.0
    for frame in range(len(bits)):
        for first in range(0, symbols, _BLOCK):
            size = min(_BLOCK, symbols - first)
            # Rounding up to whole vectors spares the loop its slow scalar end.
            _draw_noise(random_word(keys[frame], 2 * first), n0, noise[: (axes * size + 31) // 32 * 32])
            if fading:
                _draw_fading(random_word(keys[frame], 2 * first + 1), power[:size])
            axis_llrs = work[: levels * size].reshape(levels, size)
            for axis in range(axes):
                _map_axis(bits[frame, first * q + axis :], axes, levels, amplitudes, matched[:size])
                added = noise[axis * size :]
                if fading:
                    for i in range(size):
                        matched[i] = power[i] * matched[i] + math.sqrt(power[i]) * added[i]
                else:
                    for i in range(size):
                        matched[i] += added[i]
                demap_axis(matched, power, n0, amplitudes, axis_llrs)
                for level in range(levels):
                    _interleave(axis_llrs[level], q, llrs[frame, first * q + axes * level + axis :])

"""Frames through mapper, channel and demapper. A frame's noise and fading follow from its key alone."""

import math

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Floats, Singles
from raptorsim.errors import InputError
from raptorsim.link.constellation import axis_amplitudes, axis_count
from raptorsim.link.demapper import demap_axis
from raptorsim.link.link import Link
from raptorsim.native.elementary import cosine_and_sine, log
from raptorsim.native.jit import kernel, lean_helper, lean_kernel
from raptorsim.native.random import Word, counter_word, mixed, random_word

# Real samples handled at a time, so that the work arrays stay in the first-level cache.
_BLOCK = 512
# Noise comes in multiples of this, which spares its loops their slow scalar ends.
_SLACK = 32


def transmit(link: Link, bits: Bits, keys: NDArray[np.uint64]) -> Singles:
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
def _draw_noise(key: Word, counters: NDArray[np.uint64], noise: Singles, start: int, size: int) -> None:
    """Of variance 1/2, by Box-Muller; the tails reach 8.5 deviations. It writes up to `_SLACK` samples too many."""
    pairs = -(-size // _SLACK) * _SLACK // 2
    first, second = noise[start : start + pairs], noise[start + pairs :]
    for i in range(pairs):
        word = mixed(key ^ counters[i])
        # The tail comes from numbers near 0, which float32 holds as well as any.
        first[i], second[i] = _uniform(word), np.int32(mixed(word) >> Word(32))
    for i in range(pairs):
        radius = np.sqrt(-log(first[i]))
        cosine, sine = cosine_and_sine(second[i] * np.float32(2.0**-32))
        first[i], second[i] = radius * cosine, radius * sine


@lean_kernel
def _draw_fading(key: Word, axes: int, power: Floats) -> None:
    """|h|^2 of a Rayleigh gain is exponential. The receiver undoes the phase, which leaves the noise as it is."""
    for i in range(len(power)):
        power[i] = -log(_uniform(random_word(key, i >> (axes - 1))))


@lean_helper
def _map(bits: Bits, levels: int, amplitudes: Floats, labels: NDArray[np.uint16], sent: Floats) -> None:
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
    bits: Bits,
    keys: NDArray[np.uint64],
    amplitudes: Floats,
    axes: int,
    levels: int,
    n0: float,
    fading: bool,
    llrs: Singles,
) -> None:
    samples, deviation = bits.shape[1] // levels, math.sqrt(n0)
    noise, labels = np.empty(_BLOCK + _SLACK, np.float32), np.empty(_BLOCK, np.uint16)
    matched, power, work = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(levels * _BLOCK, np.float32)
    counters, all_bits, all_llrs = np.empty(_BLOCK, np.uint64), bits.reshape(-1), llrs.reshape(-1)
    for i in range(_BLOCK):
        power[i], counters[i] = 1.0, counter_word(i)
    # A block is a piece of one long frame, or several whole short ones.
    together = max(1, _BLOCK // max(1, samples))
    for frame in range(0, len(bits), together):
        for first in range(0, samples, _BLOCK):
            each, frames = min(_BLOCK, samples - first), min(together, len(bits) - frame)
            for offset in range(frames):
                key, place = keys[frame + offset], offset * each
                _draw_noise(random_word(key, 2 * first), counters, noise, place, each)
                if fading:
                    _draw_fading(random_word(key, 2 * first + 1), axes, power[place : place + each])
            size, start = frames * each, (frame * samples + first) * levels
            _map(all_bits[start : start + size * levels], levels, amplitudes, labels, matched[:size])
            if fading:
                for i in range(size):
                    matched[i] = power[i] * matched[i] + math.sqrt(power[i] * n0) * noise[i]
            else:
                for i in range(size):
                    matched[i] += deviation * noise[i]
            in_order = all_llrs[start : start + size * levels]
            by_level = (work[: size * levels] if levels > 1 else in_order).reshape(levels, size)
            demap_axis(matched, power, n0, amplitudes, by_level)
            if levels > 1:
                _interleave(by_level.view(np.uint64), in_order.view(np.uint64))

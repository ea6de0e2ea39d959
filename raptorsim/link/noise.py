"""The kernels that draw what a channel does. A frame's noise, fading and erasures follow from its key alone."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Floats, Singles, Words
from raptorsim.link.demapper import Points, demap, weigh_points
from raptorsim.native.elementary import cosine_and_sine, log
from raptorsim.native.jit import helper, kernel, lean_helper, lean_kernel, typed_helper
from raptorsim.native.random import Word, counter_word, mixed, random_word

Labels = NDArray[np.uint16]

# Groups handled at a time, so that the work arrays stay in the first-level cache.
_BLOCK = 512
# Noise comes in multiples of this, which spares its loops their slow scalar ends.
_SLACK = 32
_BITS_OF_ONE = np.float64(1).view(Word)


@lean_helper
def _uniform(word: Word) -> float:
    """Strictly between 0 and 1."""
    # AVX2 cannot convert 64-bit numbers, so the bits become the mantissa of a float from 1 to 2.
    return Word(word >> Word(12) | _BITS_OF_ONE).view(np.float64) - (1 - 2.0**-53)  # type: ignore[return-value]


@helper
def _counters() -> Words:
    counters = np.empty(_BLOCK, np.uint64)
    for i in range(_BLOCK):
        counters[i] = counter_word(i)
    return counters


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


@kernel
def exponentials(keys: Words, samples: int, axes: int, draw: int) -> Floats:
    """Shape (frames, samples), of mean 1 and the same on the axes of a symbol. Each `draw` is independent."""
    values, drawn, counters = np.empty((len(keys), samples)), np.empty(_BLOCK), _counters()
    for frame in range(len(keys)):
        for first in range(0, samples, _BLOCK):
            # The even words of a frame's key belong to its noise.
            key, block = random_word(keys[frame], 2 * (first + draw) + 1), values[frame, first : first + _BLOCK]
            for i in range(-(-len(block) // axes)):
                drawn[i] = -log(_uniform(mixed(key ^ counters[i])))
            for i in range(len(block)):
                block[i] = drawn[np.uintp(i >> axes - 1)]
    return values


@kernel
def events(keys: Words, count: int, probability: float) -> Bits:
    """Shape (frames, count): independent ones of that probability."""
    happened = np.empty((len(keys), count), np.uint8)
    for frame in range(len(keys)):
        for i in range(count):
            happened[frame, i] = _uniform(random_word(keys[frame], i)) < probability
    return happened


@typed_helper
def _map(number: Any) -> Callable[..., None]:
    """Fill `sent`, which has a row for each real dimension, with `size` groups."""

    def on_axes(amplitudes: Floats, bits: Bits, levels: int, size: int, labels: Labels, sent: Floats) -> None:
        """The axes of a symbol are neighbours in `sent`. So are their bits of one level, which move as one number."""
        if levels == 1:  # no table, so that this loop vectorises
            zero, one = amplitudes[0], amplitudes[1]
            for i in range(size):
                sent[0, i] = one if bits[i] & 1 else zero
            return
        pairs = bits.view(np.uint16)
        if levels == 2:  # a known stride vectorises
            for i in range(size // 2):
                labels[i] = 2 * (pairs[2 * i] & 0x0101) + (pairs[2 * i + 1] & 0x0101)
        else:
            _join(pairs, 0x0101, levels, labels[: size // 2])
        each_axis = labels.view(np.uint8)
        for i in range(size):
            sent[0, i] = amplitudes[each_axis[i]]

    def in_plane(amplitudes: Points, bits: Bits, levels: int, size: int, labels: Labels, sent: Floats) -> None:
        _join(bits, 1, levels, labels[:size])
        for i in range(size):
            sent[0, i], sent[1, i] = amplitudes[labels[i]].real, amplitudes[labels[i]].imag

    return in_plane if number is np.complex128 else on_axes


@lean_helper
def _join(bits: NDArray[Any], mask: int, levels: int, labels: Labels) -> None:
    for i in range(len(labels)):
        labels[i] = 0
    for level in range(levels):
        for i in range(len(labels)):
            labels[i] = 2 * labels[i] + (bits[np.uintp(i * levels + level)] & mask)


@typed_helper
def _interleave(number: Any) -> Callable[..., None]:
    """From LLRs by level to the order of the bits. Those of a symbol's two axes move as one number."""
    entry = np.uint32 if number is np.complex128 else np.uint64

    def interleave(_: Points, by_level: Singles, in_order: Singles) -> None:
        source, target = by_level.view(entry), in_order.view(entry)
        levels, symbols = source.shape
        for i in range(symbols if levels == 2 else 0):  # a known stride vectorises
            target[2 * i], target[2 * i + 1] = source[0, i], source[1, i]
        for level in range(levels if levels > 2 else 0):
            for i in range(symbols):
                target[np.uintp(i * levels + level)] = source[level, i]

    return interleave


@kernel
def receive(
    bits: Bits,
    keys: Words,
    amplitudes: Points,
    levels: int,
    n0: float,
    powers: Floats,
    scale: float,
    max_log: bool | None,
    llrs: Singles | None,
    likelihoods: Singles | None,
    priors: Floats | None = None,
) -> None:
    """Map, add noise, and fill `llrs`, shaped as `bits`, or `likelihoods`, of shape (labels, all groups).

    The demapper takes `scale` for 1 / `n0`, and `max_log` and `priors` as `demap` does.
    """
    samples, deviation, dimensions = bits.shape[1] // levels, math.sqrt(n0), amplitudes.itemsize // 8
    noise, labels = np.empty(_BLOCK + _SLACK, np.float32), np.empty(_BLOCK, np.uint16)
    matched, power, work = np.empty((dimensions, _BLOCK)), np.empty(_BLOCK), np.empty(levels * _BLOCK, np.float32)
    counters, all_bits = _counters(), bits.reshape(-1)
    for i in range(_BLOCK):
        power[i] = 1.0
    # A block is a piece of one long frame, or several whole short ones.
    together = max(1, _BLOCK // max(1, samples))
    for frame in range(0, len(bits), together):
        for first in range(0, samples, _BLOCK):
            each, frames = min(_BLOCK, samples - first), min(together, len(bits) - frame)
            size, sample = frames * each, frame * samples + first
            start, stop = sample * levels, (sample + size) * levels
            _map(amplitudes, all_bits[start:stop], levels, size, labels, matched)
            for row in range(dimensions):
                for offset in range(frames):
                    key = random_word(keys[frame + offset], 2 * (first + row))
                    _draw_noise(key, counters, noise, offset * each, each)
                if len(powers):
                    for i in range(size):
                        power[i] = powers[np.uintp(sample + i)]
                        matched[row, i] = power[i] * matched[row, i] + math.sqrt(power[i] * n0) * noise[i]
                else:
                    for i in range(size):
                        matched[row, i] += deviation * noise[i]
            if llrs is not None:
                in_order = llrs.reshape(-1)[start:stop]
                by_level = (work[: size * levels] if levels > 1 else in_order).reshape(levels, size)
                demap(matched, power, scale, amplitudes, max_log, by_level, priors)
                if levels > 1:
                    _interleave(amplitudes, by_level, in_order)
            if likelihoods is not None:
                weigh_points(matched, power[:size], scale, amplitudes, likelihoods, sample, priors)

"""The kernels that draw what a channel does. A frame's noise, fading and erasures follow from its key alone."""

import math

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Floats, Singles, Words
from raptorsim.link.demapper import demap_axis, weigh_points
from raptorsim.native.elementary import cosine_and_sine, log
from raptorsim.native.jit import kernel, lean_helper, lean_kernel
from raptorsim.native.random import Word, counter_word, mixed, random_word

# Real samples handled at a time, so that the work arrays stay in the first-level cache.
_BLOCK = 512
# Noise comes in multiples of this, which spares its loops their slow scalar ends.
_SLACK = 32
_BITS_OF_ONE = np.float64(1).view(Word)


@lean_helper
def _uniform(word: Word) -> float:
    """Strictly between 0 and 1."""
    # AVX2 cannot convert 64-bit numbers, so the bits become the mantissa of a float from 1 to 2.
    return Word(word >> Word(12) | _BITS_OF_ONE).view(np.float64) - (1 - 2.0**-53)  # type: ignore[return-value]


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
    values = np.empty((len(keys), samples))
    for frame in range(len(keys)):
        for first in range(0, samples, _BLOCK):
            # The even words of a frame's key belong to its noise.
            key, block = random_word(keys[frame], 2 * (first + draw) + 1), values[frame, first : first + _BLOCK]
            for i in range(len(block)):
                block[i] = -log(_uniform(random_word(key, i >> (axes - 1))))
    return values


@kernel
def events(keys: Words, count: int, probability: float) -> Bits:
    """Shape (frames, count): independent ones of that probability."""
    happened = np.empty((len(keys), count), np.uint8)
    for frame in range(len(keys)):
        for i in range(count):
            happened[frame, i] = _uniform(random_word(keys[frame], i)) < probability
    return happened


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
def receive(
    bits: Bits,
    keys: Words,
    amplitudes: Floats,
    levels: int,
    n0: float,
    powers: Floats,
    llrs: Singles | None,
    likelihoods: Singles | None,
) -> None:
    """Map, add noise, and fill `llrs`, shaped as `bits`, or `likelihoods`, of shape (labels, all real samples)."""
    samples, deviation = bits.shape[1] // levels, math.sqrt(n0)
    noise, labels = np.empty(_BLOCK + _SLACK, np.float32), np.empty(_BLOCK, np.uint16)
    matched, power, work = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(len(amplitudes) * _BLOCK, np.float32)
    counters, all_bits = np.empty(_BLOCK, np.uint64), bits.reshape(-1)
    for i in range(_BLOCK):
        power[i], counters[i] = 1.0, counter_word(i)
    # A block is a piece of one long frame, or several whole short ones.
    together = max(1, _BLOCK // max(1, samples))
    for frame in range(0, len(bits), together):
        for first in range(0, samples, _BLOCK):
            each, frames = min(_BLOCK, samples - first), min(together, len(bits) - frame)
            for offset in range(frames):
                _draw_noise(random_word(keys[frame + offset], 2 * first), counters, noise, offset * each, each)
            size, sample = frames * each, frame * samples + first
            start, stop = sample * levels, (sample + size) * levels
            _map(all_bits[start:stop], levels, amplitudes, labels, matched[:size])
            if len(powers):
                for i in range(size):
                    power[i] = powers[np.uintp(sample + i)]
                    matched[i] = power[i] * matched[i] + math.sqrt(power[i] * n0) * noise[i]
            else:
                for i in range(size):
                    matched[i] += deviation * noise[i]
            if llrs is not None:
                in_order = llrs.reshape(-1)[start:stop]
                by_level = (work[: size * levels] if levels > 1 else in_order).reshape(levels, size)
                demap_axis(matched, power, n0, amplitudes, by_level)
                if levels > 1:
                    _interleave(by_level.view(np.uint64), in_order.view(np.uint64))
            if likelihoods is not None:
                by_label = work[: size * len(amplitudes)].reshape(len(amplitudes), size)
                weigh_points(matched, power, n0, amplitudes, by_label)
                for label in range(len(amplitudes)):
                    for i in range(size):
                        likelihoods[label, np.uintp(sample + i)] = by_label[label, i]

"""The tapped delay lines of 3GPP TR 38.901, 7.7.2, as a known gain for each subcarrier and OFDM symbol."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Floats, Words
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.errors import InputError
from raptorsim.link.channels.rician import rician_gains
from raptorsim.link.gaussian import GaussianChannel
from raptorsim.native.jit import kernel
from raptorsim.native.random import Word, random_word

SYMBOLS_IN_SLOT = 14
# So many Doppler shifts keep Clarke's correlation exact over 320 periods of the largest.
_MOST_SHIFTS = 512
# The direct path's Doppler shift over the largest.
_DIRECT_SHIFT = 0.7
_WAVES_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class DelayLine(GaussianChannel):
    """`delay_spread` is in ns, `doppler` in Hz and `spacing` in kHz. The antennas' powers add, each of mean 1.

    A tap is a sum of sinusoids with Gaussian weights, so it is Gaussian. Their frequencies are the Gauss-Chebyshev
    nodes of Clarke's spectrum, which gives it the correlation J0(2 pi doppler t).
    """

    delay_spread: float = 100.0
    doppler: float = 0.0
    subcarriers: int = 288
    spacing: float = 30.0
    antennas: int = 1
    ergodic = False
    # The scattered taps' delays over the spread, and their powers in dB. The direct path has no delay.
    delays: ClassVar[str]
    powers_db: ClassVar[str]
    direct_db: ClassVar[float] = -math.inf

    def __post_init__(self) -> None:
        spacing = check_number("spacing, in kHz,", self.spacing, 1, 1000)
        checked = {
            "delay_spread": check_number("delay_spread, in ns,", self.delay_spread, 0, 1e5),
            # Past a tenth of the spacing, a gain is far from still within an OFDM symbol.
            "doppler": check_number("doppler, in Hz,", self.doppler, 0, 100 * spacing),
            "subcarriers": check_integer("subcarriers", self.subcarriers, 1, 1 << 15),
            "spacing": spacing,
            "antennas": check_integer("antennas", self.antennas, 1, 64),
        }
        if 0 < self.delay_spread < 0.01:
            raise InputError(f"delay_spread is in ns, so {self.delay_spread:g} is no spread: give 0 for flat fading")
        vars(self).update(checked)

    def power_gains(self, step: float) -> tuple[Floats, Floats]:
        direct = self._profile()[2]
        return rician_gains(direct / (1 - direct), self.antennas, step)

    def draw_powers(self, keys: Words, samples: int, axes: int) -> Floats:
        rows, columns = np.divmod(np.arange(samples) // axes, self.subcarriers)
        phases = self._phases(np.arange(1 + rows.max(initial=0) if self.doppler else 1))
        # The error of n nodes is twice the Bessel function of order 4 n, which is under 1e-4 from here on.
        shifts = min(_MOST_SHIFTS, math.ceil((phases[-1] + 4 * phases[-1] ** (1 / 3) + 2) / 4))
        grid = self._powers(keys, phases, 1 + columns.max(initial=0), shifts)
        _, times, width = grid.shape
        return grid.reshape(-1, times * width).take(rows % times * width + columns % width, axis=1)

    def powers_at(self, key: Word, times: ArrayLike) -> Floats:
        """Shape (times, subcarriers): |h|^2 of the one lasting channel of that key. Time counts OFDM symbols."""
        phases = self._phases(times)
        powers = self._powers(np.array([key], Word), phases, self.subcarriers, _MOST_SHIFTS if self.doppler else 1)
        return np.broadcast_to(powers[0], (len(phases), self.subcarriers))

    def _phases(self, times: ArrayLike) -> Floats:
        """How far the largest Doppler shift has turned. A slot lasts 1 ms at a spacing of 15 kHz."""
        return 2 * math.pi * self.doppler * 15e-3 / self.spacing / SYMBOLS_IN_SLOT * np.asarray(times, float)

    def _profile(self) -> tuple[Floats, Floats, float]:
        """The distinct delays in seconds, their powers, and that of the direct path. The powers sum to 1."""
        delays, tap = np.unique(np.array(self.delays.split(), float) * self.delay_spread * 1e-9, return_inverse=True)
        powers = np.bincount(tap, 10 ** (np.array(self.powers_db.split(), float) / 10))
        total = powers.sum() + (direct := 10 ** (self.direct_db / 10))
        return delays, powers / total, direct / total

    def _powers(self, keys: Words, phases: Floats, width: int, shifts: int) -> Floats:
        """Shape (keys, phases, width), or 1 in place of the width on flat fading."""
        delays, powers, direct = self._profile()
        frequencies = np.arange(width if self.delay_spread else 1) * self.spacing * 1e3
        response = np.sqrt(powers / shifts)[:, None] * np.exp(-2j * math.pi * np.outer(delays, frequencies))
        nodes, parts = np.cos((np.arange(shifts) + 0.5) * math.pi / 2 / shifts), []
        for turned in np.array_split(phases[:, None], 1 + len(phases) * shifts // _WAVES_AT_ONCE):
            waves = np.hstack([np.cos(turned * nodes), np.sin(turned * nodes)])
            # The direct path needs no phase of its own, as that of the scattered ones is uniform.
            path = math.sqrt(direct) * np.exp(1j * _DIRECT_SHIFT * turned[:, 0])
            parts.append(_combined(keys, self.antennas, waves, np.array([response.real, response.imag]), path))
        return np.concatenate(parts, axis=1)

    def __str__(self) -> str:
        grid = f"{self.subcarriers} subcarriers of {self.spacing:g} kHz"
        antennas = f", {self.antennas} antennas" * (self.antennas > 1)
        return f"{self.name} ({self.delay_spread:g} ns, {self.doppler:g} Hz, {grid}{antennas})"


@kernel
def _combined(keys: Words, antennas: int, waves: Floats, response: Floats, path: NDArray[np.complex128]) -> Floats:
    """Of `waves` (times, sinusoids) and `response` (2, taps, subcarriers). BLAS would start threads of its own."""
    (times, sinusoids), (_, count, width) = waves.shape, response.shape
    powers, weights = np.zeros((len(keys), times, width)), np.empty((sinusoids, 2 * count))
    taps, real, imag, drawn = np.empty(2 * count), np.empty(width), np.empty(width), weights.reshape(-1)
    for frame, antenna in np.ndindex(len(keys), antennas):
        key = random_word(Word(keys[frame]), 2 * antenna + 1)  # the even words belong to the noise
        for i in range(0, len(drawn), 2):
            radius = math.sqrt(-math.log((random_word(key, i) + 0.5) * 2.0**-64))
            angle = random_word(key, i + 1) * 2.0**-63 * math.pi
            drawn[i], drawn[i + 1] = radius * math.cos(angle), radius * math.sin(angle)
        for time in range(times):
            taps[:], real[:], imag[:] = 0, path[time].real, path[time].imag
            for wave in range(sinusoids):
                for i in range(2 * count):
                    taps[i] += waves[time, wave] * weights[wave, i]
            for tap in range(count):
                x, y = taps[2 * tap], taps[2 * tap + 1]
                for i in range(width):
                    real[i] += x * response[0, tap, i] - y * response[1, tap, i]
                    imag[i] += x * response[1, tap, i] + y * response[0, tap, i]
            for i in range(width):
                powers[frame, time, i] += real[i] ** 2 + imag[i] ** 2
    return powers


# Tables 7.7.2-1 to 7.7.2-5.
class TdlA(DelayLine):
    name = "tdl-a"
    delays = """0 0.3819 0.4025 0.5868 0.461 0.5375 0.6708 0.575 0.7618 1.5375 1.8978 2.2242 2.1718 2.4942 2.5119 3.0582
        4.081 4.4579 4.5695 4.7966 5.0066 5.3043 9.6586"""
    powers_db = """-13.4 0 -2.2 -4 -6 -8.2 -9.9 -10.5 -7.5 -15.9 -6.6 -16.7 -12.4 -15.2 -10.8 -11.3 -12.7 -16.2 -18.3
        -18.9 -16.6 -19.9 -29.7"""


class TdlB(DelayLine):
    name = "tdl-b"
    delays = """0 0.1072 0.2155 0.2095 0.287 0.2986 0.3752 0.5055 0.3681 0.3697 0.57 0.5283 1.1021 1.2756 1.5474 1.7842
        2.0169 2.8294 3.0219 3.6187 4.1067 4.279 4.7834"""
    powers_db = """0 -2.2 -4 -3.2 -9.8 -1.2 -3.4 -5.2 -7.6 -3 -8.9 -9 -4.8 -5.7 -7.5 -1.9 -7.6 -12.2 -9.8 -11.4 -14.9
        -9.2 -11.3"""


class TdlC(DelayLine):
    name = "tdl-c"
    delays = """0 0.2099 0.2219 0.2329 0.2176 0.6366 0.6448 0.656 0.6584 0.7935 0.8213 0.9336 1.2285 1.3083 2.1704
        2.7105 4.2589 4.6003 5.4902 5.6077 6.3065 6.6374 7.0427 8.6523"""
    powers_db = """-4.4 -1.2 -3.5 -5.2 -2.5 0 -2.2 -3.9 -7.4 -7.1 -10.7 -11.1 -5.1 -6.8 -8.7 -13.2 -13.9 -13.9 -15.8
        -17.1 -16 -15.7 -21.6 -22.8"""


class TdlD(DelayLine):
    name = "tdl-d"
    delays = "0 0.035 0.612 1.363 1.405 1.804 2.596 1.775 4.042 7.937 9.424 9.708 12.525"
    powers_db = "-13.5 -18.8 -21 -22.8 -17.9 -20.1 -21.9 -22.9 -27.8 -23.6 -24.8 -30 -27.7"
    direct_db = -0.2


class TdlE(DelayLine):
    name = "tdl-e"
    delays = "0 0.5133 0.544 0.563 0.544 0.7112 1.9092 1.9293 1.9589 2.6426 3.7136 5.4524 12.0034 20.6519"
    powers_db = "-22.03 -15.8 -18.1 -19.8 -22.9 -22.4 -18.6 -20.8 -22.6 -22.3 -25.6 -20.2 -29.8 -29.2"
    direct_db = -0.03

"""The constellations that have a name."""

import cmath
import math

import numpy as np

from raptorsim.arguments.values import check_choice

# Square QAM, by its bits on each axis.
QAM_LEVELS = {"bpsk": 1, "qpsk": 1, "16qam": 2, "64qam": 3, "256qam": 4, "1024qam": 5, "4096qam": 6}
# The radius and the angle in degrees of each label, from DVB-S2 (ETSI EN 302 307) at rate 3/4.
_RINGS: dict[str, tuple[list[float], str]] = {
    "8psk": ([1] * 8, "45 0 180 225 90 315 135 270"),
    "16apsk": ([2.85] * 12 + [1] * 4, "45 -45 135 -135 15 -15 165 -165 75 -75 105 -105 45 -45 135 -135"),
    "32apsk": (
        [2.84] * 8 + [5.27] * 8 + [2.84, 1] * 4 + [5.27] * 8,
        "45 75 -45 -75 135 105 -135 -105 22.5 67.5 -45 -90 135 90 -157.5 -112.5 "
        "15 45 -15 -45 165 135 -165 -135 0 45 -22.5 -67.5 157.5 112.5 180 -135",
    ),
}
NAMES = (*QAM_LEVELS, *_RINGS)


def spelling(name: str) -> str:
    """ "16-QAM" gives "16qam"."""
    word = name.lower().replace("-", "").replace(" ", "")
    return "qpsk" if word == "4qam" else word


def modulation_name(value: object) -> str:
    return check_choice("modulation", spelling(value) if isinstance(value, str) else value, NAMES)


def named_amplitudes(name: str) -> tuple[np.ndarray, int]:
    """One group's points for symbols of unit mean energy, and the groups in a symbol."""
    if name in _RINGS:
        radii, angles = _RINGS[name]
        points = np.array([cmath.rect(r, math.radians(float(a))) for r, a in zip(radii, angles.split(), strict=True)])
        return points / math.sqrt(math.fsum(r * r for r in radii) / len(radii)), 1
    # Gray labels as in 3GPP TS 38.211, section 5.1.
    levels, axes = QAM_LEVELS[name], 1 if name == "bpsk" else 2
    amplitudes = np.array([1.0, -1.0])
    for depth in range(1, levels):
        amplitudes = np.concatenate([2**depth - amplitudes, amplitudes - 2**depth])
    return amplitudes / np.sqrt(axes * np.mean(amplitudes**2)), axes

"""The compiled iteration of density evolution. Unsigned indices let the inner loops vectorise."""

import numpy as np
from numpy import uint64

from raptorsim.aliases import Floats
from raptorsim.analysis.grid import Tables
from raptorsim.analysis.program import ADD, SCALE, Program
from raptorsim.native.jit import helper, kernel

POSTERIOR = -1

# Rounding noise must not pass for information, or a decoder that cannot start would start from it.
_TRANSFORM_NOISE = 1e-14
_TOTAL_NOISE = 1e-10
# Subnormal numbers are slow.
_NEGLIGIBLE = 1e-100


@kernel
def iterate(
    tables: Tables,
    checks: Program,
    variables: Program,
    densities: Floats,
    spectra: Floats,
    history: Floats,
    target_ber: float,
) -> int:
    """Flooding iterations until `history` is full or the BER is below the target; returns their number.

    The first rows of `densities` are the messages into the checks by edge type, and are updated. The first
    rows of `spectra` receive the messages out of them. A row of `history` receives (BER, entropy).
    """
    size = uint64(densities.shape[1])
    work = np.empty((4, densities.shape[1]))
    for iteration in range(len(history)):
        for step in range(len(checks.steps)):
            target, left, right = checks.steps[step, 0], checks.steps[step, 1], checks.steps[step, 2]
            if right < 0:
                _mix(densities, target, left, right, checks.weights[step])
            else:
                _combine_at_check(tables, densities[left], densities[right], densities[target], work[0])
        for output in range(len(checks.outputs)):
            density = densities[checks.outputs[output, 1]]
            for i in range(size):
                work[0, i] = density[i] * tables.tilt[i]
            _cosine_transform(tables.cosines, work, spectra[checks.outputs[output, 0]])
        for step in range(len(variables.steps)):
            target, left, right = variables.steps[step, 0], variables.steps[step, 1], variables.steps[step, 2]
            if right < 0:
                _mix(spectra, target, left, right, variables.weights[step])
            else:
                _multiply(spectra[left], spectra[right], spectra[target])
        for output in range(len(variables.outputs)):
            edge, spectrum = variables.outputs[output, 0], spectra[variables.outputs[output, 1]]
            if edge == POSTERIOR:
                ber = entropy = 0.0
                for i in range(size):
                    ber += tables.meters[0, i] * spectrum[i]
                    entropy += tables.meters[1, i] * spectrum[i]
                history[iteration, 0], history[iteration, 1] = ber, entropy
            else:
                _to_density(tables, spectrum, densities[edge], work)
        if history[iteration, 0] < target_ber:
            return iteration + 1
    return len(history)


@helper
def _mix(registers: Floats, target: int, source: int, kind: int, weight: float) -> None:
    out, values = registers[target], registers[source]
    if kind == SCALE:
        for i in range(uint64(len(out))):
            out[i] = weight * values[i]
    elif kind == ADD:
        for i in range(uint64(len(out))):
            out[i] += weight * values[i]


@helper
def _multiply(a: Floats, b: Floats, out: Floats) -> None:
    for i in range(uint64(len(out))):
        value = a[i] * b[i]
        out[i] = value if abs(value) > _NEGLIGIBLE else 0.0


@helper
def _combine_at_check(tables: Tables, a: Floats, b: Floats, out: Floats, pairs: Floats) -> None:
    size, band = uint64(len(out)), uint64(len(tables.depths))
    near, far, errors = tables.near, tables.far, tables.errors
    for i in range(size - band, size):
        out[i] = 0.0
    # Far pairs need only running sums of the stronger message's mass times powers of its error rate.
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = fallen = 0.0
    for count in range(size - band):
        j = size - uint64(1) - count
        low = j - band
        p = errors[j]
        a0, a1, a2, a3 = a0 + a[j], a1 + a[j] * p, a2 + a[j] * (p * p), a3 + a[j] * (p * p * p)
        b0, b1, b2, b3 = b0 + b[j], b1 + b[j] * p, b2 + b[j] * (p * p), b3 + b[j] * (p * p * p)
        x, y = a[low], b[low]
        falling = far[0, low] * (x * b1 + y * a1) + far[1, low] * (x * b2 + y * a2)
        falling += far[2, low] * (x * b3 + y * a3)
        out[low] = x * b0 + y * a0 - falling + fallen
        fallen = falling
    for gap in range(band):
        for i in range(size - gap):
            pairs[i] = a[i] * b[i + gap] + a[i + gap] * b[i]
        for drop in range(tables.depths[gap]):
            for i in range(size - gap - drop):
                out[i] += near[gap, drop, i] * pairs[i + drop]
    for i in range(size):
        out[i] = out[i] if out[i] > _NEGLIGIBLE else 0.0


@helper
def _cosine_transform(cosines: Floats, work: Floats, out: Floats) -> None:
    """out[k] = sum of work[0, i] cos(pi i k / last). Even and odd i give both halves of `out` at once."""
    last, half = uint64(len(out) - 1), uint64(cosines.shape[1])
    values, even, odd = work[0], work[1], work[2]
    for k in range(half):
        even[k], odd[k] = values[last] * cosines[last, k], 0.0
    for pair in range(half - uint64(1)):
        i = pair + pair
        j = i + uint64(1)
        x, y = values[i], values[j]
        for k in range(half):
            even[k] += x * cosines[i, k]
            odd[k] += y * cosines[j, k]
    for k in range(half):
        out[last - k] = even[k] - odd[k]
        out[k] = even[k] + odd[k]


@helper
def _to_density(tables: Tables, spectrum: Floats, out: Floats, work: Floats) -> None:
    last = len(out) - 1
    for i in range(uint64(len(out))):
        work[0, i] = spectrum[i] * (2 / last)
    work[0, 0] /= 2
    work[0, last] /= 2
    _cosine_transform(tables.cosines, work, out)
    out[0] /= 2
    total = 0.0
    for i in range(uint64(last)):
        out[i] = out[i] / tables.tilt[i] if out[i] > _TRANSFORM_NOISE * spectrum[0] else 0.0
        total += out[i]
    out[last] = 1 - total
    if out[last] < _TOTAL_NOISE:
        out[last] = 0.0
        for i in range(uint64(last)):
            out[i] /= total

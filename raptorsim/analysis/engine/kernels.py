"""The compiled iteration of density evolution.

Unsigned indices let the inner loops vectorise. Rows are indexed, never sliced, and each loop is written once, which
keeps compilation short.
"""

from numpy import uint64

from raptorsim.aliases import Floats, Integers
from raptorsim.analysis.engine.grid import Tables
from raptorsim.analysis.engine.program import ADD, COMBINE, MAP, MULTIPLY, SCALE, TO_DENSITY, TO_SPECTRUM
from raptorsim.native.jit import lean_helper, lean_kernel

WORK_ROWS = 3

# Rounding noise must not pass for information, or a decoder that cannot start would start from it.
_TRANSFORM_NOISE = 1e-14
_TOTAL_NOISE = 1e-10
# Subnormal numbers are slow.
_NEGLIGIBLE = 1e-100


@lean_kernel
def iterate(
    tables: Tables,
    steps: Integers,
    weights: Floats,
    results: Integers,
    maps: Floats,
    points: int,
    r: Floats,
    work: Floats,
    history: Floats,
    target_ber: float,
) -> int:
    """Run a program on the registers `r` until `history` is full or the BER is below the target.

    Returns the number of iterations. A row of `history` receives (BER, entropy).
    """
    size, last = uint64(len(tables.errors)), uint64(len(results) - 1)
    for iteration in range(len(history)):
        for step in range(len(steps)):
            operation, count = steps[step, 0], uint64(steps[step, 4])
            out, a, b = uint64(steps[step, 1]), uint64(steps[step, 2]), uint64(steps[step, 3])
            if operation == COMBINE:
                _combine(tables, r, a, b, out, work)
            elif operation == MULTIPLY:
                for i in range(size):
                    value = r[a, i] * r[b, i]
                    r[out, i] = value if abs(value) > _NEGLIGIBLE else 0.0
            elif operation <= ADD:
                weight, kept = weights[step], operation != SCALE
                for i in range(size):
                    r[out, i] = weight * r[a, i] + (r[out, i] if kept else 0.0)
            elif operation <= TO_DENSITY:
                for i in range(size):
                    work[0, i] = r[a, i] * tables.scales[uint64(operation - TO_SPECTRUM), i]
                cosine_transform(tables.cosines, work, r, out)
                if operation == TO_DENSITY:
                    _untilt(tables.scales, r, out, _TRANSFORM_NOISE * r[a, 0])
            elif operation == MAP:
                width = size if b else uint64(points)
                for i in range(width):
                    r[out, i] = 0.0
                for row in range(count):
                    value = r[a, row]
                    for i in range(width):
                        r[out, i] += value * maps[b + row, i]
            else:
                for i in range(count * uint64(points)):
                    r[out, i] = r[a, i // uint64(points)] * r[b, i % uint64(points)]
        ber = entropy = 0.0
        a = uint64(results[last])
        for i in range(size):
            ber += tables.meters[0, i] * r[a, i]
            entropy += tables.meters[1, i] * r[a, i]
        history[iteration, 0], history[iteration, 1] = ber, entropy
        for row in range(last):
            a = uint64(results[row])
            for i in range(size):
                r[row, i] = r[a, i]
        if ber < target_ber:
            return iteration + 1
    return len(history)


@lean_helper
def _combine(tables: Tables, r: Floats, a: uint64, b: uint64, out: uint64, pairs: Floats) -> None:
    near, far, errors = tables.near, tables.far, tables.errors
    size, band = uint64(len(errors)), uint64(len(tables.depths))
    for i in range(size - band, size):
        r[out, i] = 0.0
    # Far pairs need only running sums of the stronger message's mass times powers of its error rate.
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = fallen = 0.0
    for count in range(size - band):
        j = size - uint64(1) - count
        low = j - band
        p, x, y = errors[j], r[a, j], r[b, j]
        a0, a1, a2, a3 = a0 + x, a1 + x * p, a2 + x * (p * p), a3 + x * (p * p * p)
        b0, b1, b2, b3 = b0 + y, b1 + y * p, b2 + y * (p * p), b3 + y * (p * p * p)
        x, y = r[a, low], r[b, low]
        falling = far[0, low] * (x * b1 + y * a1) + far[1, low] * (x * b2 + y * a2)
        falling += far[2, low] * (x * b3 + y * a3)
        r[out, low] = x * b0 + y * a0 - falling + fallen
        fallen = falling
    for gap in range(band):
        for i in range(size - gap):
            pairs[0, i] = r[a, i] * r[b, i + gap] + r[a, i + gap] * r[b, i]
        for drop in range(tables.depths[gap]):
            for i in range(size - gap - drop):
                r[out, i] += near[gap, drop, i] * pairs[0, i + drop]
    for i in range(size):
        r[out, i] = r[out, i] if r[out, i] > _NEGLIGIBLE else 0.0


@lean_helper
def cosine_transform(cosines: Floats, work: Floats, r: Floats, out: uint64) -> None:
    """r[out, k] = sum of work[0, i] cos(pi i k / last). Even and odd i give both halves of it at once."""
    last, half = uint64(len(cosines) - 1), uint64(cosines.shape[1])
    for k in range(half):
        work[1, k], work[2, k] = work[0, last] * cosines[last, k], 0.0
    for pair in range(half - uint64(1)):
        i = pair + pair
        j = i + uint64(1)
        x, y = work[0, i], work[0, j]
        for k in range(half):
            work[1, k] += x * cosines[i, k]
            work[2, k] += y * cosines[j, k]
    for k in range(half):
        r[out, last - k] = work[1, k] - work[2, k]
        r[out, k] = work[1, k] + work[2, k]


@lean_helper
def _untilt(scales: Floats, r: Floats, out: uint64, noise: float) -> None:
    """The top of the grid takes the mass that is missing."""
    last = uint64(scales.shape[1] - 1)
    total = 0.0
    for i in range(last):
        r[out, i] = r[out, i] * scales[2, i] if r[out, i] > noise else 0.0
        total += r[out, i]
    r[out, last] = 1 - total
    if r[out, last] < _TOTAL_NOISE:
        r[out, last] = 0.0
        for i in range(last):
            r[out, i] /= total

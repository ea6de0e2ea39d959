"""The compiled iteration of density evolution.

Tables, registers and work are `padded`. Rows are indexed, never sliced, which keeps compilation short.
"""

from typing import Any

from numpy import uint64

from raptorsim.aliases import Floats, Integers
from raptorsim.analysis.engine.grid import Tables
from raptorsim.analysis.engine.lanes import put_run, run_at
from raptorsim.analysis.engine.program import ADD, COMBINE, MAP, MULTIPLY, SCALE, TO_DENSITY, TO_SPECTRUM
from raptorsim.native.jit import lean_helper, lean_kernel
from raptorsim.native.vector import WIDTH, Vector, where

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
                for i in range(0, size, WIDTH):
                    product = run_at(r, a, i) * run_at(r, b, i)
                    put_run(r, out, i, where(max(product, -1.0 * product) < _NEGLIGIBLE, 0.0, product))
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
                for i in range(0, size if b else uint64(points), WIDTH):
                    put_run(r, out, i, _mixture(r, a, maps, b, i, (0, steps[step, 4], 1), 0.0 * run_at(maps, b, i)))
            else:
                for row in range(count):
                    for i in range(uint64(points)):
                        r[out, row * uint64(points) + i] = r[a, row] * r[b, i]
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
    size, band = uint64(len(errors)), uint64(tables.band)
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
        for i in range(0, size, WIDTH):
            pair = run_at(r, a, i) * run_at(r, b, i + gap) + run_at(r, a, i + gap) * run_at(r, b, i)
            put_run(pairs, gap, i, pair)
    terms, term = tables.terms, uint64(0)
    while term < uint64(len(terms)):
        i = terms[term, 0]
        total = run_at(r, out, i)
        while term < uint64(len(terms)) and terms[term, 0] == i:
            total = total + run_at(near, term, 0) * run_at(pairs, terms[term, 1], i + terms[term, 2])
            term += uint64(1)
        put_run(r, out, i, where(total < _NEGLIGIBLE, 0.0, total))


@lean_helper
def cosine_transform(cosines: Floats, work: Floats, r: Floats, out: uint64) -> None:
    """r[out, k] = sum of work[0, i] cos(pi i k / last). Even and odd i give both halves of it at once."""
    last = len(cosines) - 1
    for k in range(0, last // 2 + 1, WIDTH):
        even = _mixture(work, 0, cosines, 0, k, (0, last, 2), work[0, last] * run_at(cosines, last, k))
        odd = _mixture(work, 0, cosines, 0, k, (1, last, 2), 0.0 * even)
        put_run(work, 1, k, even + odd)
        put_run(work, 2, k, even - odd)
    for k in range(uint64(last // 2 + 1)):
        r[out, uint64(last) - k] = work[2, k]
    for k in range(uint64(last // 2 + 1)):
        r[out, k] = work[1, k]


@lean_helper
def _mixture(weights: Floats, own: Any, table: Floats, first: Any, column: Any, rows: Any, total: Vector) -> Vector:
    """Add weights[own, i] times the vector at table[first + i, column], for each i of the range `rows`."""
    for i in range(*rows):
        total = total + weights[own, uint64(i)] * run_at(table, uint64(first) + uint64(i), column)
    return total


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

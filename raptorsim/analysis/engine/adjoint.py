"""An iteration in reverse: how its outcome depends on its state and on the weights of its mixtures."""

from numpy import uint64

from raptorsim.aliases import Floats, Integers
from raptorsim.analysis.engine.grid import Tables
from raptorsim.analysis.engine.kernels import cosine_transform
from raptorsim.analysis.engine.lanes import put_run, run_at
from raptorsim.analysis.engine.program import ADD, COMBINE, MAP, MULTIPLY, TO_DENSITY, TO_SPECTRUM
from raptorsim.native.jit import lean_helper, lean_kernel


@lean_kernel
def reverse(
    tables: Tables,
    steps: Integers,
    weights: Floats,
    maps: Floats,
    points: int,
    r: Floats,
    g: Floats,
    work: Floats,
    by_weight: Floats,
) -> None:
    """`r` holds the registers of one iteration, and `g` the gradient of some value by its results.

    `g` becomes the gradient by every register, and `by_weight` that by each step's weight.
    """
    size, zero = uint64(len(tables.errors)), uint64(0)
    for step in range(len(steps) - 1, -1, -1):
        operation, count = steps[step, 0], uint64(steps[step, 4])
        out, a, b = uint64(steps[step, 1]), uint64(steps[step, 2]), uint64(steps[step, 3])
        if operation in (COMBINE, MULTIPLY):
            for _ in range(2):
                if operation == COMBINE:
                    _uncombine(tables, r, g, a, b, out, work)
                else:
                    for i in range(size):
                        g[a, i] += g[out, i] * r[b, i]
                a, b = b, a
        elif operation <= ADD:
            total = 0.0
            for i in range(size):
                total += g[out, i] * r[a, i]
                g[a, i] += weights[step] * g[out, i]
            by_weight[step] = total
        elif operation <= TO_DENSITY:
            top = g[out, size - uint64(1)]
            for i in range(size):
                work[0, i] = (g[out, i] - top) * tables.scales[2, i] if operation == TO_DENSITY else g[out, i]
            cosine_transform(tables.cosines, work, work, zero)
            for i in range(size):
                g[a, i] += work[0, i] * tables.scales[uint64(operation - TO_SPECTRUM), i]
        elif operation == MAP:
            for row in range(count):
                total = 0.0
                for i in range(size if b else uint64(points)):
                    total += g[out, i] * maps[b + row, i]
                g[a, row] += total
        else:
            for i in range(count * uint64(points)):
                left, right = i // uint64(points), i % uint64(points)
                g[a, left] += g[out, i] * r[b, right]
                g[b, right] += g[out, i] * r[a, left]


@lean_helper
def _uncombine(tables: Tables, r: Floats, g: Floats, a: uint64, b: uint64, out: uint64, pairs: Floats) -> None:
    """Add to the gradient by one of the two densities that met at a check."""
    near, far, errors = tables.near, tables.far, tables.errors
    size, band, one = uint64(len(errors)), uint64(tables.band), uint64(1)
    b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = 0.0
    for count in range(size - band):
        # Where a is the weaker of a far pair, from the top down.
        j = size - one - count
        low = j - band
        p, y = errors[j], r[b, j]
        b0, b1, b2, b3 = b0 + y, b1 + y * p, b2 + y * (p * p), b3 + y * (p * p * p)
        fall = g[out, low - one if low else low] - g[out, low]
        g[a, low] += g[out, low] * b0 + fall * (far[0, low] * b1 + far[1, low] * b2 + far[2, low] * b3)
        # Where it is the stronger, from the bottom up.
        p, y = errors[count + band], r[b, count]
        fall = y * (g[out, count - one if count else count] - g[out, count])
        c0, c1 = c0 + y * g[out, count], c1 + fall * far[0, count]
        c2, c3 = c2 + fall * far[1, count], c3 + fall * far[2, count]
        g[a, count + band] += c0 + p * (c1 + p * (c2 + p * c3))
    for gap in range(band):
        for i in range(size):
            pairs[gap, i] = 0.0
    for term in range(len(near)):
        i, gap, drop = tables.terms[term, 0], tables.terms[term, 1], tables.terms[term, 2]
        put_run(pairs, gap, i + drop, run_at(pairs, gap, i + drop) + run_at(near, term, 0) * run_at(g, out, i))
    for gap in range(band):
        for i in range(size - gap):
            g[a, i] += pairs[gap, i] * r[b, i + gap]
        for i in range(size - gap):
            g[a, i + gap] += pairs[gap, i] * r[b, i]

"""Messages as two numbers, and the tables that carry them between bits and checks.

With t = tanh(L / 2), the moments E[t^2] and E[t^4] multiply exactly at a check. At a bit, two others add exactly:
the strength -ln E[exp(-L / 2)], and the spread, an eighth of the variance of L under the weight exp(-L / 2). The only
approximation is the step from one pair to the other, which takes the message for a Gaussian LLR with erasures.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Floats, Singles
from raptorsim.arguments.values import refuse_given
from raptorsim.link.gaussian import GaussianChannel
from raptorsim.link.link import Link

# A table's row follows from the leading bits of a float32 size, and its column from a shape between 0 and 1.
SHIFT = 19
FIRST_ROW = (127 - 12) << (23 - SHIFT)
SHAPES = 16
_STRENGTH_OCTAVES, _ODDS_OCTAVES = 16, 30
# The chance of what a partner's prior says, given its bit: nothing, either sign of t^2 = 1/2, or the bit itself.
_HINTS = (1 + np.outer([0, 0.5**0.5, -(0.5**0.5), 1, -1], [1, -1])) / [[1], [2], [2], [2], [2]]
_PARABOLA = np.linalg.inv(np.vander([0, 0.5, 1], increasing=True))[:, [0, 1, 1, 2, 2]]
# The demapper has 3^(levels - 1) terms.
MOST_LEVELS = 6


class Tables(NamedTuple):
    """Shape (rows * SHAPES, 8): for each of two results, its terms in 1, size, shape and size * shape.

    `to_check` takes the strength and spread / strength. `to_bit` takes the odds D / (1 - D) of D = E[t^2], and
    (1 - E[t^4] / D) / (1 - D).
    """

    to_check: Singles
    to_bit: Singles


@cache
def tables() -> Tables:
    means = np.exp2(np.linspace(-14, 7.5, 1200))
    noise = np.linspace(-14, 14, 1121)
    weights = np.exp(-(noise**2) / 2)
    doubts = 1 / np.cosh((means[:, None] + np.sqrt(2 * means[:, None]) * noise) / 2) ** 2
    # 1 - E[t^2] and E[t^2] - E[t^4], which keep their precision for strong messages.
    doubt, excess = (values @ weights / weights.sum() for values in (doubts, doubts * (1 - doubts)))
    second, overlap = 1 - doubt, np.exp(-means / 4)

    def at_check(strength: float) -> tuple[Floats, Floats]:
        present = -np.expm1(-strength) / (1 - overlap)
        spread = present * overlap * means / 4 * np.exp(strength)
        return spread / strength, np.array([present * second, present * (second - excess)])

    def at_bit(odds: float) -> tuple[Floats, Floats]:
        present = odds / (1 + odds) / second
        bhattacharyya = np.maximum(1 - present + present * overlap, 1e-300)
        results = np.array([-np.log(bhattacharyya), present * overlap * means / 4 / bhattacharyya])
        return excess / second * (1 + odds), results

    strengths, odds = _row_borders(_STRENGTH_OCTAVES), _row_borders(_ODDS_OCTAVES)
    to_check = [_by_shape(*at_check(size), means >= 4 * size) for size in strengths]
    to_bit = [_by_shape(*at_bit(size), doubt * (1 + size) <= 1) for size in odds]
    return Tables(_bilinear(strengths, np.array(to_check)), _bilinear(odds, np.array(to_bit)))


def _row_borders(octaves: int) -> Floats:
    rows = FIRST_ROW + np.arange((octaves << (23 - SHIFT)) + 1)
    return (rows << SHIFT).astype(np.int32).view(np.float32).astype(np.float64)


def _by_shape(shapes: Floats, results: Floats, possible: NDArray[np.bool_]) -> Floats:
    """Shape (SHAPES + 1, 2). Past the pure Gaussian, a straight line for one cell keeps a kink out of its own."""
    shapes, results = shapes[possible][::-1], results[:, possible][:, ::-1]
    wanted = np.minimum(np.linspace(0, 1, SHAPES + 1), shapes[-1] + 1 / SHAPES)
    within = np.array([np.interp(wanted, shapes, result) for result in results])
    before = np.array([np.interp(shapes[-1] - 0.5 / SHAPES, shapes, result) for result in results])
    slopes = (results[:, -1] - before) * 2 * SHAPES
    return (within + np.outer(slopes, np.maximum(wanted - shapes[-1], 0))).T


def _bilinear(sizes: Floats, values: Floats) -> Singles:
    by_size = np.diff(values, axis=0) / np.diff(sizes)[:, None, None]
    constant = values[:-1] - by_size * sizes[:-1, None, None]
    # The first row also serves all smaller sizes, and nothing in must give nothing out.
    constant[0], by_size[0] = 0, values[1] / sizes[1]
    by_shape, by_both = (np.diff(each, axis=1) * SHAPES for each in (constant, by_size))
    shapes = (np.arange(SHAPES) / SHAPES)[:, None]
    terms = constant[:, :-1] - by_shape * shapes, by_size[:, :-1] - by_both * shapes, by_shape, by_both
    return np.stack(terms, axis=-1).reshape(-1, 8).astype(np.float32)


def channel_moments(link: Link, demapping: str) -> Singles:
    """Shape (levels, 2, terms): E[t^2] and E[t^4] of each level's bit, as sums over products of its partners' moments.

    Digit p of a term's number in base 3 says which of 1, E[t^2] and E[t^4] it takes from the pth partner's prior. A
    moment is a smooth function of each partner's t^2, so parabolas through 0, 1/2 and 1 give the terms.
    """
    levels = link.levels
    if is_iterative := demapping == "iterative" and link.couples_bits:
        refuse_given({"iterative demapping": levels > MOST_LEVELS}, f"takes stages of up to {MOST_LEVELS} levels")
    hints: NDArray[Any] = np.ones((1, 1))
    fit = hints
    for _ in range(levels - 1):
        hints, fit = (
            (np.kron(hints, _HINTS), np.kron(fit, _PARABOLA)) if is_iterative else (np.kron(hints, [1, 1]), fit)
        )
    doubts = np.zeros((levels, 2, len(hints)))
    for joint in _thinned_outcomes(link):
        for level in range(levels):
            own = joint.reshape(1 << level, 2, -1, joint.shape[1]).swapaxes(0, 1).reshape(2, -1, joint.shape[1])
            zero, one = hints @ own
            masses = zero + one + 1e-300
            squares = ((zero - one) / masses) ** 2
            doubts[level] += (masses * (1 - squares)).sum(axis=1), (masses * (1 - squares * squares)).sum(axis=1)
    moments = -doubts @ fit.T
    moments[:, :, 0] += 1
    return moments.astype(np.float32)


def _thinned_outcomes(link: Link) -> Iterator[Floats]:
    """In small pieces. On a Gaussian axis, the grid is far finer than these smooth functions need."""
    for joint in link.channel.outcomes(link):
        if isinstance(link.channel, GaussianChannel) and not link.modulation.is_planar and joint.shape[1] > 2048:
            kept = np.hstack([joint[:, 31::64], joint[:, 32::64]])
            joint = kept * (joint.sum() / kept.sum())
        yield from np.array_split(joint, -(-joint.shape[1] // 1024), axis=1)

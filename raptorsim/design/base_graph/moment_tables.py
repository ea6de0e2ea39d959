"""Messages as two numbers, and the tables that carry them between bits and checks.

With t = tanh(L / 2), the moments E[t^2] and E[t^4] multiply exactly at a check. At a bit, two others add exactly:
the strength -ln E[exp(-L / 2)], and the spread, an eighth of the variance of L under the weight exp(-L / 2). The only
approximation is the step from one pair to the other, which takes the message for a Gaussian LLR with erasures.
"""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Floats, Singles
from raptorsim.link.link import Link

# A table's row follows from the leading bits of a float32 size, and its column from a shape between 0 and 1.
SHIFT = 19
FIRST_ROW = (127 - 12) << (23 - SHIFT)
SHAPES = 16
_STRENGTH_OCTAVES, _ODDS_OCTAVES = 16, 30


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


def channel_moments(link: Link, demapping: str) -> Floats:
    """Shape (levels, levels, 2, 2), as `iterations_needed` takes them.

    A moment is a smooth function of a partner's t^2, so a parabola through three priors gives its terms.
    """
    levels, priors = link.levels, np.array([0, 0.5, 1])
    moments = np.zeros((levels, levels, 2, 2))
    for level, other in itertools.product(range(levels), repeat=2):
        if other == level:
            moments[level, level, :, 0] = _moments(link, level, level, 0.0)
        elif demapping == "iterative":
            values = [_moments(link, level, other, math.sqrt(prior)) for prior in priors]
            moments[level, other] = np.polynomial.polynomial.polyfit(priors, values, 2)[1:].T
    return moments


def _moments(link: Link, level: int, partner: int, prior: float) -> Floats:
    """E[t^2] and E[t^4] of a level's bit, when its partner's own t is `prior` in size."""
    signs, moments = 1 - 2 * link.modulation.labels.T, np.ones(2)
    for joint, signed in itertools.product(link.channel.outcomes(link), (prior, -prior)):
        weights = (1 + signed * signs[partner]) / 2
        masses = weights @ joint + 1e-300
        squares = ((weights * signs[level]) @ joint / masses) ** 2
        moments -= [masses @ (1 - squares), masses @ (1 - squares**2)]
    return moments

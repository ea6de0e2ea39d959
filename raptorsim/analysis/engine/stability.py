"""The multi-edge stability condition: decoding can reach zero errors only where this value is at most 1.

Near zero errors some edge types carry sure messages, and the others, such as those behind bits of degree 1, settle.
The Bhattacharyya constants of the sure ones then follow a linear map, whose spectral radius is the value.
"""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.demapper import prior_points
from raptorsim.analysis.engine.densities import bhattacharyya
from raptorsim.analysis.engine.evolution import Evolution
from raptorsim.analysis.engine.graph import KNOWN, Graph, channels_of
from raptorsim.analysis.engine.grid import Grid
from raptorsim.link.link import Link

_Mask = NDArray[np.bool_]

# A message at its top has a constant of 2e-7.
_GRID = Grid(top=32)
_SETTLED, _MOST_ROUNDS = 1e-12, 200


def stability(
    graph: Graph,
    link: Link,
    demapping: str = "once",
    grid: Grid = _GRID,
    state: Floats | None = None,
    frozen: Collection[int] = (),
) -> float:
    """With one edge type this is B lambda'(0) rho'(1). The edge types `frozen` stay as `state` has them."""
    variables = [node for node in graph.variables if node.fraction > 0 and node.channel != KNOWN]
    checks = [node for node in graph.checks if node.fraction > 0]
    at_bits, at_checks = np.array([node.degrees for node in variables]), np.array([node.degrees for node in checks])
    sure = _sure_edges(at_bits, at_checks, frozen, every_bit=True)
    if not sure.any():  # a few bits of degree 1 among the others leave a floor, but the same map
        sure = _sure_edges(at_bits, at_checks, frozen, every_bit=False)
    # Only a bit with just one other sure edge passes an error on to first order.
    passing = (at_bits > 0) & ((at_bits @ sure)[:, None] - sure == 1) & at_checks[at_checks @ sure > 0].any(axis=0)
    if not passing.any():
        return 0.0
    evolution = Evolution(graph, link, grid, demapping, {*frozen, *np.flatnonzero(sure).tolist()})
    constants = _settled_constants(evolution, evolution.start if state is None else state, sure)
    if not prior_points(link, demapping):  # the grid would cost the fourth digit of a threshold
        constants[graph.edge_types :] = graph.level_shares()[1:, 1:] @ bhattacharyya(link)
    edges = np.flatnonzero(passing.any(axis=0))
    sockets = sum(node.fraction * np.array(node.degrees) for node in graph.variables)
    check_shares = np.array([node.fraction for node in checks])[:, None] * at_checks
    check_shares /= np.maximum(check_shares.sum(axis=0), 1e-300)
    gains = np.zeros((len(edges), len(edges)))
    for bit, edge in np.argwhere(passing).tolist():
        node, others = variables[bit], at_bits[bit].copy()
        others[edge] -= 1
        heard = constants[[graph.edge_types + channel - 1 for channel in channels_of(node)]].prod()
        heard *= (constants[: len(sure)] ** (others * ~sure)).prod()
        source = (others * sure).argmax()
        branching = check_shares[:, source] @ (at_checks[:, edges] - (edges == source))
        gains[np.searchsorted(edges, edge)] += node.fraction * node.degrees[edge] / sockets[edge] * heard * branching  # type: ignore[index]
    return float(np.abs(np.linalg.eigvals(gains)).max())


def _sure_edges(at_bits: np.ndarray, at_checks: np.ndarray, frozen: Collection[int], every_bit: bool) -> _Mask:
    """The most edge types whose checks can keep each other sure."""
    sure = at_checks.any(axis=0) & ~np.isin(np.arange(at_checks.shape[1]), list(frozen))
    while True:
        told = (at_bits @ sure)[:, None] - sure > 0
        doubted = ((at_bits > 0) & ~told).any(axis=0)
        if not every_bit:
            doubted &= ~((at_bits > 0) & told).any(axis=0)
        spoilt = ((at_checks > 0) & ((at_checks @ doubted)[:, None] - doubted > 0)).any(axis=0)
        if not (sure & spoilt).any():
            return sure
        sure = sure & ~spoilt


def _settled_constants(evolution: Evolution, start: Floats, sure: _Mask) -> Floats:
    state = start.copy()
    state[np.flatnonzero(sure)] = 0
    for _ in range(_MOST_ROUNDS):
        before = state[:, 0].copy()
        evolution.advance(state, 2)
        if np.abs(state[:, 0] - before).max() < _SETTLED:
            break
    return state[:, 0]

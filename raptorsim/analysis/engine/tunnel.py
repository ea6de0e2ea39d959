"""The path of density evolution as an EXIT chart draws it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from raptorsim.analysis.engine.evolution import Evolution


class Tunnel(NamedTuple):
    """After each iteration, the mutual information of a message with its bit: into the checks, and out of them.

    Both are means over the edges of the bits that pass messages on, which have degree 2 or more.
    """

    into_checks: tuple[float, ...]
    out_of_checks: tuple[float, ...]


def tunnel_of(stages: Iterable[tuple[Evolution, int]]) -> Tunnel:
    """Each rule runs for that many iterations, and hands its state to the next."""
    stages = list(stages)
    first = stages[0][0]
    shares = np.sum(
        [node.fraction * np.array(node.degrees) * (sum(node.degrees) > 1) for node in first.graph.variables], 0
    )
    state, entropies, rows = first.start.copy(), np.ones((2, first.graph.edge_types)), []
    for evolution, iterations in stages:
        for _ in range(iterations):
            evolution.advance(state, 1)
            evolution.read_entropies(entropies)
            rows.append(1 - entropies @ shares / shares.sum())
    return Tunnel(*map(tuple, np.clip(rows, 0, 1).T.tolist()))

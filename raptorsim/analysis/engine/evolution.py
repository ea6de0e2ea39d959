"""Density evolution of any multi-edge ensemble under flooding belief propagation."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.engine.adjoint import reverse
from raptorsim.analysis.engine.demapper import demapper_maps, prior_points
from raptorsim.analysis.engine.densities import level_densities
from raptorsim.analysis.engine.flooding import (
    FIRST_LEVEL,
    IGNORANT,
    SURE_DENSITY,
    flooding_program,
    shape_and_fractions,
)
from raptorsim.analysis.engine.graph import Graph, channels_of
from raptorsim.analysis.engine.grid import Grid, entropy, spectra_of, tables
from raptorsim.analysis.engine.kernels import iterate
from raptorsim.analysis.engine.lanes import padded
from raptorsim.link.link import Link
from raptorsim.system.threads import checkpoint

_STRIDE = 32


class Evolution:
    """The update rule of a graph on a link. Messages on `frozen` edge types keep their state.

    A state holds spectra: of the messages out of the checks by edge type, then of each channel.
    """

    def __init__(
        self, graph: Graph, link: Link, grid: Grid, demapping: str = "once", frozen: Collection[int] = ()
    ) -> None:
        if {len(pairing.channels) for pairing in graph.pairings} != {link.levels}:
            raise ValueError("the pairings do not fit the modulation")
        if any(
            channel > graph.channels for node in (*graph.variables, *graph.measured) for channel in channels_of(node)
        ):
            raise ValueError("a channel is in no pairing")
        self.graph, self.link, self.grid, self.frozen = graph, link, grid, frozenset(frozen)
        self._tables, self._points = tables(grid), prior_points(link, demapping)
        shape, fractions = shape_and_fractions(graph)
        self.program = flooding_program(shape, graph.channels, self.frozen, grid.size, self._points)
        self.weights = self.program.weights(fractions)
        self._maps = demapper_maps(link, grid) if self._points else np.empty((0, grid.size))
        self.start = np.ones((graph.edge_types + graph.channels, grid.size))

    def advance(self, state: Floats, iterations: int, target_ber: float = -1.0) -> Floats:
        """Update `state` in place. Returns (BER, entropy) after each iteration, until one is below target."""
        checkpoint()
        history, program, registers = np.empty((iterations, 2)), self.program, self._registers
        held = registers[: len(state), : self.grid.size]
        held[:] = state
        done = iterate(
            self._tables, program.steps, self.weights, program.results, self._maps, self._points,
            registers, self._work, history, target_ber,
        )  # fmt: skip
        state[:] = held
        return history[:done]

    def pull_back(self, state: Floats, by_next: Floats, by_meters: Floats) -> tuple[Floats, Floats]:
        """For one iteration from `state`, the gradients of some value by that state and by `weights`.

        They follow from its gradients by the next state and by this iteration's (BER, entropy).
        """
        self.advance(state.copy(), 1)
        program, registers, size = self.program, self._registers, self.grid.size
        registers[: len(state), :size] = state
        gradients, by_weight = np.zeros_like(registers), np.zeros(len(program.steps))
        for register, seed in zip(program.results.tolist(), [*by_next, by_meters @ self._tables.meters], strict=True):
            gradients[register, :size] += seed
        reverse(
            self._tables, program.steps, self.weights, self._maps, self._points,
            registers, gradients, self._work, by_weight,
        )  # fmt: skip
        return gradients[: len(state), :size], by_weight

    def read_entropies(self, entropies: Floats) -> None:
        """By edge type, those of the last iteration's messages into the checks and out of them, where it sent any."""
        edges, registers = self.program.into_checks
        entropies[0, edges] = self._registers[registers, : self.grid.size] @ entropy(self.grid.llrs)
        entropies[1] = self._registers[: self.graph.edge_types, : self.grid.size] @ self._tables.meters[1]

    def run(self, state: Floats, iterations: int, target_ber: float, least_fall: float = 0.0) -> Floats:
        """As `advance`, but it stops at a fixed point, or where the entropy slows to this share an iteration."""
        parts: list[Floats] = []
        done, left, last_fall = 0, 1.0, 0.0  # `left` is the entropy
        while done < iterations:
            parts.append(self.advance(state, min(_STRIDE, iterations - done), target_ber))
            done += len(parts[-1])
            fall, (ber, left) = left - parts[-1][-1, 1], parts[-1][-1]
            # Passing a bottleneck where the entropy falls by f an iteration takes about f^(-1/2) of them.
            too_slow = max(0.1 / iterations**2, least_fall) * _STRIDE * min(left, 1 - left)
            if ber < target_ber or fall <= max(min(last_fall, too_slow), 0):
                break
            last_fall = fall
        return np.concatenate(parts) if parts else np.empty((0, 2))

    @cached_property
    def _registers(self) -> Floats:
        size, levels = self.grid.size, self.link.levels
        registers = padded(np.zeros((self.program.registers, max(size, self._points ** (levels - 1)))))
        constants = registers[len(self.start) :, :size]
        constants[IGNORANT] = constants[SURE_DENSITY, -1] = 1
        if not self._points:
            constants[FIRST_LEVEL : FIRST_LEVEL + levels] = spectra_of(level_densities(self.link, self.grid), self.grid)
        return registers

    @cached_property
    def _work(self) -> Floats:
        return padded(np.zeros((self._tables.band, self.grid.size)))

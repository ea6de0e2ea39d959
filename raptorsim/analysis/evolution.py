"""Density evolution of any multi-edge ensemble under flooding belief propagation."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.analysis.grid import STEP, Grid, tables
from raptorsim.analysis.kernels import POSTERIOR, iterate
from raptorsim.analysis.program import Multinomial, compile_program
from raptorsim.arguments.limits import MAX_ITERATIONS
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.model.ensemble import CheckType, VariableType
from raptorsim.system.threads import checkpoint

MIN_TARGET_BER = 1e-15
MAX_TARGET_BER = 0.1

_STRIDE = 32


@dataclass(frozen=True)
class Goal:
    """Decoding succeeds if the BER falls below `target_ber` within `iterations`, on a grid of this step."""

    iterations: int
    target_ber: float
    step: float = STEP

    @classmethod
    def checked(cls, iterations: int, target_ber: float) -> "Goal":
        return cls(
            check_integer("iterations", iterations, 1, MAX_ITERATIONS),
            check_number("target_ber", target_ber, MIN_TARGET_BER, MAX_TARGET_BER),
        )

    def met_after(self, bers: Floats) -> float | None:
        """The iterations that a run took, or None if it failed. Of the last, only the part needed counts."""
        if not bers[-1] < self.target_ber:
            return None
        before, after = bers[-2] if len(bers) > 1 else 0.5, max(bers[-1], 1e-30)
        return len(bers) - math.log(self.target_ber / after) / math.log(before / after)


class Evolution:
    """The update rule of an ensemble on given channels. A state is the density into the checks by edge type.

    `channels` has one density for each bit level. The BER and the entropy are means over the variable types
    `measured`, by default all. Messages on `frozen` edge types keep their state.
    """

    def __init__(
        self,
        variables: Sequence[VariableType],
        checks: Sequence[CheckType],
        channels: Floats,
        grid: Grid,
        measured: Sequence[VariableType] | None = None,
        frozen: Collection[int] = (),
    ) -> None:
        edges, levels = len(variables[0].degrees), len(channels)
        if channels.shape != (levels, grid.size) or max(node.channel for node in variables) > levels:
            raise ValueError("the channel densities do not fit the ensemble and the grid")
        self._tables = tables(grid)

        def with_channel(nodes: Iterable[VariableType]) -> list[tuple[tuple[int, ...], float]]:
            return [
                ((*node.degrees, *(int(node.channel == level + 1) for level in range(levels))), node.fraction)
                for node in nodes
            ]

        erasure = np.eye(1, grid.size)[0]
        self.start = np.tile(erasure, (edges, 1))
        at_variables = {POSTERIOR: _normalised(with_channel(measured or variables))}
        variable_terms = with_channel(variables)
        # Messages from degree-1 bits are the channel itself, whatever state they are handed.
        self._from_state = np.zeros((edges, 1), bool)
        for edge in range(edges):
            terms = _derivative(variable_terms, edge)
            if terms:
                shares = np.array(list(terms.values())) @ np.array(list(terms))[:, edges:]
                self.start[edge] = shares @ channels + max(0.0, 1 - shares.sum()) * erasure
            self._from_state[edge] = any(any(exponents[:edges]) for exponents in terms)
            if edge not in frozen and self._from_state[edge]:
                at_variables[edge] = terms
        check_terms = [(node.degrees, node.fraction) for node in checks]
        at_checks = {
            edge: terms
            for edge in range(edges)
            if any(exponents[edge] for terms in at_variables.values() for exponents in terms)
            and (terms := _derivative(check_terms, edge))
        }
        self._checks = compile_program(at_checks, edges)
        self._variables = compile_program(at_variables, edges + levels)
        self._densities = np.zeros((self._checks.registers, grid.size))
        self._densities[:edges] = self.start
        self._densities[edges, -1] = 1
        self._spectra = np.ones((self._variables.registers, grid.size))
        self._spectra[edges : edges + levels] = np.fft.rfft(channels * self._tables.tilt, 2 * grid.size - 2).real

    def advance(self, state: Floats, iterations: int, target_ber: float = -1.0) -> Floats:
        """Update `state` in place. Returns (BER, entropy) after each iteration, until one is below target."""
        checkpoint()
        history = np.empty((iterations, 2))
        messages = self._densities[: len(self.start)]
        np.copyto(messages, state, where=self._from_state)
        done = iterate(self._tables, self._checks, self._variables, self._densities, self._spectra, history, target_ber)
        state[:] = messages
        return history[:done]

    def decode(self, goal: Goal) -> Floats:
        """The BER after each iteration from the start, until the goal, a fixed point or the limit."""
        return self.run(self.start.copy(), goal.iterations, goal.target_ber)[:, 0]

    def run(self, state: Floats, iterations: int, target_ber: float) -> Floats:
        """As `advance`, but it also stops at a fixed point."""
        parts: list[Floats] = []
        done, entropy, last_fall = 0, 1.0, 0.0
        while done < iterations:
            parts.append(self.advance(state, min(_STRIDE, iterations - done), target_ber))
            done += len(parts[-1])
            fall, (ber, entropy) = entropy - parts[-1][-1, 1], parts[-1][-1]
            # Passing a bottleneck where the entropy falls by f an iteration takes about f^(-1/2) of them.
            too_slow = 0.1 * _STRIDE / iterations**2 * min(entropy, 1 - entropy)
            if ber < target_ber or fall <= max(min(last_fall, too_slow), 0):
                break
            last_fall = fall
        return np.concatenate(parts) if parts else np.empty((0, 2))


def _derivative(terms: Iterable[tuple[tuple[int, ...], float]], edge: int) -> Multinomial:
    """The edge perspective of a node multinomial."""
    lowered = []
    for exponents, fraction in terms:
        if exponents[edge]:
            rest = list(exponents)
            rest[edge] -= 1
            lowered.append((tuple(rest), fraction * exponents[edge]))
    return _normalised(lowered)


def _normalised(terms: Sequence[tuple[tuple[int, ...], float]]) -> Multinomial:
    total = sum(weight for _, weight in terms)
    result: dict[tuple[int, ...], float] = defaultdict(float)
    for exponents, weight in terms:
        if weight > 0:
            result[exponents] += weight / total
    return result

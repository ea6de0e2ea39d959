"""An ensemble as density evolution sees it: node types, and which bits share an axis of a symbol."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.arguments.limits import MAX_NODE_TYPES
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType

# The channel of a bit that the receiver knows beforehand.
KNOWN = -1


@dataclass(frozen=True)
class RepeatedType(VariableType):
    """Bits that are also sent on the channels `again`."""

    again: tuple[int, ...] = ()


class Pairing(NamedTuple):
    """A share of the axes, which carry a bit of `channels[i]` on level i + 1."""

    fraction: float
    channels: tuple[int, ...]


@dataclass(frozen=True)
class Graph:
    """A variable's channel is a class of sent bits, numbered from 1, that `pairings` places on the levels.

    Within a pairing, partners are drawn from their classes independently. The BER is that of `measured`.
    """

    variables: Sequence[VariableType]
    checks: Sequence[CheckType]
    measured: Sequence[VariableType]
    pairings: Sequence[Pairing]

    @classmethod
    def of(cls, variables: Sequence[VariableType], checks: Sequence[CheckType], levels: int) -> "Graph":
        """Measured on all variables. Channels are levels, and a single one is spread over all (BICM)."""
        single = max(node.channel for node in variables) == 1
        return cls(
            variables, checks, variables, [Pairing(1.0, (1,) * levels if single else tuple(range(1, levels + 1)))]
        )

    @property
    def edge_types(self) -> int:
        return len(self.variables[0].degrees)

    @property
    def channels(self) -> int:
        return max(max(pairing.channels) for pairing in self.pairings)

    def level_shares(self) -> Floats:
        """Row c is how class c spreads over the levels, from column 1. Row and column 0 stand for unsent bits."""
        shares = np.zeros((self.channels + 1, len(self.pairings[0].channels) + 1))
        shares[0, 0] = 1
        for fraction, channels in self.pairings:
            shares[channels, range(1, len(channels) + 1)] += fraction
        return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)

    def ensemble(self, name: str) -> Ensemble | None:
        """L and R, which name levels and not partners; None where they cannot hold the graph."""
        if any(len(channels_of(node)) > 1 or node.channel == KNOWN for node in self.variables):
            return None
        shares = self.level_shares()
        variables = tuple(
            VariableType(node.fraction * float(share), level, node.degrees)
            for node in self.variables
            for level, share in enumerate(shares[node.channel])
            if share > 0
        )
        too_many = max(len(variables), len(self.checks)) > MAX_NODE_TYPES
        return None if too_many else Ensemble(variables, tuple(self.checks), name)


def channels_of(node: VariableType) -> tuple[int, ...]:
    """Once for each time that the bit is heard."""
    first = (node.channel,) if node.channel else ()
    return first + node.again if isinstance(node, RepeatedType) else first

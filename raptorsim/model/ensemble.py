"""A multi-edge LDPC ensemble: the multinomials L(r, x) and R(x)."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from raptorsim.arguments.limits import MAX_DEGREE, MAX_EDGE_TYPES, MAX_LEVELS, MAX_NODE_TYPES
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.errors import InputError
from raptorsim.model.degrees import checked_total

FORMAT_VERSION = 1

# Published fractions are rounded to about four places.
SOCKET_TOLERANCE = 1e-3


@dataclass(frozen=True)
class VariableType:
    """A term of L. `channel` is 0 for punctured bits, else the bit level; `degrees` is by edge type."""

    fraction: float
    channel: int
    degrees: tuple[int, ...]


@dataclass(frozen=True)
class CheckType:
    """A term of R."""

    fraction: float
    degrees: tuple[int, ...]


@dataclass(frozen=True)
class Ensemble:
    """Fractions are relative to the number of transmitted bits, and are scaled so that these sum to 1."""

    variables: tuple[VariableType, ...]
    checks: tuple[CheckType, ...]
    name: str = field(default="ensemble", compare=False)
    source: str = field(default="", compare=False)
    command: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        check_integer("the number of variable types", len(self.variables), 1, MAX_NODE_TYPES)
        check_integer("the number of check types", len(self.checks), 1, MAX_NODE_TYPES)
        check_integer("the number of edge types", self.edge_types, 1, MAX_EDGE_TYPES)
        for number, variable in enumerate(self.variables, 1):
            self._check_node(f"variable {number}", variable)
            check_integer(f"variable {number}: channel", variable.channel, 0, MAX_LEVELS)
        for number, check in enumerate(self.checks, 1):
            self._check_node(f"check {number}", check)
        for edge in range(self.edge_types):
            left = math.fsum(node.fraction * node.degrees[edge] for node in self.variables)
            right = math.fsum(node.fraction * node.degrees[edge] for node in self.checks)
            if abs(left - right) > SOCKET_TOLERANCE * max(left, right):
                raise InputError(
                    f"edge type {edge + 1} is unbalanced: {left:.6g} sockets at variables, {right:.6g} at checks"
                )
        sent = math.fsum(node.fraction for node in self.variables if node.channel)
        total = checked_total(sent, "the share of transmitted variables")
        for kind in ("variables", "checks"):
            nodes = getattr(self, kind)
            scaled = (replace(n, fraction=n.fraction / total, degrees=tuple(n.degrees)) for n in nodes)
            object.__setattr__(self, kind, tuple(scaled))
        if self.rate <= 0:
            raise InputError(f"the rate L(1,1) - R(1) is {self.rate:.6g}; it must be positive")

    def _check_node(self, what: str, node: VariableType | CheckType) -> None:
        check_number(f"{what}: fraction", node.fraction, 0, MAX_DEGREE)
        if len(node.degrees) != self.edge_types:
            raise InputError(f"{what} has {len(node.degrees)} degrees for {self.edge_types} edge types")
        for degree in node.degrees:
            check_integer(f"{what}: a degree", degree, 0, MAX_DEGREE)
        if not any(node.degrees):
            raise InputError(f"{what} has degree 0 on every edge type")

    @property
    def edge_types(self) -> int:
        return len(self.variables[0].degrees)

    @property
    def rate(self) -> float:
        """L(1, 1) - R(1): message bits per transmitted bit."""
        return math.fsum(v.fraction for v in self.variables) - math.fsum(c.fraction for c in self.checks)

    def to_json(self) -> dict[str, Any]:
        """The content of an ensemble file."""
        notes = {"name": self.name, "source": self.source, "command": self.command}
        return {
            "version": FORMAT_VERSION,
            **{key: value for key, value in notes.items() if value},
            "variables": [vars(node) | {"degrees": list(node.degrees)} for node in self.variables],
            "checks": [vars(node) | {"degrees": list(node.degrees)} for node in self.checks],
        }

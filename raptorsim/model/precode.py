"""What precode to use: a degree profile, or one given matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raptorsim.errors import InputError
from raptorsim.model.degrees import Degrees, degrees_to_json, mean_degree, normalised, profile
from raptorsim.model.matrix import ParityCheckMatrix


@dataclass(frozen=True)
class Precode:
    """An LDPC precode by its fractions of bits and of checks with each degree (node perspective).

    With `matrix`, the codec uses that very matrix and the analysis its degree profile.
    """

    variables: Degrees
    checks: Degrees
    matrix: ParityCheckMatrix | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "variables", normalised(self.variables, "precode variables"))
        object.__setattr__(self, "checks", normalised(self.checks, "precode checks"))
        if self.design_rate <= 0:
            raise InputError(f"precode {self} has no message bits: checks need a higher mean degree than bits")

    @classmethod
    def regular(cls, variable_degree: int, check_degree: int) -> "Precode":
        return cls({variable_degree: 1.0}, {check_degree: 1.0})

    @classmethod
    def from_matrix(cls, matrix: ParityCheckMatrix) -> "Precode":
        column_weights = np.bincount(matrix.indices, minlength=matrix.n)
        if column_weights.min() == 0:
            raise InputError(f"{matrix.name} cannot be a precode: column {column_weights.argmin() + 1} is empty")
        return cls(profile(column_weights), profile(np.diff(matrix.indptr)), matrix)

    @property
    def rate(self) -> float:
        """That of the matrix, whose rows may be dependent, or else the design rate."""
        return self.design_rate if self.matrix is None else self.matrix.k / self.matrix.n

    @property
    def design_rate(self) -> float:
        """The rate of a random code with these degrees."""
        return 1 - mean_degree(self.variables) / mean_degree(self.checks)

    @property
    def is_regular(self) -> bool:
        return len(self.variables) == len(self.checks) == 1

    def to_json(self) -> Any:
        """The degree profile as a distribution file holds it."""
        if self.is_regular:
            return [*self.variables, *self.checks]
        return {"variables": degrees_to_json(self.variables), "checks": degrees_to_json(self.checks)}

    def __str__(self) -> str:
        if self.matrix is not None:
            return self.matrix.name
        degrees = f"({mean_degree(self.variables):.4g},{mean_degree(self.checks):.4g})"
        return degrees if self.is_regular else f"irregular {degrees}"


DEFAULT_PRECODE = Precode.regular(3, 60)

"""The options that choose a code."""

from dataclasses import dataclass, fields
from typing import Any

from raptorsim.formats.loading import DistributionLike, MatrixLike, PrecodeLike


@dataclass(frozen=True, eq=False)
class CodeOptions:
    """As a user gave them. `code` is a name or a code object, and `rate` that of a frame which is sent once."""

    dist: DistributionLike | None = None
    matrix: MatrixLike | None = None
    code: Any = None
    k: int | None = None
    crc: int | None = None
    rate: float | None = None
    first_rate: float | None = None
    precode: PrecodeLike | None = None
    inputs: str = "balanced"
    decoding: str = "joint"
    lifting: int | None = None
    shifts: str | None = None
    puncture: Any = None
    interleaver: str = "none"
    mcs: int | str | None = None
    mcs_table: int | None = None
    base_graph: Any = None
    layers: int | None = None
    buffer_limit: int | None = None

    def given(self) -> list[str]:
        """The names of those that are not at their default."""
        values = ((item, getattr(self, item.name)) for item in fields(self))
        return [
            item.name
            for item, value in values
            if value is not None and not (isinstance(value, str) and value.strip().lower() == item.default)
        ]

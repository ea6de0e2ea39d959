"""The parts of a stream that come before its endless last stage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_LEVELS, MAX_SEED
from raptorsim.arguments.values import check_integer, check_list, check_number, shown
from raptorsim.errors import InputError
from raptorsim.model.degrees import Degrees, degrees_to_json, normalised, profile
from raptorsim.model.precode import Precode

MAX_STAGES = 64
MAX_STAGE_LENGTH = 1000.0
MAX_BASE_COLUMNS = 256
MAX_BASE_ENTRIES = 4000

# The columns that a row of a base graph joins, counted from 1. A repeat is a parallel edge.
BaseRow = tuple[int, ...]


@dataclass(frozen=True)
class Stage:
    """`length` * k outputs with the degrees `levels`; or, if `systematic`, each precoded bit once, message first."""

    length: float | None = None
    levels: tuple[Degrees, ...] = ()
    systematic: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.systematic, bool):
            raise InputError(f"systematic must be true or false, not {shown(self.systematic)}")
        if self.systematic:
            if self.length is not None or self.levels:
                raise InputError("a systematic stage sends each precoded bit once, so it takes no length or levels")
            return
        object.__setattr__(self, "length", check_number("a stage's length", self.length, 1e-6, MAX_STAGE_LENGTH))
        object.__setattr__(self, "levels", checked_levels(self.levels))

    def to_json(self) -> dict[str, Any]:
        if self.systematic:
            return {"systematic": True}
        return {"length": self.length, "levels": [degrees_to_json(level) for level in self.levels]}


@dataclass(frozen=True)
class StreamBase:
    """A protograph of the precode and of the first stages. Each column is a class of precoded bits of one size.

    `checks` are the rows of the precode. Each item of `outputs` is a stage, with one row for each level.
    `seed` picks the circulant shifts that lift it. With `staircase`, the last columns hold the parity, one for each
    check: the first of them is in three checks, and the others join each check to the next.
    """

    checks: tuple[BaseRow, ...]
    outputs: tuple[tuple[BaseRow, ...], ...]
    seed: int = 1
    staircase: bool = False

    def __post_init__(self) -> None:
        checks = tuple(_row(row) for row in check_list("base checks", self.checks, MAX_BASE_COLUMNS))
        outputs = tuple(
            tuple(_row(row) for row in check_list("levels of a base output", stage, MAX_LEVELS))
            for stage in check_list("base outputs", self.outputs, MAX_BASE_ENTRIES)
        )
        vars(self).update(checks=checks, outputs=outputs, seed=check_integer("the base's seed", self.seed, 0, MAX_SEED))
        if len({len(stage) for stage in outputs}) > 1:
            raise InputError("every base output needs the same number of rows, one for each level")
        check_integer("the number of entries of a base", sum(map(len, self.rows)), 1, MAX_BASE_ENTRIES)
        if unchecked := set(range(1, self.columns + 1)).difference(*checks):
            raise InputError(f"base column {min(unchecked)} is in no check")
        if self.message_columns < 1:
            raise InputError(f"a base with {len(checks)} checks needs more than {self.columns} columns")
        if not isinstance(self.staircase, bool):
            raise InputError(f"staircase must be true or false, not {shown(self.staircase)}")
        if self.staircase:
            columns = range(self.message_columns + 1, self.columns + 1)
            first, *steps = ([i for i, row in enumerate(checks) for each in row if each == c] for c in columns)
            if not len(first) == len(set(first)) == 3 or steps != [[i, i + 1] for i in range(len(steps))]:
                raise InputError(f"a staircase has column {columns[0]} in three checks, then a step in each column")

    @property
    def rows(self) -> tuple[BaseRow, ...]:
        """The checks, then the outputs stage by stage."""
        return self.checks + tuple(row for stage in self.outputs for row in stage)

    @property
    def columns(self) -> int:
        return max(map(max, self.rows))

    @property
    def message_columns(self) -> int:
        return self.columns - len(self.checks)

    @property
    def precode(self) -> Precode:
        """The degree profile of the checks."""
        return Precode(profile(np.bincount(np.concatenate(self.checks))), profile(list(map(len, self.checks))))

    def to_json(self) -> dict[str, Any]:
        outputs = [[list(row) for row in stage] for stage in self.outputs]
        content = {"checks": [list(row) for row in self.checks], "outputs": outputs, "seed": self.seed}
        return content | ({"staircase": True} if self.staircase else {})


def checked_levels(levels: object) -> tuple[Degrees, ...]:
    if not isinstance(levels, list | tuple):
        raise InputError("levels must be a list with one mapping of degrees to fractions for each level")
    count = check_integer("the number of levels", len(levels), 1, MAX_LEVELS)
    return tuple(normalised(level, f"level {i + 1}", count) for i, level in enumerate(levels))


def _row(value: object) -> BaseRow:
    columns = check_list("columns of a base row", value, MAX_BASE_ENTRIES)
    return tuple(sorted(check_integer("a base column", column, 1, MAX_BASE_COLUMNS) for column in columns))

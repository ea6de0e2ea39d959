"""A base graph of the kind that 5G's chain takes: a core that is a code of its own, then one parity bit a row."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MIN_K
from raptorsim.errors import InputError
from raptorsim.model.matrix import matrix_of_ones

LARGEST_LIFTING, STANDARD_UNSENT = 384, (0, 1)
# Each of the standard's lifting sizes, and the set that it belongs to (TS 38.212, table 5.3.2-1).
SET_OF = {a << j: i for i, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15)) for j in range(8) if a << j <= LARGEST_LIFTING}


@dataclass(frozen=True)
class NrBaseGraph:
    """Each of the sorted `entries` is a row, a column, and one shift or one for each set. All count from 0."""

    entries: tuple[tuple[int, ...], ...] = field(repr=False)
    unsent: tuple[int, ...] = STANDARD_UNSENT
    largest_lifting: int = LARGEST_LIFTING
    name: str = field(default="custom", compare=False)

    def __post_init__(self) -> None:
        rows, columns = self._table.T[:2]
        if (repeated := np.argwhere(self.base > 1)).size:
            raise InputError("row {} has column {} twice, and an entry has only one shift".format(*repeated[0]))
        if (empty := np.flatnonzero(~self.base.any(axis=1))).size:
            raise InputError(f"row {empty[0]} has no entry; number the rows without a gap")
        if self.longest < MIN_K:
            raise InputError("{} rows on {} columns leave too few for a message".format(*self.base.shape))
        first_own, own = self.message_columns + self.core_rows, self.message_columns + rows
        if (stray := np.flatnonzero((columns >= first_own) & (columns != own))).size:
            raise InputError(
                f"row {rows[stray[0]]} has column {columns[stray[0]]}, "
                f"but from column {first_own} on each is the new parity bit of one later row alone"
            )
        for row in sorted(set(range(self.core_rows, len(self.base))) - set(rows[columns == own].tolist())):
            raise InputError(f"row {row} lacks its new parity bit, column {self.message_columns + row}")
        if (empty := np.flatnonzero(~self.base.any(axis=0))).size:
            raise InputError(f"column {empty[0]} is in no row; number the columns without a gap")
        if max(self.unsent, default=0) >= self.base.shape[1]:
            raise InputError(f"the unsent column {max(self.unsent)} lies past the last, {self.base.shape[1] - 1}")

    def __str__(self) -> str:
        return self.name

    @cached_property
    def base(self) -> Integers:
        """1 for each block that is not zero."""
        base = np.zeros(self._table[:, :2].max(axis=0) + 1, np.int64)
        np.add.at(base, tuple(self._table.T[:2]), 1)
        return base

    @property
    def core_rows(self) -> int:
        return self._core[0]

    @property
    def message_columns(self) -> int:
        return self._core[1]

    @property
    def longest(self) -> int:
        """The most bits of a code block."""
        return self.message_columns * self.largest_lifting

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.to_json().encode()).hexdigest()[:8]

    def lifted(self, z: int) -> tuple[Integers, Integers]:
        """The row and the column of each one, both of shape (z, entries).

        A later row is turned so that its parity bit lies on the diagonal, which leaves the code as it is.
        """
        rows, columns, *sets = self._table.T
        shifts, turns = sets[SET_OF[z] if len(sets) > 1 else 0], np.zeros(len(self.base), np.int64)
        turns[self.core_rows :] = shifts[columns >= self.message_columns + self.core_rows]
        offsets = np.arange(z)[:, None]
        return rows * z + offsets, columns * z + (offsets + shifts - turns[rows]) % z

    def to_json(self) -> str:
        """Its table, as `--base-graph` reads it. Saved experiments are known by a hash of this text."""
        sets = range(self._table.shape[1] - 2)
        lines = [f"# unsent columns: {' '.join(map(str, self.unsent)) or 'none'}"]
        lines += [f"# largest lifting: {self.largest_lifting}"] * (self.largest_lifting != LARGEST_LIFTING)
        lines += ["row,column," + ",".join(f"set{index}" for index in sets)]
        return "\n".join([*lines, *(",".join(map(str, entry)) for entry in self.entries), ""])

    @cached_property
    def _table(self) -> Integers:
        return np.array(self.entries, np.int64)

    @cached_property
    def _core(self) -> tuple[int, int]:
        """Its rows and its message columns. It ends before the first row whose last column is in no other."""
        (m, n), weights = self.base.shape, self.base.sum(axis=0)
        lasts = [int(np.flatnonzero(row)[-1]) for row in self.base]
        later = ((row, last - row) for row, last in enumerate(lasts) if row and weights[last] == 1 and last >= n - m)
        return next(later, (m, n - m))


@lru_cache(maxsize=64)
def check_encodable(graph: NrBaseGraph, z: int) -> None:
    """The core's rows must be independent on its parity columns."""
    checks, bits = graph.lifted(z)
    is_parity, bits = bits >= graph.message_columns * z, bits - graph.message_columns * z

    def are_independent(rows: int) -> bool:
        kept, m, n = is_parity & (checks < rows * z), rows * z, graph.core_rows * z
        return bool(kept.any()) and matrix_of_ones((m, n), checks[kept], bits[kept]).k == n - m

    if not are_independent(graph.core_rows):
        row = next(row for row in range(graph.core_rows) if not are_independent(row + 1))
        raise InputError(
            f"{graph.name} cannot be encoded at Z = {z}: in the parity columns {graph.message_columns} to "
            f"{graph.message_columns + graph.core_rows - 1}, row {row} is not independent of the rows before it"
        )

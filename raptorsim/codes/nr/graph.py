"""The base graph and lifting size for a length, and the order of the circular buffer (TS 38.212, 5.2.2 and 5.4.2)."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MIN_K
from raptorsim.arguments.values import check_integer, shown
from raptorsim.codes.nr.tables import COLUMNS, SHIFTS
from raptorsim.errors import InputError
from raptorsim.gf2.rows import Rows, starts_of

# The first four rows and their four parity columns form a code of their own. Each later row adds one output.
CORE_ROWS = 4
LONGEST = {1: 8448, 2: 3840}

_LONGEST_WITH_CRC16 = 3824
_MESSAGE_COLUMNS = {1: 22, 2: 10}
_PUNCTURED_COLUMNS = 2
# The column of the buffer at which each redundancy version starts.
_VERSION_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
# Each lifting size, and the set that it belongs to.
_SET_OF = {a << j: index for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15)) for j in range(8) if a << j <= 384}


def standard_crc(size: int) -> int:
    """Section 7.2.1, for that many bits before the CRC."""
    return 16 if size <= _LONGEST_WITH_CRC16 else 24


def standard_base_graph(k: int, crc: int, rate: float | None) -> int:
    """Section 7.2.2, for k bits with their CRC. With no rate, that of a low one that needs no segments."""
    # With a longer CRC than the standard's, a short message may not fit graph 2.
    short = k - crc <= _LONGEST_WITH_CRC16 and k <= LONGEST[2]
    if rate is None:
        return 2 if short else 1
    return 2 if k - crc <= 292 or (short and rate <= 0.67) or rate <= 0.25 else 1


def check_length(k: object) -> int:
    if isinstance(k, int | np.integer) and k > LONGEST[1]:
        advice = "--mcs and NrTransportBlock split longer messages"
        raise InputError(f"one code block of the 5G code has at most {LONGEST[1]} bits, not k = {shown(k)}; {advice}")
    return check_integer("k", k, MIN_K, LONGEST[1])


@dataclass(frozen=True)
class NrGraph:
    """Lifted bits are numbered as in the standard: k message bits, the fillers, then the parity bits."""

    k: int
    base_graph: int

    def __post_init__(self) -> None:
        if self.k > LONGEST[self.base_graph]:
            raise InputError(f"one code block of base graph 2 holds at most {LONGEST[2]} bits, not k = {self.k}")

    @cached_property
    def lifting(self) -> int:
        used = 22 if self.base_graph == 1 else 10 if self.k > 640 else 9 if self.k > 560 else 8 if self.k > 192 else 6
        return min(size for size in _SET_OF if used * size >= self.k)

    @property
    def fillers(self) -> range:
        return range(self.k, _MESSAGE_COLUMNS[self.base_graph] * self.lifting)

    @property
    def base(self) -> Integers:
        """1 for each block that is not zero."""
        rows, columns = _blocks(self.base_graph)
        base = np.zeros((rows.max() + 1, columns.max() + 1), np.int64)
        base[rows, columns] = 1
        return base

    @cached_property
    def buffer(self) -> Integers:
        """The lifted bits that can be sent, from the start of redundancy version 0."""
        bits = np.arange(_PUNCTURED_COLUMNS * self.lifting, self.base.shape[1] * self.lifting)
        return bits[(bits < self.fillers.start) | (bits >= self.fillers.stop)]

    def version_start(self, version: int) -> int:
        column = _PUNCTURED_COLUMNS + _VERSION_STARTS[self.base_graph][version]
        return int(np.searchsorted(self.buffer, column * self.lifting))

    def edges(self, bits: int) -> int:
        """About those of the rows that so many sent bits bring in."""
        rows = max(CORE_ROWS, -(-(bits - self.k) // self.lifting) + _PUNCTURED_COLUMNS)
        return int(self.base[:rows].sum()) * self.lifting

    def without_fillers(self, bits: Integers) -> Integers:
        """The same bits, numbered as if there were no fillers."""
        return bits - len(self.fillers) * (bits >= self.k)

    def rows(self) -> Rows:
        """Every row, without fillers, which are zero, and without the output that a later row is solved for."""
        size, (rows, columns) = self.lifting, _blocks(self.base_graph)
        shifts = np.array(SHIFTS[self.base_graph][_SET_OF[size]].split(), np.int64)
        bits = columns * size + (np.arange(size)[:, None] + shifts) % size
        checks = rows * size + np.arange(size)[:, None]
        kept = (bits < self.k) | ((bits >= self.fillers.stop) & (bits < self.fillers.stop + CORE_ROWS * size))
        by_check = np.argsort(checks[kept], kind="stable")
        degrees = np.bincount(checks[kept], minlength=checks.max() + 1)
        return Rows(starts_of(degrees), self.without_fillers(bits[kept][by_check]).astype(np.int32))


@cache
def _blocks(base_graph: int) -> tuple[Integers, Integers]:
    """The row and the column of each block."""
    rows = [list(map(int, row.split())) for row in COLUMNS[base_graph].split("/")]
    return np.repeat(np.arange(len(rows)), list(map(len, rows))), np.concatenate(rows)

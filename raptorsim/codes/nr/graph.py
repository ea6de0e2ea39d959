"""The base graph and lifting size for a length, and the order of the circular buffer (TS 38.212, 5.2.2 and 5.4.2)."""

import os
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MIN_K
from raptorsim.arguments.values import check_integer, shown
from raptorsim.errors import InputError
from raptorsim.formats.matrices.base_graphs import load_base_graph
from raptorsim.gf2.rows import Rows, starts_of
from raptorsim.model.nr_base_graph import SET_OF, NrBaseGraph, check_encodable

# The standard's two go by their numbers.
BaseGraph = int | NrBaseGraph
BaseGraphLike = BaseGraph | str | os.PathLike[str]

LONGEST = {1: 8448, 2: 3840}

_LONGEST_WITH_CRC16 = 3824
# A graph with as many message columns as graph 2 follows its rules, and any other those of graph 1.
_COLUMNS_OF_GRAPH_2 = 10
# The column at which each redundancy version starts, and the columns of the whole buffer (table 5.4.2.1-2).
_VERSION_STARTS = {1: ((0, 17, 33, 56), 66), 2: ((0, 13, 25, 43), 50)}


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


def chosen_base_graph(given: BaseGraphLike | None) -> BaseGraph | None:
    """A copy of one of the standard's is that one, so that both give one experiment."""
    if isinstance(given, str) and given.strip() in ("1", "2"):
        given = int(given)
    if isinstance(given, str | os.PathLike):
        given = load_base_graph(os.fspath(given))
    if isinstance(given, NrBaseGraph):
        return next((number for number in LONGEST if table_of(number) == given), given)
    return None if given is None else check_integer("base_graph, unless it is a file,", given, 1, 2)


def table_of(base_graph: BaseGraph) -> NrBaseGraph:
    return base_graph if isinstance(base_graph, NrBaseGraph) else _standard_table(base_graph)


def graph_settings(base_graph: BaseGraph) -> dict[str, Any]:
    """An own graph is saved whole, and labelled by its digest."""
    if isinstance(base_graph, NrBaseGraph):
        return {"base_graph": base_graph.digest, "own_graph": base_graph.to_json()}
    return {"base_graph": base_graph}


def saved_base_graph(settings: dict[str, Any], name: str) -> BaseGraph | None:
    if "\n" in settings.get("own_graph", ""):  # text, and never a path
        return replace(load_base_graph(settings["own_graph"]), name=name)
    return check_integer("base_graph", settings["base_graph"], 1, 2) if "base_graph" in settings else None


def check_length(k: object, base_graph: BaseGraph | None = None) -> int:
    longest, name = table_of(base_graph or 1).longest, f"base graph {base_graph}" if base_graph else "the 5G code"
    if isinstance(k, int | np.integer) and k > longest:
        advice = "--mcs and NrTransportBlock split longer messages"
        raise InputError(f"one code block of {name} holds at most {longest} bits, not k = {shown(k)}; {advice}")
    return check_integer("k", k, MIN_K, longest)


@dataclass(frozen=True)
class NrGraph:
    """Lifted bits are numbered as in the standard: k message bits, the fillers, then the parity bits.

    `buffer_limit` is its N_ref, which counts the fillers.
    """

    k: int
    base_graph: BaseGraph
    buffer_limit: int | None = None

    def __post_init__(self) -> None:
        check_length(self.k, self.base_graph)
        if isinstance(table := self.base_graph, NrBaseGraph):
            check_encodable(table, self.lifting)
            sums = table.base[:, : table.message_columns + table.core_rows].copy()
            sums[:, self.k // self.lifting : table.message_columns] = 0
            for row in np.flatnonzero(~sums[table.core_rows :].any(axis=1)) + table.core_rows:
                raise InputError(f"at k = {self.k}, row {row} of {table.name} adds up nothing but fillers")
        if (self.buffer_limit or isinstance(table, NrBaseGraph)) and len(self.buffer) < self.k:
            cause = f"buffer_limit = {self.buffer_limit}" if self.is_limited else f"what {table} never sends"
            raise InputError(f"{cause} leaves {len(self.buffer)} bits for a code block of {self.k}")

    @property
    def table(self) -> NrBaseGraph:
        return table_of(self.base_graph)

    @cached_property
    def lifting(self) -> int:
        used, largest = self.table.message_columns, self.table.largest_lifting
        if used == _COLUMNS_OF_GRAPH_2:
            used = 10 if self.k > 640 else 9 if self.k > 560 else 8 if self.k > 192 else 6
        return min([largest, *(size for size in SET_OF if used * size >= self.k)])

    @property
    def fillers(self) -> range:
        return range(self.k, self.table.message_columns * self.lifting)

    @property
    def core_checks(self) -> int:
        """They and as many parity bits form a code of their own. Each later check adds one output."""
        return self.table.core_rows * self.lifting

    @property
    def is_limited(self) -> bool:
        return len(self._with_fillers) < (self.table.base.shape[1] - len(self.table.unsent)) * self.lifting

    @cached_property
    def buffer(self) -> Integers:
        """The lifted bits that can be sent, from the start of redundancy version 0."""
        bits = self._with_fillers
        return bits[(bits < self.fillers.start) | (bits >= self.fillers.stop)]

    def version_start(self, version: int) -> int:
        starts, columns = _VERSION_STARTS[2 if self.table.message_columns == _COLUMNS_OF_GRAPH_2 else 1]
        start = starts[version] * len(self._with_fillers) // (columns * self.lifting) * self.lifting
        return int(np.searchsorted(self.buffer, self._with_fillers[start]))

    def edges(self, bits: int) -> int:
        """About those of the rows that so many sent bits bring in."""
        rows = -(-(min(bits, len(self.buffer)) - self.k) // self.lifting) + len(self.table.unsent)
        return int(self.table.base[: max(self.table.core_rows, rows)].sum()) * self.lifting

    def without_fillers(self, bits: Integers) -> Integers:
        """The same bits, numbered as if there were no fillers."""
        return bits - len(self.fillers) * (bits >= self.k)

    def rows(self) -> Rows:
        """Every row, without fillers, which are zero, and without the output that a later row is solved for."""
        checks, bits = self.table.lifted(self.lifting)
        kept = (bits < self.k) | ((bits >= self.fillers.stop) & (bits < self.fillers.stop + self.core_checks))
        by_check = np.argsort(checks[kept], kind="stable")
        degrees = np.bincount(checks[kept], minlength=checks.max() + 1)
        return Rows(starts_of(degrees), self.without_fillers(bits[kept][by_check]).astype(np.int32))

    def notes(self) -> list[str]:
        table, notes = self.table, []
        if not table.unsent:
            notes.append(f"{table.name} sends every column, where the standard never sends its first two")
        if len(table.entries[0]) == 3 and self.lifting != table.largest_lifting:
            notes.append(f"{table.name} has one set of shifts, which k = {self.k} takes mod Z = {self.lifting}")
        if self.buffer_limit and not self.is_limited:
            notes.append(f"buffer_limit cuts nothing off a buffer of {len(self._with_fillers)} bits")
        return notes

    @cached_property
    def _with_fillers(self) -> Integers:
        columns = np.delete(np.arange(self.table.base.shape[1]), self.table.unsent)
        return (columns[:, None] * self.lifting + np.arange(self.lifting)).ravel()[: self.buffer_limit]


@cache
def _standard_table(number: int) -> NrBaseGraph:
    return load_base_graph(Path(__file__).with_name(f"base_graph_{number}.csv"))

"""A 5G transport block in an experiment."""

import logging
import math
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, cast

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.values import check_crc, check_integer, refuse_given
from raptorsim.codes.code import Code
from raptorsim.codes.nr.code import BufferedCode
from raptorsim.codes.nr.graph import (
    LONGEST,
    chosen_base_graph,
    graph_settings,
    saved_base_graph,
    standard_base_graph,
    table_of,
)
from raptorsim.codes.nr.mcs import Mcs, check_layers, scheme
from raptorsim.codes.nr.segments import Segments, check_split
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.ordering import whole_symbols
from raptorsim.codes.recipe import Defaults, Recipe
from raptorsim.errors import InputError
from raptorsim.link.constellation import Constellation
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.nr_base_graph import NrBaseGraph
from raptorsim.model.receiver import Receiver

VERSIONS = (0, 2, 3, 1)
# A single number of rounds up to this counts them. So few bits carry no transport block.
_MOST_COUNTED_ROUNDS = 16


@dataclass(frozen=True, eq=False)
class McsRecipe(Recipe):
    """Each round is a transmission of the next redundancy version, and ends after the next of the `totals` of bits.

    `is_best` marks an MCS that was chosen for its SNR. `NrRecipe` hands over to this where an MCS is given.
    Unless it `rounds_up`, a frame may lack half a bit of k over the rate.
    """

    mcs: Mcs
    segments: Segments
    totals: tuple[int, ...] = ()
    is_best: bool = False
    rounds_up: bool = True

    option, kind, own_options = "mcs", "a transport block", ("mcs_table", "layers", "buffer_limit")

    @classmethod
    def from_options(cls, options: CodeOptions) -> "McsRecipe":
        refuse_given({"rate": options.rate is not None, "first_rate": options.first_rate is not None}, "is set by mcs")
        if options.code != "nr":
            raise InputError(f"mcs takes the standard's base graph, so it goes with --code nr, not {options.code}")
        mcs, graph = scheme(options.mcs, options.mcs_table), chosen_base_graph(options.base_graph)
        size = check_split("k", LONGEST[1] if options.k is None else options.k, [mcs.rate], graph)
        segments = Segments(size, mcs.rate, graph, check_layers(options.layers), options.buffer_limit)
        if options.crc is not None and check_crc(options.crc) != segments.crc:
            raise InputError(f"a transport block of k = {segments.k} has a {segments.crc}-bit CRC: leave crc out")
        name = graph.name if isinstance(graph := segments.graph.base_graph, NrBaseGraph) else "nr"
        return cls(name, segments.k, segments.crc, mcs, segments)

    @classmethod
    def from_settings(cls, settings: dict[str, Any], name: str, matrix: ParityCheckMatrix | None) -> Recipe | None:
        if "mcs" not in settings:
            return None
        given: dict[str, Any] = {key: settings.get(key) for key in ("k", "mcs", *cls.own_options)}
        own = cls.from_options(CodeOptions(code="nr", base_graph=saved_base_graph(settings, name), **given))
        return replace(own, name=name, totals=tuple(settings.get("rounds", ())), is_best="mcs_choice" in settings)

    @property
    def own_settings(self) -> dict[str, Any]:
        own, settings = self.segments, dict[str, Any](mcs=self.mcs.index, mcs_table=self.mcs.table)
        settings |= {"layers": own.layers} if own.layers > 1 else {}
        settings |= {"buffer_limit": own.buffer_limit} if own.buffer_limit else {}
        settings |= graph_settings(own.base_graph) if own.base_graph != self._standard_graph else {}
        return settings | ({"mcs_choice": "best"} if self.is_best else {})

    @property
    def defaults(self) -> Defaults:
        return Defaults(self.mcs.modulation)

    def for_link(self, modulation: Constellation, bits_per_symbol: int) -> "McsRecipe":
        if bits_per_symbol != self.mcs.bits_per_symbol:
            own = f"{self.mcs.modulation}, of {self.mcs.bits_per_symbol} bits a symbol"
            raise InputError(f"{self.mcs} is sent on {own}, and this link has {bits_per_symbol}")
        return self

    def fixed_bits(self, rate: float | None) -> int:
        bits = (math.ceil if self.rounds_up else round)(self.k / self.mcs.rate)
        return whole_symbols(bits, self.mcs.bits_per_symbol * self.segments.layers)

    def rounds(self, given: Any) -> Any:
        """By default one for each version, all as long as the first."""
        count = len(VERSIONS) if given is None else counted_rounds(given)
        return given if count is None else [self.fixed_bits(None) * (1 + done) for done in range(count)]

    def in_rounds(self, totals: tuple[int, ...]) -> "McsRecipe":
        return replace(self, totals=totals)

    def build(self, seed: int) -> Code:
        return self.segments.code()

    def order(self, code: Code, seed: int, count: int, bits_per_symbol: int) -> Integers:
        sizes, positions = np.diff([0, *(self.totals or [count])]), cast(BufferedCode, code).transmission_positions
        versions = zip(sizes, np.resize(VERSIONS, len(sizes)), strict=True)
        return code.bits_at(np.concatenate([positions(size, rv, self.mcs.modulation) for size, rv in versions]))

    def edges(self, bits: int) -> float:
        return self.segments.blocks * self.segments.graph.edges(bits // self.segments.blocks)

    def notes(self, n: int, receiver: Receiver) -> list[tuple[int, str]]:
        segments, notes = self.segments, self.segments.graph.notes()
        if segments.graph.table.message_columns != table_of(self._standard_graph).message_columns:
            notes.append(f"the standard takes base graph {self._standard_graph} for k = {self.k} at {self.mcs}")
        if segments.layers > 1 and segments.blocks == 1:
            notes.append("with one code block, layers only round its length: no MIMO channel is simulated")
        return [(logging.INFO, note) for note in notes]

    def description(self, n: int) -> str:
        if self.is_best:
            return f"5G at the best MCS of table {self.mcs.table}"
        blocks, graph = self.segments.blocks, self.segments.graph
        split = f"{blocks} code blocks of " * (blocks > 1)
        return f"5G at {self.mcs}, {split}base graph {graph.base_graph}, lifting {graph.lifting}"

    @property
    def _standard_graph(self) -> int:
        return standard_base_graph(self.k, self.crc, self.mcs.rate)


def counted_rounds(rounds: Any) -> int | None:
    """None if they are totals of bits."""
    if isinstance(rounds, list | tuple) and len(rounds) == 1:  # as a study sweeps them
        (rounds,) = rounds
    if isinstance(rounds, str) and rounds.strip().isdecimal() and len(rounds) < 9:
        rounds = int(rounds)
    if isinstance(rounds, Integral) and int(rounds) <= _MOST_COUNTED_ROUNDS:
        return check_integer("the number of rounds", rounds, 1, _MOST_COUNTED_ROUNDS)
    return None

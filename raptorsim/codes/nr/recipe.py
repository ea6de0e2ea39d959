"""The 5G code in an experiment."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.values import check_choice, check_number, refuse_given, shown
from raptorsim.codes.code import Code
from raptorsim.codes.crc import check_crc
from raptorsim.codes.nr.code import NrCode
from raptorsim.codes.nr.graph import (
    BaseGraph,
    NrGraph,
    check_length,
    chosen_base_graph,
    graph_settings,
    saved_base_graph,
    standard_base_graph,
    standard_crc,
    table_of,
)
from raptorsim.codes.nr.mcs import scheme_with
from raptorsim.codes.nr.mcs_recipe import McsRecipe
from raptorsim.codes.nr.transport_block import NrTransportBlock
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.ordering import in_laps, interleaved, whole_symbols
from raptorsim.codes.recipe import Defaults, Recipe
from raptorsim.errors import InputError
from raptorsim.link.constellation import Constellation
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.nr_base_graph import NrBaseGraph
from raptorsim.model.protograph import Protograph
from raptorsim.model.receiver import Receiver

_BASE_GRAPHS = {"nr": None, "nr-bg1": 1, "nr-bg2": 2}
# Above it, a terminal may skip decoding (TS 38.214, 5.1.3).
_HIGHEST_RATE = 0.95


@dataclass(frozen=True, eq=False)
class NrRecipe(Recipe):
    """The bits of a first transmission at `first_rate` are the standard's for version 0, interleaver and all.

    The rest follow in the buffer's order, so that they meet the levels in turn.
    """

    base_graph: BaseGraph
    first_rate: float | None = None
    bits_per_symbol: int = 1

    option, kind = "code", "the 5G code"
    own_options = ("rate", "first_rate", "base_graph", "mcs", *McsRecipe.own_options)
    objects = (NrCode, NrTransportBlock)

    @classmethod
    def of(cls, code: NrCode | NrTransportBlock, options: CodeOptions) -> Recipe:
        own: dict[str, Any]
        if isinstance(code, NrCode):
            own = {"k": code.k, "mcs": None}
        elif mcs := scheme_with(code.rate, Constellation.of(code.modulation)):
            own = {"k": code.size + code.crc, "mcs": mcs.index, "mcs_table": mcs.table}
            own |= {"layers": code.layers, "buffer_limit": code.buffer_limit}
        else:
            raise InputError(f"no MCS has the rate and the modulation of {code}: give mcs= and symbols=")
        own["base_graph"] = code.base_graph
        differing = {name: getattr(options, name) not in (None, value) for name, value in own.items()}
        refuse_given(differing, f"is settled by the code {shown(code)}: leave it out")
        return cls.from_options(replace(options, code="nr", crc=code.crc, **own))

    @classmethod
    def from_options(cls, options: CodeOptions) -> Recipe:
        name, crc = check_choice("code", options.code, _BASE_GRAPHS), check_crc(options.crc)
        if options.mcs is not None:
            return McsRecipe.from_options(replace(options, code=name))
        refuse_given({key: getattr(options, key) is not None for key in McsRecipe.own_options}, "applies with --mcs")
        if given := chosen_base_graph(options.base_graph):
            refuse_given({"base_graph": name != "nr"}, f"goes with --code nr, since {name} has its own")
            name = given.name if isinstance(given, NrBaseGraph) else f"nr-bg{given}"
        given = given or _BASE_GRAPHS[name]
        k = check_length(table_of(given or 1).longest if options.k is None else options.k, given)
        if options.rate is not None and options.first_rate is not None:
            raise InputError("first_rate is for a code that goes on sending; at a fixed rate, give only rate")
        what, rate = ("first_rate", options.first_rate) if options.rate is None else ("rate", options.rate)
        rate = None if rate is None else check_number(what, rate, 1e-3, 1)
        base_graph = given or standard_base_graph(k, crc, rate)
        if k > table_of(base_graph).longest:
            advice = "use --mcs for that, or --code nr-bg1"
            raise InputError(f"the standard would split k = {k} into blocks of base graph 2 here: {advice}")
        return cls(name, NrGraph(k, base_graph).k, crc, base_graph, rate)

    @classmethod
    def from_settings(cls, settings: dict[str, Any], name: str, matrix: ParityCheckMatrix | None) -> Recipe | None:
        if "mcs" in settings or not (base_graph := saved_base_graph(settings, name)):
            return McsRecipe.from_settings(settings, name, matrix)
        k, crc = check_length(settings["k"], base_graph), check_crc(settings.get("crc"))
        return cls(name, k, crc, base_graph, settings.get("first_rate"))

    @property
    def own_settings(self) -> dict[str, Any]:
        return graph_settings(self.base_graph) | ({"first_rate": self.first_rate} if self.first_rate else {})

    @property
    def defaults(self) -> Defaults:
        return Defaults(Constellation("16qam"))

    def for_link(self, modulation: Constellation, bits_per_symbol: int) -> "NrRecipe":
        return replace(self, bits_per_symbol=bits_per_symbol)

    def build(self, seed: int) -> Code:
        return NrCode(self.k, self.base_graph, crc=self.crc)

    def order(self, code: Code, seed: int, count: int, bits_per_symbol: int) -> Integers:
        return code.bits_at(self._positions(count))

    def edges(self, bits: int) -> float:
        return self._graph.edges(bits)

    @property
    def interleaved_bits(self) -> int:
        q = self.bits_per_symbol
        return whole_symbols(self.k / self.first_rate, q) if self.first_rate and q > 1 else 0

    def notes(self, n: int, receiver: Receiver) -> list[tuple[int, str]]:
        notes, rate = self._graph.notes(), self.first_rate
        if self.crc not in (0, standard := standard_crc(self.k - 16)):
            notes.append(f"the standard's CRC has {standard} bits at k = {self.k}, not {self.crc}")
        standard = standard_base_graph(self.k, self.crc, rate)
        if rate and self._graph.table.message_columns != table_of(standard).message_columns:
            notes.append(f"the standard takes base graph {standard} for k = {self.k} at rate {rate:.4g}")
        if rate and rate > _HIGHEST_RATE:
            notes.append(f"5G is made for rates of up to {_HIGHEST_RATE}; at {rate:.4g} it may fail at any SNR")
        return [(logging.INFO, note) for note in notes]

    def ensemble(self) -> Protograph:
        graph = self._graph

        def order(count: int) -> Integers:
            return graph.buffer[self._positions(count)]

        return Protograph(self.name, graph.table.base, graph.lifting, self.k, graph.fillers, order)

    def description(self, n: int) -> str:
        first = f", interleaved for rate {self.first_rate:.4g}" if self.first_rate else ", no interleaver"
        return f"5G base graph {self.base_graph}, lifting {self._graph.lifting}{first}"

    @property
    def _graph(self) -> NrGraph:
        return NrGraph(self.k, self.base_graph)

    def _positions(self, count: int) -> Integers:
        q, length = self.bits_per_symbol, len(self._graph.buffer)
        first = whole_symbols(self.k / self.first_rate, q) if self.first_rate else 0
        later = in_laps(length, max(count, first), q)[first:]
        return np.concatenate([interleaved(first, q) % length, later])[:count]

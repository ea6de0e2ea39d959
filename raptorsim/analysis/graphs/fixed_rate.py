"""The threshold of a code of fixed rate."""

import math
from dataclasses import dataclass

from raptorsim.analysis.engine.decoding import Decoding, Goal
from raptorsim.analysis.engine.graph import Graph
from raptorsim.analysis.engine.search import hardest_decoding
from raptorsim.analysis.graphs.protograph import protograph_graph
from raptorsim.analysis.scheme import Scheme
from raptorsim.arguments.limits import MIN_SNR_DB
from raptorsim.codes.ordering import whole_symbols
from raptorsim.errors import InputError
from raptorsim.link.capacity import parallel_capacity
from raptorsim.link.channel import ChannelModel
from raptorsim.link.constellation import Constellation
from raptorsim.link.link import Link
from raptorsim.model.ensemble import SOCKET_TOLERANCE, Ensemble
from raptorsim.model.protograph import Protograph

HIGHEST_DB = 60.0

# Thresholds lie on a lattice of this step in the channel's quality, which gives four digits of its parameter.
_RESOLUTION_DB = {"esn0_db": 0.001, "probability": 0.0001}


@dataclass(frozen=True)
class FixedRate:
    """A graph with `rate` message bits for each sent bit, and how it is sent and received."""

    name: str
    graph: Graph
    rate: float
    modulation: Constellation
    channel: ChannelModel
    demapping: str = "once"

    @classmethod
    def of(
        cls, ensemble: Ensemble, given: Constellation | None, channel: ChannelModel, demapping: str = "once"
    ) -> "FixedRate":
        """By default on BPSK, or on the QAM with as many levels as the ensemble has channels."""
        channels = max(node.channel for node in ensemble.variables)
        chosen = given or Constellation.qam_with(channels)
        modulation = channel.modulation_for(given, chosen, channels)
        _check_levels(ensemble, channels, modulation)
        graph = Graph.of(ensemble.variables, ensemble.checks, modulation.levels)
        return cls(ensemble.name, graph, ensemble.rate, modulation, channel, demapping)

    @classmethod
    def at_rate(cls, scheme: Scheme, rate: float) -> "FixedRate":
        """A protograph that is sent once, in whole symbols."""
        protograph = scheme.code.ensemble()
        assert isinstance(protograph, Protograph)
        bits = whole_symbols(protograph.k / rate, scheme.channel.bits_per_symbol(scheme.modulation))
        name, graph = f"{protograph.name}, k = {protograph.k}", protograph_graph(protograph, bits, scheme.modulation)
        return cls(name, graph, protograph.k / bits, scheme.modulation, scheme.channel, scheme.demapping)

    def link_at(self, quality_db: float) -> Link:
        return Link(self.modulation, self.channel, self.channel.operating_point_at(quality_db))

    def decoding(self, quality_db: float, goal: Goal) -> Decoding:
        return Decoding(self.graph, self.link_at(quality_db), self.demapping, goal)

    def threshold(self, goal: Goal) -> tuple[float, Decoding]:
        """The lowest quality in dB, which is Es/N0 where there is one, that meets the goal and is stable."""
        step = _RESOLUTION_DB[self.channel.parameter]

        def quality_at(position: int) -> float:
            return round(-position * step, 9) + 0.0

        first, easiest, hardest = (round(-db / step) for db in (self._limit_db() + 1.0, HIGHEST_DB, MIN_SNR_DB))
        found = hardest_decoding(
            lambda position: self.decoding(quality_at(position), goal), goal, first, round(0.3 / step), easiest, hardest
        )
        if found is None:
            best = self.link_at(HIGHEST_DB).label
            raise InputError(f"{self.name} does not reach {goal}, or is unstable, even at {best}")
        if found[0] == hardest:
            raise InputError(f"the threshold of {self.name} lies beyond {self.link_at(MIN_SNR_DB).label}")
        return quality_at(found[0]), found[1]

    def _limit_db(self) -> float:
        """Roughly the quality at which the levels can carry this rate."""
        low, high = MIN_SNR_DB, HIGHEST_DB
        while high - low > 0.25:
            link = self.link_at(middle := (low + high) / 2)
            low, high = (low, middle) if parallel_capacity(link) > self.rate * link.bits_per_symbol else (middle, high)
        return high


def _check_levels(ensemble: Ensemble, channels: int, modulation: Constellation) -> None:
    if channels not in (1, modulation.levels):
        raise InputError(
            f"{ensemble.name} has {channels} channels but {modulation} has {modulation.levels} "
            "level(s): give one channel for each level, or one for all"
        )
    for level in range(1, channels + 1):
        share = math.fsum(node.fraction for node in ensemble.variables if node.channel == level)
        if abs(share - 1 / channels) > SOCKET_TOLERANCE:
            raise InputError(
                f"{ensemble.name} sends {share:.4g} of its bits on level {level}, "
                f"but each level of {modulation} carries 1/{channels}"
            )

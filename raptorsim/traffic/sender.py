"""A sender, and all that it can see and do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.arguments.values import check_number, shown
from raptorsim.codes.nr.mcs import Mcs, scheme, transport_block_size
from raptorsim.codes.nr.segments import Segments
from raptorsim.errors import InputError
from raptorsim.link.modulation import Modulation
from raptorsim.traffic.forecast import OUTCOMES, Forecast
from raptorsim.traffic.protocol import MOST_BITS_PER_BIT

if TYPE_CHECKING:
    from raptorsim.traffic.experiment import GoodputExperiment

_QAMS = ("qpsk", "16qam", "64qam", "256qam")
_MOST_OPEN_PACKETS = 10_000


class Transmission(NamedTuple):
    """The part of a round that lies in one slot. It costs a grant."""

    packet: "Packet"
    slot: int
    start: int
    symbols: int
    modulation: Modulation
    is_interleaved: bool


@dataclass(eq=False)
class Packet:
    """`k` bits, the CRC among them. `owed` is the symbols that the end of the last slot cut off its round."""

    k: int
    mcs: Mcs | None = None
    rounds: int = 0
    owed: int = 0
    coded_bits: int = 0
    sent: list[Transmission] = field(default_factory=list, repr=False)


class Sender(ABC):
    """The base of a sender. Each episode gets a copy of it, so it may learn and keep what it likes."""

    @abstractmethod
    def plan(self, link: "SenderView") -> None:
        """Fill the slot `link.slot`, with `link.send`."""


class SenderView:
    """A link as its sender sees it. docs/goodput.md lists what it offers."""

    def __init__(self, experiment: "GoodputExperiment") -> None:
        own = Modulation.from_json(experiment.link.modulation.to_json())
        self.modulations = [own, *(named(name) for name in _QAMS if experiment.any_qam and name != own.name)]
        self.protocol, self.k, self.sizes = experiment.protocol, experiment.k, sorted(experiment.recipes)
        self.is_5g, self.is_iterative = experiment.code.option == "code", experiment.receiver.is_iterative
        self._has_mcs = experiment.code.settings.get("base_graph") in (1, 2)
        self.slot = self.heard_slot = self.room = 0
        self.report: float | None = None
        self.answers: dict[Packet, bool] = {}
        self.packets: list[Packet] = []
        self._forecast, self._outcomes = Forecast(self.protocol.feedback_delay), np.zeros((0, 0))
        self._reports: dict[int, float] = {}
        self._transmissions: list[Transmission] = []

    @property
    def due(self) -> list[Packet]:
        """The packet whose round was cut, then those whose round has failed or had no answer, oldest first."""
        due = [packet for packet in self.packets if packet.owed or packet.sent[-1].slot <= self.heard_slot]
        return sorted(due, key=lambda packet: not packet.owed)

    def forecast(self, slot: int | None = None) -> Floats:
        """64 equally likely values of a slot's mean of log2(1 + SNR): by default this slot's, and then rising."""
        slot = self.slot if slot is None else slot
        if slot in self._reports:
            return np.full(OUTCOMES, self._reports[slot])
        if not 0 <= self.slot - slot < self.protocol.feedback_delay:
            raise InputError(f"the forecast covers the slots of open packets up to slot {self.slot}, not {slot}")
        if not self._outcomes.size:
            self._outcomes = self._forecast.outcomes()
        return self._outcomes[:, slot - self.slot - 1]

    def new_packet(self, k: int | None = None, *, mcs: int | None = None, mcs_table: int = 2) -> Packet:
        """Of one of the `sizes`; or with 5G's code, the transport block that fills a slot at an `mcs`."""
        if mcs is not None:
            if k is not None or not self._has_mcs:
                raise InputError("a packet with an mcs needs --code nr, and has a size of its own")
            chosen = scheme(mcs, mcs_table)
            return Packet(block_bits(chosen, self.protocol.slot_symbols), chosen)
        if k is not None and k not in self.sizes:
            raise InputError(f"a packet's k must be one of link.sizes, not {shown(k)}: see fit_slots")
        return Packet(self.k if k is None else int(k))

    def send(self, packet: Packet, symbols: float, modulation: Any = None) -> None:
        """A round of the packet's next `symbols`, as far as the slot has `room`.

        A transport block sends its next redundancy version. Other packets of 5G's code are interleaved as in the
        standard if a `modulation` is given.
        """
        wanted = max(1, round(check_number("the symbols of a round", symbols, 0, 1e12)))
        if not self.room:
            return
        if packet.sent and (packet not in self.packets or packet.sent[-1].slot == self.slot):
            raise InputError("a sender may send only new and open packets, each at most once in a slot")
        if modulation is not None and (packet.mcs or modulation not in self.modulations):
            raise InputError(f"a round's modulation must be one of link.modulations, not {shown(modulation)}")
        sent_on = named(packet.mcs.modulation.name) if packet.mcs else modulation or self.modulations[0]
        start, count = self.protocol.slot_symbols - self.room, min(wanted, self.room)
        self.packets += [] if packet.sent else [packet]
        if len(self.packets) > _MOST_OPEN_PACKETS:
            raise InputError(f"the sender has more than {_MOST_OPEN_PACKETS} packets open: send longer rounds")
        packet.sent.append(Transmission(packet, self.slot, start, count, sent_on, self.is_5g and bool(modulation)))
        packet.rounds += not packet.owed
        packet.owed, packet.coded_bits = wanted - count, packet.coded_bits + count * sent_on.bits_per_symbol
        self._transmissions.append(packet.sent[-1])
        self.room -= count

    def _planned(self, sender: Sender, slot: int, report: float, answers: dict[Packet, bool]) -> list[Transmission]:
        """The feedback that is due now was lost if its `report` is NaN."""
        self.slot, self.room, self._outcomes = slot, self.protocol.slot_symbols, np.zeros((0, 0))
        self.heard_slot = slot - self.protocol.feedback_delay
        self.report, self.answers = (None, {}) if np.isnan(report) else (report, answers)
        self._reports[self.heard_slot] = self._forecast.add(report)
        self._reports.pop(self.heard_slot - self.protocol.deadline, None)
        for packet in self.packets:
            packet.owed *= packet.sent[-1].slot == slot - 1
        self.packets = [packet for packet in self.packets if not (self.answers.get(packet) or self._is_over(packet))]
        self._transmissions = []
        sender.plan(self)
        return self._transmissions

    def _is_over(self, packet: Packet) -> bool:
        """Whether nothing more may be sent of it."""
        return (
            self.slot - packet.sent[0].slot >= self.protocol.deadline
            or (packet.rounds >= self.protocol.max_rounds and not packet.owed)
            or packet.coded_bits >= MOST_BITS_PER_BIT * packet.k
        )


@cache
def block_bits(mcs: Mcs, symbols: int) -> int:
    """Those of the transport block in that many symbols, with its CRC."""
    return Segments(transport_block_size(mcs, symbols), mcs.rate).k


@cache
def named(modulation: str) -> Modulation:
    return Modulation(modulation)

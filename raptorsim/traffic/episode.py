"""An episode of slots, as a pure function of the experiment and its index."""

import copy
import itertools
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from raptorsim.arguments.identity import digest_of
from raptorsim.native.random import stream_key
from raptorsim.traffic.air import Air
from raptorsim.traffic.forecast import MEMORY
from raptorsim.traffic.reception import Reception
from raptorsim.traffic.sender import Packet, SenderView, Transmission

if TYPE_CHECKING:
    from raptorsim.traffic.experiment import GoodputExperiment

# What is saved of an episode. The first line is of its counted slots, and the rest of the packets that began in them.
# Bits and capacity are in thousandths, so that they are whole numbers.
_COUNTS = ["slots", "grants", "capacity", "delivered_bits"]
_COUNTS += ["packets", "sent_bits", "lost", "undetected", "first_failures", "rounds", "delay"]
_COUNTS += ["iterations", "edge_updates"]
EPISODE = np.dtype([(name, "<i8") for name in ("frame", *_COUNTS)])
THOUSANDTHS = 1000

# A slot's report, and for each packet that it carried, whether that has been decoded.
Feedback = tuple[float, dict[Packet, bool]]


class Slot(NamedTuple):
    """For a timeline: the slot's mean of log2(1 + SNR), its rounds, and the packets that were delivered in it."""

    number: int
    capacity: float
    rounds: list[tuple[Transmission, int]]
    delivered: list[Packet]


@dataclass
class _Flight:
    """A packet under way, with the capacity that it has had in all slots and in the counted ones."""

    reception: Reception
    capacity: float = 1e-300
    counted: float = 0.0


def probe_of(experiment: "GoodputExperiment") -> str:
    """A digest of what its sender does with made-up feedback, so that a changed one is not taken for a saved one.

    The reports fall and rise again, some slots bring a packet nothing, and feedback is lost if the link loses any.
    """
    sender, view, decisions = copy.deepcopy(experiment.sender.live), SenderView(experiment), []
    on_the_way: deque[Feedback] = deque([(3.0, {})] * experiment.protocol.feedback_delay)
    received: Counter[Packet] = Counter()
    for slot in range(300):
        rounds, report = view._planned(sender, slot, *on_the_way.popleft()), 0.2 + abs(slot - 150) / 20 + slot % 3 / 2
        received.update({sent.packet: round(0.8 * report * sent.symbols) * (slot % 5 > 0) for sent in rounds})
        report = np.nan if experiment.protocol.feedback_loss and (slot % 7 == 3 or 200 <= slot < 210) else report
        on_the_way.append((report, {sent.packet: received[sent.packet] > sent.packet.k for sent in rounds}))
        decisions.append([(sent.packet.k, sent.symbols, sent.modulation.name) for sent in rounds])
    return digest_of(decisions)


class Episode:
    """The link runs before the counted slots, and after them until their packets have ended.

    A packet's bits are credited to its slots in proportion to the capacity that each gave it. So neither end of the
    counted slots gains or loses by the packets that cross it.
    """

    def __init__(self, experiment: "GoodputExperiment", index: int) -> None:
        self._experiment, self._protocol, seeds = experiment, experiment.protocol, experiment.seeds
        # The same for every sender and code, so that they meet the same channel.
        place = repr(experiment.link.operating_point) if experiment.trace is None else "trace"
        self._key = partial(stream_key, "episode", seeds.seed, seeds.code_seed, place, index)
        self._offset, slots = experiment.place_of(index)
        self._counted, self._air = range(slots), Air(experiment, self._key, self._offset)
        self._flights: dict[Packet, _Flight] = {}
        self._numbers = itertools.count()
        self.counts = dict.fromkeys(_COUNTS, 0) | {"frame": index, "slots": slots}
        # The packets that were delivered with each delay, from 1.
        self.delays = np.zeros(self._protocol.deadline, np.int64)

    def run(self, on_slot: Callable[[Slot], None]) -> "Episode":
        experiment, protocol = self._experiment, self._protocol
        sender = copy.deepcopy(getattr(experiment.sender, "live", experiment.sender))
        view = SenderView(experiment)
        on_the_way = self._listen(view)
        for slot in itertools.count(-protocol.warm_up):
            transmissions = view._planned(sender, slot, *on_the_way.popleft())
            for packet in self._flights.keys() - view.packets:
                self._end(packet, None)
            if slot >= self._counted.stop and all(p.sent[0].slot >= self._counted.stop for p in self._flights):
                break
            on_the_way.append(self._carry(slot, transmissions, on_slot))
        return self

    def _listen(self, view: SenderView) -> deque[Feedback]:
        """Teach the forecast the reports from before the first packet, and give those that are still on their way."""
        first, delay = -self._protocol.warm_up, self._protocol.feedback_delay
        past = MEMORY if self._experiment.trace is None else max(0, min(MEMORY, self._offset + first))
        slots = range(first - delay - past, first)
        reports = self._air.reports(slots.start, self._air.sounded(slots)).tolist()
        for report in reports[:past]:
            view._forecast.add(report)
        return deque((report, {}) for report in reports[past:])

    def _carry(self, slot: int, transmissions: list[Transmission], on_slot: Callable[[Slot], None]) -> Feedback:
        snrs, capacity = self._air.at(slot)
        delivered = []
        for sent in transmissions:
            if len((packet := sent.packet).sent) == 1:
                key = self._key("packet", next(self._numbers))
                self._flights[packet] = _Flight(
                    Reception(self._experiment.code_of(packet), self._experiment.receiver, key)
                )
            if flight := self._flights.get(packet):
                had = flight.reception.receive(sent, snrs[sent.start : sent.start + sent.symbols])
                flight.capacity += had
                flight.counted += had * (slot in self._counted)
                if flight.reception.is_accepted:
                    delivered += [packet] * flight.reception.is_right
                    self._end(packet, slot)
        if slot in self._counted:
            self.counts["grants"] += len(transmissions)
            self.counts["capacity"] += round(THOUSANDTHS * capacity * len(snrs))
        on_slot(Slot(slot, capacity, [(sent, sent.packet.rounds) for sent in transmissions], delivered))
        decoded = {sent.packet: sent.packet not in self._flights for sent in transmissions}
        return float(self._air.reports(slot, np.array([capacity]))[0]), decoded

    def _end(self, packet: Packet, slot: int | None) -> None:
        """It was accepted in that slot, or else given up."""
        flight, counts = self._flights.pop(packet), self.counts
        reception, first = flight.reception, packet.sent[0].slot
        if reception.is_right:
            counts["delivered_bits"] += round(THOUSANDTHS * reception.message_bits * flight.counted / flight.capacity)
        if first not in self._counted:
            return
        counts["packets"] += 1
        counts["sent_bits"] += reception.message_bits
        counts["lost"] += not reception.is_right
        counts["undetected"] += reception.is_accepted and not reception.is_right
        counts["first_failures"] += packet.rounds > 1 or not reception.is_right
        counts["rounds"] += packet.rounds
        counts["iterations"] += reception.iterations
        counts["edge_updates"] += reception.edge_updates
        if reception.is_right and slot is not None:
            counts["delay"] += slot - first + 1
            self.delays[slot - first] += 1

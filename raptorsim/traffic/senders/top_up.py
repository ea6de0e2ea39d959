"""A sender whose every round is what a packet seems to lack."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.arguments.values import check_number
from raptorsim.link.modulation import Modulation
from raptorsim.traffic.forecast import CAPACITIES, OUTCOMES, usable_rates
from raptorsim.traffic.sender import Packet, Sender, SenderView
from raptorsim.traffic.senders.need import Need

# The capacities in bits a symbol from which 5G's code does best on 16-QAM, 64-QAM and 256-QAM.
_QAM_FROM = (1.6, 3.6, 5.6)
# What is still missing after a failed round costs this many times sqrt(missing * unsteadiness * the price of a round).
_LATER_WASTE = 2.0
# After these, the price of a packet's delay doubles with each round, so that none lingers.
_PATIENT_ROUNDS = 2
# No round is cheaper than this many bits, or a short packet would be sent a few symbols at a time.
_LEAST_PRICE = 8


@dataclass
class TopUp(Sender):
    """A round that is too long wastes symbols, and one that is too short costs a grant and the wait for its answer.

    Each has the length with the least mean cost under the forecast. Costs are in bits of information, and a slot of
    delay costs the share `delay_price` of a packet.
    """

    delay_price: float = 0.002

    name = "top-up"

    def __post_init__(self) -> None:
        self.delay_price = check_number("delay_price", self.delay_price, 1e-5, 10)
        self._need = Need()

    def plan(self, link: SenderView) -> None:
        for packet, is_decoded in link.answers.items():
            self._need.learn(packet, float(_received(link, packet, link.heard_slot)[0]), is_decoded)
        self._need.keep_only(link.packets)
        rising = sorted(link.modulations, key=lambda modulation: modulation.bits_per_symbol)
        modulation = rising[min(len(rising) - 1, bisect_left(_QAM_FROM, link.forecast().mean()))]
        self._link, self._rates = link, _rates(link, modulation, link.slot)
        rate, due, room = float(self._rates.mean()), link.due, link.room
        self._grant, self._unsteadiness = link.protocol.grant_symbols * rate, 0.01 + self._rates.std() / rate
        self._slot_bits = rate * room
        rounds: dict[Packet, int] = {}
        while room > 0:
            packet, symbols = (due[0], self._symbols(due.pop(0), room)) if due else self._opening(room)
            # The stub of a new packet is not worth its grant and its slot of delay.
            if rounds and not packet.sent and symbols > room and room * rate < self._price(packet.k, 1):
                packet, symbols = next(reversed(rounds)), room
            if symbols:
                rounds[packet], room = rounds.get(packet, 0) + symbols, room - symbols
        for packet, symbols in rounds.items():
            link.send(packet, symbols, modulation)

    def _price(self, k: Any, slots: float) -> Any:
        """Of a grant and that many slots of delay."""
        return self._grant + slots * self.delay_price * k

    def _symbols(self, packet: Packet, room: int) -> int:
        """It may be 0 for a round that was cut, if newer reports say that it is long enough."""
        link = self._link
        failed_with = float(_received(link, packet, link.heard_slot)[0])  # silence counts as a failure
        missing = self._need.outcomes(packet.k, failed_with) - _received(link, packet, link.slot)
        lengths = np.ceil(np.maximum(missing / self._rates, 1))
        lengths = np.append(lengths, [room] + [0] * (packet.owed > 0 and link.protocol.feedback_delay > 1))
        costs = self._costs(packet, lengths[:, None] * self._rates - missing, packet.k)
        costs += self._price(packet.k, 1) * ((lengths > room) * 1.0 - (lengths == 0))
        return int(lengths[costs.argmin()])

    def _opening(self, room: int) -> tuple[Packet, int]:
        """A new packet and its first round. Given a choice of sizes, that takes the room or an even part of it."""
        symbols, sizes = self._symbols(packet := self._link.new_packet(), room), np.array(self._link.sizes)[:, None]
        if len(sizes) == 1:
            return packet, symbols
        share = room // math.ceil(room / symbols)
        costs = self._grant + self._costs(packet, share * self._rates - self._need.outcomes(sizes), sizes)
        packet = self._link.new_packet(self._link.sizes[best := int((costs / sizes[:, 0]).argmin())])
        return packet, share if best else max(share, self._symbols(packet, room))

    def _costs(self, packet: Packet, excess: Floats, k: Any) -> Floats:
        """For each row of the information that a round would bring beyond the need."""
        protocol, age = self._link.protocol, self._link.slot - packet.sent[0].slot if packet.sent else 0
        price = self._price(k, protocol.feedback_delay * 2 ** min(max(packet.rounds - _PATIENT_ROUNDS, 0), 30))
        price = np.maximum(price, _LEAST_PRICE)
        failure = price + _LATER_WASTE * np.sqrt(np.abs(excess) * (self._unsteadiness * price))
        # A further round comes after the rest of this one, its answer, and perhaps the round of another packet.
        is_last = age + protocol.feedback_delay + 2 * k / self._slot_bits + 1 >= protocol.deadline
        is_last |= packet.rounds + (not packet.owed) >= protocol.max_rounds
        failure = np.where(is_last, 2 * k - excess, failure)  # a shorter round must not make a loss cheaper
        return np.where(excess >= 0, excess, failure).sum(axis=1) / OUTCOMES


def _received(link: SenderView, packet: Packet, last_slot: int) -> Floats:
    """The bits of information that it has had up to that slot, in each outcome of the forecast."""
    parts = (sent.symbols * _rates(link, sent.modulation, sent.slot) for sent in packet.sent if sent.slot <= last_slot)
    return sum(parts, np.zeros(OUTCOMES))


def _rates(link: SenderView, modulation: Modulation, slot: int) -> Floats:
    """The same for one symbol of that slot."""
    return np.interp(link.forecast(slot), CAPACITIES, usable_rates(modulation, link.is_iterative))

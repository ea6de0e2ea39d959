"""A sender whose every round is what a packet seems to lack."""

import math
from dataclasses import dataclass

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.arguments.values import check_number
from raptorsim.link.modulation import Modulation
from raptorsim.traffic.forecast import CAPACITIES, OUTCOMES, usable_rates
from raptorsim.traffic.sender import Packet, Sender, SenderView
from raptorsim.traffic.senders.need import Need

# The capacities in bits a symbol from which 5G's code does best on 16-QAM, 64-QAM and 256-QAM.
_QAM_FROM = (1.5, 3.5, 5.5)
# What is still missing after a failed round costs this many times sqrt(missing * unsteadiness * the price of a round).
_LATER_WASTE = 2.0


@dataclass
class TopUp(Sender):
    """A round that is too long wastes symbols, and one that is too short costs a grant and the wait for its answer.

    Each has the length with the least mean cost under the forecast.
    A slot of delay costs the share `delay_price` of a packet.
    """

    delay_price: float = 0.002

    name = "top-up"

    def __post_init__(self) -> None:
        self.delay_price = check_number("delay_price", self.delay_price, 0, 10)
        self._need = Need()

    def plan(self, link: SenderView) -> None:
        for packet, is_decoded in link.answers.items():
            self._need.learn(packet, float(self._received(link, packet, link.heard_slot)[0]), is_decoded)
        self._need.keep_only(link.packets)
        modulation = self._modulation(link)
        rates = _rates(link, modulation, link.slot)
        rounds: list[tuple[Packet, int]] = []
        room = link.room
        for packet in link.due:
            if room > 0 and (symbols := self._symbols(link, packet, rates, room)):
                rounds.append((packet, symbols))
                room -= symbols
        while room > 0:
            packet, symbols = self._opening(link, rates, room)
            # A stub of a round is not worth its grant and its slot of delay.
            if rounds and symbols > room and room * rates.mean() < self._price(link, packet.k, rates, 1):
                rounds[-1] = rounds[-1][0], rounds[-1][1] + room
                break
            rounds.append((packet, symbols))
            room -= symbols
        for packet, symbols in rounds:
            link.send(packet, symbols, modulation)

    def _modulation(self, link: SenderView) -> Modulation:
        rising = sorted(link.modulations, key=lambda modulation: modulation.bits_per_symbol)
        return rising[min(len(rising) - 1, int(np.searchsorted(_QAM_FROM, link.forecast().mean())))]

    def _received(self, link: SenderView, packet: Packet, last_slot: int) -> Floats:
        """The bits of information that it has had up to that slot, in each outcome of the forecast."""
        parts = (sent for sent in packet.sent if sent.slot <= last_slot)
        return sum((sent.symbols * _rates(link, sent.modulation, sent.slot) for sent in parts), np.zeros(OUTCOMES))

    def _price(self, link: SenderView, k: int, rates: Floats, slots: int) -> float:
        """In bits, of a grant and that many slots of delay."""
        return link.protocol.grant_symbols * float(rates.mean()) + slots * self.delay_price * k

    def _symbols(self, link: SenderView, packet: Packet, rates: Floats, room: int) -> int:
        """It may be 0 for a round that was cut, if newer reports say that it is long enough."""
        missing = self._need.outcomes(packet) - self._received(link, packet, link.slot)
        lengths = np.ceil(np.maximum(missing / rates, 1))
        lengths = np.append(lengths, [room] + [0] * (packet.owed > 0 and link.protocol.feedback_delay > 1))
        costs = self._costs(link, packet, lengths[:, None] * rates - missing, rates, packet.k)
        costs += self._price(link, packet.k, rates, 1) * ((lengths > room) * 1.0 - (lengths == 0))
        return int(lengths[costs.argmin()])

    def _opening(self, link: SenderView, rates: Floats, room: int) -> tuple[Packet, int]:
        """A new packet and its first round. Given a choice of sizes, that takes the room or an even part of it."""
        packet, sizes = link.new_packet(), np.array(link.sizes)
        symbols = self._symbols(link, packet, rates, room)
        if len(sizes) == 1:
            return packet, symbols
        share = room // math.ceil(room / symbols)
        excess = share * rates - self._need.of_sizes(sizes)
        costs = self._costs(link, packet, excess, rates, sizes[:, None]) + self._price(link, 0, rates, 0)
        best = int((costs / sizes).argmin())
        packet = link.new_packet(link.sizes[best])
        return packet, share if best else max(share, self._symbols(link, packet, rates, room))

    def _costs(self, link: SenderView, packet: Packet, excess: Floats, rates: Floats, k: Floats | int) -> Floats:
        """In bits, for each row of the information that a round would bring beyond the need."""
        protocol, age = link.protocol, link.slot - packet.sent[0].slot if packet.sent else 0
        price = self._price(link, k, rates, protocol.feedback_delay)  # type: ignore[arg-type]
        unsteadiness = 0.01 + rates.std() / rates.mean()
        failure = price + _LATER_WASTE * np.sqrt(np.maximum(-excess, 0) * unsteadiness * price)
        if (
            packet.rounds + (not packet.owed) >= protocol.max_rounds
            or age + protocol.feedback_delay >= protocol.deadline
        ):
            failure = excess + self._need.scale * k  # all that was sent is lost
        return np.where(excess >= 0, excess, failure).mean(axis=1)


def _rates(link: SenderView, modulation: Modulation, slot: int) -> Floats:
    """The bits of information in a symbol of that slot, in each outcome of the forecast."""
    return np.interp(link.forecast(slot), CAPACITIES, usable_rates(modulation, link.is_iterative))

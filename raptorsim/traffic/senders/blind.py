"""A sender that reads no reports."""

from dataclasses import dataclass

from raptorsim.arguments.limits import MAX_STRETCH
from raptorsim.arguments.values import check_integer
from raptorsim.traffic.sender import Sender, SenderView


@dataclass
class Blind(Sender):
    """Rounds of `round_symbols` until the acknowledgement comes. Other packets fill the wait for each answer."""

    round_symbols: int

    name = "blind"

    def __post_init__(self) -> None:
        self.round_symbols = check_integer("round_symbols", self.round_symbols, 1, MAX_STRETCH)

    def plan(self, link: SenderView) -> None:
        for packet in link.due:
            link.send(packet, packet.owed or self.round_symbols)
        while link.room:
            link.send(link.new_packet(), self.round_symbols)

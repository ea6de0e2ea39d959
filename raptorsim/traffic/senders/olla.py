"""5G as deployed: an MCS for each slot, an outer loop, and HARQ in whole slots."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.arguments.values import check_number
from raptorsim.codes.nr.mcs import schemes
from raptorsim.traffic.forecast import CAPACITIES, in_db, usable_rates
from raptorsim.traffic.sender import Sender, SenderView, block_bits

_STEP_DB = 0.15
# What 5G's code needs above the capacity of its QAM, at 20 iterations.
_GAP_DB = 0.35


@dataclass
class Olla(Sender):
    """It takes the highest MCS that the forecast, less an offset, lets fail with a probability of `first_fer`.

    A failed first round raises the offset and a good one lowers it, so that this share does fail.
    """

    first_fer: float = 0.1
    mcs_table: int = 2

    name = "olla"

    def __post_init__(self) -> None:
        self.first_fer = check_number("first_fer", self.first_fer, 0.001, 0.999)
        self.mcs_table = schemes(self.mcs_table)[0].table
        self._offset_db = 0.0

    @property
    def settling_slots(self) -> int:
        """Those in which the offset can move by 1 dB, which is about the step from one MCS to the next."""
        return min(round(1 / _STEP_DB / min(self.first_fer, 1 - self.first_fer)), 500)

    def plan(self, link: SenderView) -> None:
        table = schemes(self.mcs_table)
        for packet, is_decoded in link.answers.items():
            # At an end of the table the offset could change nothing, and must not wind up.
            if packet.sent[0].slot == link.heard_slot and packet.mcs != table[-1 if is_decoded else 0]:
                self._offset_db += _STEP_DB * ((not is_decoded) - self.first_fer)
        if due := link.due:
            return link.send(due[0], link.room)
        forecast = link.forecast()
        snr_db = in_db(forecast[int(self.first_fer * len(forecast))]) - self._offset_db
        within_reach = int(np.sum(needed_snrs_db(self.mcs_table, link.room) < snr_db))
        link.send(link.new_packet(mcs=max(0, within_reach - 1), mcs_table=self.mcs_table), link.room)


@lru_cache(maxsize=16)
def needed_snrs_db(table: int, symbols: int) -> Floats:
    """For each MCS. A short block needs the share 1 / sqrt(k) more."""
    needed = []
    for mcs in schemes(table):
        k = block_bits(mcs, symbols)
        rate = k / symbols * (1 + 1 / math.sqrt(min(k, 8448)))
        needed.append(np.interp(rate, usable_rates(mcs.modulation, False), CAPACITIES))
    return in_db(np.array(needed)) + _GAP_DB

"""5G as deployed: an MCS for each slot, an outer loop, and HARQ in whole slots."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from raptorsim.aliases import Floats
from raptorsim.arguments.values import check_number
from raptorsim.codes.nr.mcs import schemes
from raptorsim.traffic.sender import Sender, SenderView, block_bits
from raptorsim.traffic.senders.information import CAPACITIES, in_db, usable_rates

# The outer loop's step in dB. Over its first answers it falls to that from a larger one, so that it settles quickly.
_STEP_DB, _EARLY_ANSWERS = 0.25, 16
# What 5G's code needs above the capacity of its QAM, and the width of its waterfall.
_GAP_DB, _WATERFALL_DB = 0.35, 0.1
_WORTH_OF_FAILURE = 0.45


@dataclass
class Olla(Sender):
    """It takes the MCS that promises the most bits if the SNR is the forecast's less an offset.

    A failed first round raises the offset and a good one lowers it, so that the share `first_fer` fails.
    """

    first_fer: float = 0.1
    mcs_table: int = 2

    name = "olla"

    def __post_init__(self) -> None:
        self.first_fer = check_number("first_fer", self.first_fer, 0.001, 0.999)
        self.mcs_table = schemes(self.mcs_table)[0].table
        self._offset_db, self._answers = 0.0, 0

    def plan(self, link: SenderView) -> None:
        if link.feedback:
            for packet, is_decoded in link.feedback.decoded.items():
                if packet.sent[0].slot == link.feedback.slot:
                    self._answers += 1
                    step = _STEP_DB * max(1, _EARLY_ANSWERS / (self._answers + 2 * link.protocol.feedback_delay))
                    self._offset_db += step * ((not is_decoded) - self.first_fer)
        due = link.due
        link.send(due[0] if due else link.new_packet(mcs=self._mcs(link), mcs_table=self.mcs_table), link.room)

    def _mcs(self, link: SenderView) -> int:
        needed_db = _needed_snrs_db(self.mcs_table, link.protocol.slot_symbols)
        snr_db = float(in_db(np.quantile(link.forecast(), self.first_fer)))
        # Beyond the ends of the table the offset changes nothing, and must not wind up.
        return max(0, int(np.searchsorted(needed_db, snr_db - self._offset_db)) - 1)


@lru_cache(maxsize=16)
def _needed_snrs_db(table: int, symbols: int) -> Floats:
    needed = []
    for mcs in schemes(table):
        k = block_bits(mcs, symbols)
        rate = k / symbols * (1 + 1 / math.sqrt(min(k, 8448)))
        needed.append(np.interp(rate, usable_rates(mcs.modulation, False), CAPACITIES))
    return in_db(np.array(needed)) + _GAP_DB

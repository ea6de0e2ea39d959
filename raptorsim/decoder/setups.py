"""What a code keeps for its users' decoders, since making it anew would take several iterations of a frame."""

from dataclasses import replace
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.decoder.acceptance import CONFIRMING_CRC, acceptance_of
from raptorsim.decoder.batch import Batch
from raptorsim.decoder.frame_layout import FrameLayout
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.stopping import Acceptance
from raptorsim.decoder.layout import Tiling
from raptorsim.decoder.receptions import Received, heard_in
from raptorsim.model.receiver import Receiver
from raptorsim.native.vector import WIDTH
from raptorsim.system.memory import require_memory

# So small that only a fixed point ends an attempt early.
_STALL = 1e-5
# A code keeps this many setups, as for the rounds of HARQ. Of those with more edges it keeps only one layout.
_KEPT, _KEPT_EDGES = 8, 1_000_000
_LONGEST_SHARED = 1 << 18


@lru_cache(maxsize=32, typed=True)
def changed(receiver: Receiver | None, **options: Any) -> Receiver:
    """Remembered, since checking a receiver takes as long as several iterations of one frame."""
    return replace(receiver or Receiver(), **options)


class Setup:
    """A receiver for frames that hold the same positions, in tiles of `group` rows. It lends batches."""

    def __init__(self, code: CodeGraph, received: Received, receiver: Receiver, group: int) -> None:
        bits, attempts = code.bits_at(received.positions), np.array([len(received.positions)])
        rows, scrambler = code.rows_of(bits), code.scrambler_at(received.positions)
        require_memory((40 if group == WIDTH else 72) * len(rows.indices), f"decoding {len(bits)} bits")
        self.receiver, self.group, self.is_small = (
            receiver,
            group,
            len(rows.indices) + len(code.checks.indices) <= _KEPT_EDGES,
        )
        self.shape = Received(received.positions, np.zeros(0, np.float32), received.members)
        tiling, within = Tiling.of(group, receiver), _round_length(received.positions) if group == WIDTH else 0
        self.frame_layout = FrameLayout(code, bits, rows, scrambler, attempts, tiling, received.members, within)
        self._acceptance = acceptance_of(code, receiver, bits, attempts)
        self._minds_erasures = code.crc < CONFIRMING_CRC and (code.whole_length or receiver.is_damped)
        self._spare: dict[float, Batch] = {}

    def acceptance(self, code: CodeGraph, received: Received) -> Acceptance:
        if self._minds_erasures and received.members is None and not (heard := heard_in(received.values[0])).all():
            return acceptance_of(code, self.receiver, self.frame_layout.bits, np.array([len(heard)]), heard=heard)
        return self._acceptance

    def lend(self, code: CodeGraph, acceptance: Acceptance, frames: int, iterations: int, offset: float) -> Batch:
        if batch := self._spare.pop(offset, None):
            batch.restart(frames, iterations, acceptance)
            return batch
        stall = _STALL if self.receiver.stall is None else self.receiver.stall
        receiver = changed(self.receiver, iterations=iterations, offset=offset, stall=stall)
        return Batch(self.frame_layout, receiver, acceptance, frames, code.message_columns, True, knows_words=False)

    def take_back(self, batch: Batch) -> None:
        """One whose frames have all ended."""
        if self.is_small:
            self._spare = {batch.receiver.offset: batch}


def _round_length(positions: Integers) -> int:
    """The next of four lengths in each octave, if these rising positions fill most of it; otherwise 0."""
    last = int(positions[-1]) if len(positions) else 0
    length = 1 + (last | (1 << max(0, last.bit_length() - 3)) - 1)
    return length if 0.75 * length <= len(positions) and length <= _LONGEST_SHARED else 0


_recent = WeakKeyDictionary[CodeGraph, list[Setup]]()


def setup_for(code: CodeGraph, received: Received, receiver: Receiver, group: int) -> Setup:
    recent = _recent.get(code, [])
    for setup in recent:
        is_alike = setup.group == group and (setup.receiver is receiver or setup.receiver == receiver)
        if is_alike and setup.shape.lies_as(received):
            return setup
    setup = Setup(code, received, receiver, group)
    _recent[code] = [setup, *(other for other in recent if other.is_small)][:_KEPT]
    return setup

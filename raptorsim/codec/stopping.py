"""How a decoder judges its own state. Nothing here sees the sent word."""

import numpy as np
from numpy.typing import NDArray

from raptorsim.codec.arithmetic import UNIT
from raptorsim.codec.check_rule import Beliefs
from raptorsim.codec.tiles import Checks
from raptorsim.native.jit import lean_helper
from raptorsim.native.memory import gather, load, store
from raptorsim.native.vector import WIDTH, lane_mask, sign_bits

# A high-rate precode is satisfied by many wrong words, so a Raptor decoder also wants every |LLR| this large.
CONFIDENT = round(10 / UNIT)
# A matrix code stops on its syndrome, as is usual. Only a bit with no LLR at all holds it back.
DECIDED = 1

_SETTLED = round(4 / UNIT)


@lean_helper
def survey(beliefs: Beliefs, confidence: int, deficits: NDArray[np.int32]) -> int:
    """The lanes with an |LLR| below `confidence`.

    `deficits` gets each lane's measure of progress: by how much its |LLR|s fall short of a settled size.
    """
    deficit = lane_mask(0)
    weakest = deficit + confidence
    for index in range(beliefs.size // WIDTH):
        size = abs(load(beliefs, index))
        weakest = min(weakest, size)
        deficit = deficit + ((_SETTLED - min(size, _SETTLED)) >> 3)
    store(deficits, 0, deficit)
    return sign_bits(weakest - confidence)


@lean_helper
def violated(checks: Checks, beliefs: Beliefs, frames: int) -> int:
    """Which of the `frames`, a bit for each, break a parity check. It ends as soon as all of them do."""
    broken = 0
    for tile in range(len(checks.starts) - 1):
        if broken == frames:
            break
        parity = lane_mask(0)
        for index in range(checks.starts[tile], checks.starts[tile + 1]):
            parity = parity ^ gather(beliefs, checks.columns, index)
        broken |= frames_of(sign_bits(parity), beliefs) & frames
    return broken


@lean_helper
def frames_of(lanes: int, beliefs: Beliefs) -> int:
    """A frame has one lane for each row of a tile. Its bit is set if that of any of those lanes is."""
    return (lanes | lanes >> WIDTH // 2) & ((1 << WIDTH // 2) - 1) if beliefs.ndim == 2 else int(lanes != 0)

"""What min-sum in few bits holds after each iteration, for a hardware decoder to be checked against."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Floats, Integers
from raptorsim.decoder.batch import Batch
from raptorsim.decoder.frame_layout import FrameLayout
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.kernels.arithmetic import largest_of, step_of
from raptorsim.decoder.kernels.intake import GROUP
from raptorsim.decoder.kernels.stopping import NEVER, Acceptance
from raptorsim.decoder.layout import Tiling
from raptorsim.model.receiver import Receiver


def fixed_point_trace(code: CodeGraph, bits: Integers, llrs: Floats, receiver: Receiver) -> dict[str, NDArray[np.int8]]:
    """For the descrambled `llrs`, of shape (frames, bits), of the bits with these numbers. No iteration is left out.

    `quantised` has the same shape, and `beliefs` the shape (frames, iterations, n).
    """
    values, largest = llrs.astype(np.float32), largest_of(receiver)
    attempts, zeros = np.array([len(bits)]), np.zeros(len(bits), np.uint8)
    layout = FrameLayout(code, bits, code.rows_of(bits), zeros, attempts, Tiling.of(GROUP, receiver))
    never = Acceptance(code.checks, code.remainders, np.array([NEVER]), np.array([False]), NEVER)
    beliefs: list[NDArray[np.int8]] = []
    for frame in values:
        batch = Batch(layout, replace(receiver, stall=0), never, 1)
        chunk = frame[None, None], np.zeros((1, code.n), np.uint8)
        batch.decode([chunk], lambda _: beliefs.append(batch.beliefs_of_first_frame()), sweeps=1)  # noqa: B023
    quantised = np.rint(values / step_of(receiver)).clip(-largest, largest).astype(np.int8)
    return {"quantised": quantised, "beliefs": np.reshape(beliefs, (len(values), receiver.iterations, code.n))}

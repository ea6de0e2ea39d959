"""The beliefs by which bits are ordered."""

import numpy as np

from raptorsim.aliases import Floats, Integers, Singles, Words
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.many_frames import ManyFrames
from raptorsim.decoder.receptions import Received
from raptorsim.gf2.rows import Rows
from raptorsim.model.receiver import Receiver

# The last beliefs of a frame that fails are loud and wrong, and the first ones say too little of a slow code.
_ITERATIONS = (1, 2, 5, 15)
_RECEIVER = Receiver(stall=0)


class NodeGraph(CodeGraph):
    """A code's first `checks`, in which outputs are columns too, so that the decoder has beliefs on them."""

    def __init__(self, checks: Rows, n: int, sent: Integers) -> None:
        self.checks, self.n, self.k, self.crc, self.sent = checks, n, n, 0, sent
        self.message_columns, self.remainders = np.arange(n, dtype=np.int32), np.zeros(0, np.uint32)

    def bits_at(self, positions: Integers) -> Integers:
        return self.sent[positions]

    def words(self, messages: Words) -> Words:
        return messages

    def summed_beliefs(self, likelihoods: Singles) -> Floats:
        """LLRs of shape (frames, n), from likelihoods of shape (labels, frames, groups) of the sent nodes."""
        (labels, frames, groups), positions = likelihoods.shape, np.arange(len(self.sent))
        received = Received(positions, likelihoods, positions.astype(np.int32).reshape(groups, -1))
        if labels == 2:
            received = Received(positions, np.log(likelihoods[:1] / likelihoods[1:]))
        decoder, gains = ManyFrames(self, _RECEIVER, frames), np.ones(frames, np.float32)
        return sum(decoder.decode(received, gains, count).llrs for count in _ITERATIONS)  # type: ignore[return-value]

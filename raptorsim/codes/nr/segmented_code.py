"""The code blocks of a transport block as one code, whose graph has theirs side by side."""

import numpy as np

from raptorsim.aliases import Integers, Words
from raptorsim.codes.crc import CRC24B, with_crc
from raptorsim.codes.nr.code import BufferedCode, CodeBlock
from raptorsim.codes.nr.segments import BLOCK_CRC, Segments
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows, joined


def code_of(segments: Segments) -> BufferedCode:
    if segments.blocks == 1:
        return CodeBlock(segments.graph, segments.crc, segments.layers)
    return _SegmentedCode(segments)


class _SideBySide(ParityCode):
    """Copies of a code, each with a share of the message and a CRC of that share."""

    def __init__(self, block: ParityCode, blocks: int) -> None:
        self._block, self._share = block, block.k - BLOCK_CRC
        starts = block.n * np.arange(blocks, dtype=np.int32)
        self.n, self.k = blocks * block.n, blocks * self._share
        self.rows = joined([Rows(block.rows.indptr, block.rows.indices + start) for start in starts])
        self.message_columns = (starts[:, None] + block.message_columns[: self._share]).ravel()

    def encode(self, messages: Words) -> Words:
        shares = with_crc(messages.reshape(-1, self._share), BLOCK_CRC, CRC24B)
        return self._block.encode(shares).reshape(len(messages), self.n)


class _SegmentedCode(BufferedCode):
    """The columns of all blocks come first, and then the outputs of each in turn."""

    def __init__(self, segments: Segments) -> None:
        graph, blocks = segments.graph, segments.blocks
        self._block = CodeBlock(graph)
        self._outputs = len(graph.base) * graph.lifting - graph.core_checks
        super().__init__(_SideBySide(self._block.parity, blocks), segments.crc, graph, blocks, segments.layers)

    def bits_at(self, positions: Integers) -> Integers:
        own, blocks = np.divmod(positions, self.blocks)
        bits, n = self._block.bits_at(own), self._block.n
        return np.where(bits < n, blocks * n + bits, self.n + blocks * self._outputs + bits - n)

    def output_rows(self, outputs: Integers) -> Rows:
        blocks, own = np.divmod(outputs, self._outputs)
        rows = self._block.output_rows(own)
        return Rows(rows.indptr, rows.indices + (blocks * self._block.n).astype(np.int32).repeat(rows.degrees))

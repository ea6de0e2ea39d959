"""A finite-length Raptor code: an LDPC precode, and an endless LT stream over its bits."""

from dataclasses import replace

import numpy as np

from raptorsim.aliases import Bits, Integers
from raptorsim.arguments.limits import MAX_K, MAX_SEED, MIN_K
from raptorsim.arguments.values import check_choice, check_integer
from raptorsim.codes.code import Code
from raptorsim.codes.raptor.graph import raptor_graph
from raptorsim.codes.raptor.lt_graph import scrambler
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike, PrecodeLike, load_distribution, load_precode
from raptorsim.gf2.rows import Rows
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.options import INPUTS


class RaptorCode(Code):
    """Sender and receiver build the same code from the same arguments, on any machine.

    `k` counts the message bits and the `crc`, and `n` the precoded bits. Output degrees are capped at n // 2,
    and `max_degree` is the largest in use. `stream_version`, by default the design's, pins the way in which the
    code follows from the rest.

    >>> code = RaptorCode(k=200, distribution="table1_6db", seed=1)
    >>> decoder = code.decoder()
    >>> decoder.add(4.0 - 8.0 * code.encode(b"hello", count=400, start=1000), start=1000)
    >>> decoder.decode_bytes()
    b'hello'
    """

    def __init__(
        self,
        k: int,
        distribution: DistributionLike,
        seed: int = 1,
        *,
        precode: PrecodeLike | None = None,
        inputs: str = "balanced",
        stream_version: int | None = None,
        crc: int | None = None,
    ) -> None:
        k = check_integer("k", k, MIN_K, MAX_K)
        self.distribution = load_distribution(distribution, k=k).for_length(k)
        self.seed = check_integer("seed", seed, 0, MAX_SEED)
        self.precode = self.distribution.precode if precode is None else load_precode(precode)
        self.inputs = check_choice("inputs", inputs, INPUTS)
        version = self.distribution.stream_version if stream_version is None else stream_version
        design = replace(self.distribution, precode=self.precode, stream_version=version)
        if design.stream_version != version:
            raise InputError(f"{design.name} needs stream version {design.stream_version}, not {version}")
        self.stream_version = design.stream_version
        parity, self._graph = raptor_graph(design, k, self.inputs, self.seed)
        super().__init__(parity, design.crc if crc is None else crc)
        self._planar_levels = len(design.levels) if design.modulation and design.constellation.is_planar else 1
        self.max_degree = self._graph.max_degree

    def __repr__(self) -> str:
        return f"RaptorCode(k={self.k}, distribution={self.distribution.name!r}, seed={self.seed})"

    @property
    def precode_rate(self) -> float:
        """k / n, which is below the design rate where a short code needed more checks."""
        return self.k / self.n

    def precode_matrix(self) -> ParityCheckMatrix:
        return ParityCheckMatrix(self.n, *self.parity.rows, name="precode")

    def bits_at(self, positions: Integers) -> Integers:
        levels = self._planar_levels
        if levels > 1:  # outputs come in pairs of a level, as QAM takes them; in the plane two symbols share the pairs
            pairs, place = np.divmod(positions, 2 * levels)
            positions = 2 * (pairs * levels + place % levels) + place // levels
        return self.n + positions

    def output_rows(self, outputs: Integers) -> Rows:
        return self._graph.rows_at(outputs)

    def lifted_columns(self, bits: Integers) -> tuple[int, Integers] | None:
        lifting = self._graph.lifting
        return lifting and (lifting[0], lifting[1].take(bits, mode="clip"))

    def scrambler_at(self, positions: Integers) -> Bits:
        if len(positions) and (np.diff(positions) == 1).all():
            return scrambler(self.seed, int(positions[0]), len(positions))
        bits, order = np.zeros(len(positions), np.uint8), np.argsort(positions, kind="stable")
        for run in np.split(order, np.flatnonzero(np.diff(positions[order]) > 4096) + 1) if len(order) else []:
            first, last = int(positions[run[0]]), int(positions[run[-1]])
            bits[run] = scrambler(self.seed, first, last - first + 1)[positions[run] - first]
        return bits

"""The receiver of one frame."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Bits, Floats, Integers
from raptorsim.arguments.arrays import check_numbers
from raptorsim.arguments.limits import MAX_ITERATIONS
from raptorsim.arguments.values import check_integer
from raptorsim.codec.arithmetic import CERTAIN, UNIT
from raptorsim.codec.lt_graph import OutputGraph, check_stretch, scrambler
from raptorsim.codec.payload import unframed
from raptorsim.codec.schedule import ALL_LANES, Memory, decoder_memory, iterate, withdraw_parity
from raptorsim.codec.stopping import CONFIDENT, Survey, satisfied, survey_for, unconfident_lanes
from raptorsim.codec.tiles import Tiles, blank_beliefs, edge_places, largest_factor, parity_checks, silent_checks, tiled
from raptorsim.gf2.parity_code import ParityCode
from raptorsim.gf2.rows import Rows, joined
from raptorsim.model.options import first_stage
from raptorsim.native.jit import lean_kernel
from raptorsim.native.vector import WIDTH
from raptorsim.system.memory import require_memory

# An attempt gives up after this many iterations in a row that leave the deficit above this share of its best.
_PATIENCE = 12
_PROGRESS = 0.9999


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """`message` is the best guess, of shape (k,), and `llrs` its log P(0) / P(1). Trust it only on `success`."""

    success: bool
    message: Bits
    iterations: int
    edge_updates: int
    llrs: Floats = field(repr=False)


class Decoder:
    """Exact sum-product over the precode and the LT graph. `RaptorCode.decoder` makes one.

    It keeps its messages between attempts, and succeeds once the precode is satisfied and every bit is confident.
    """

    def __init__(
        self, precode: ParityCode, parity: Tiles, graph: OutputGraph, seed: int, schedule: str, decoding: str
    ) -> None:
        self._precode, self._graph, self._seed = precode, graph, seed
        self._schedule, self._decoding = schedule, decoding
        self._arrived: list[tuple[Integers, NDArray[np.int16]]] = []
        self._positions: Integers = np.zeros(0, np.int64)
        self._factors: NDArray[np.int16] = np.zeros(0, np.int16)
        self._rows = Rows(np.zeros(1, np.int64), np.zeros(0, np.int32))
        self._edge_places: Integers = np.zeros(0, np.int64)
        lt = silent_checks(tiled(self._rows, WIDTH, precode.n))
        self._memory = decoder_memory(lt, parity_checks(parity, WIDTH), blank_beliefs(precode.n, WIDTH), schedule)
        self._next = 0

    def add(self, llrs: ArrayLike, start: int | None = None) -> None:
        """Take the log P(0) / P(1) of the stretch that begins at `start`, by default where the last one ended.

        An LLR of 0 means not received. Any other replaces what was given for its position before,
        so to combine two receptions of one bit, give the sum of their LLRs.
        """
        values = check_numbers("llrs", llrs)
        start, count = check_stretch(self._next if start is None else start, len(values))
        units = np.rint(np.clip(values.astype(np.float64), -CERTAIN * UNIT, CERTAIN * UNIT) / UNIT).astype(np.int16)
        units *= 1 - 2 * scrambler(self._seed, start, count).astype(np.int16)
        received = np.flatnonzero(units)
        if len(received):
            self._arrived.append((start + received, units[received]))
        self._next = start + count

    def decode(self, iterations: int = 200) -> DecodeResult:
        """Make one attempt with all that has been added. It ends early on success, or when it stops gaining."""
        iterations = check_integer("iterations", iterations, 1, MAX_ITERATIONS)
        if self._arrived:
            self._take_arrivals()
        lt_edges, parity_edges = len(self._rows.indices), len(self._precode.rows.indices)
        if self._decoding == "joint":
            success, used = self._run(iterations, ALL_LANES, ALL_LANES)
            updates = used * (lt_edges + parity_edges)
        else:
            _withdraw(self._memory)
            success, first = self._run(first_stage(self._decoding, iterations), ALL_LANES, 0)
            success, second = (True, 0) if success else self._run(iterations - first, 0, ALL_LANES)
            used, updates = first + second, first * lt_edges + second * parity_edges
        llrs = self._memory.beliefs[self._precode.message_columns] * UNIT
        return DecodeResult(success, (llrs < 0).astype(np.uint8), used, updates, llrs)

    def decode_bytes(self, iterations: int = 200) -> bytes | None:
        """The bytes that were encoded, or None until decoding succeeds and their CRC-32 matches."""
        result = self.decode(iterations)
        return unframed(result.message) if result.success else None

    def _run(self, iterations: int, lt_lanes: int, parity_lanes: int) -> tuple[bool, int]:
        survey, best, best_at = survey_for(self._memory.beliefs), np.inf, 0
        for used in range(1, iterations + 1):
            success = _step(self._memory, lt_lanes, parity_lanes, survey) and self._is_codeword()
            if (deficit := survey.deficits.sum()) < _PROGRESS * best:
                best, best_at = deficit, used
            if success or used - best_at == _PATIENCE:
                return success, used
        return False, iterations

    def _is_codeword(self) -> bool:
        return satisfied(self._precode.rows, (self._memory.beliefs < 0).astype(np.uint16), 1) == 1

    def _take_arrivals(self) -> None:
        """Add a row for each new position, and lay all rows out again with the messages that they have."""
        positions = np.concatenate([self._positions, *(positions for positions, _ in self._arrived)])
        factors = np.concatenate([self._factors, *(factors for _, factors in self._arrived)])
        distinct, latest = np.unique(positions[::-1], return_index=True)
        new = np.setdiff1d(distinct, self._positions, assume_unique=True)
        rows = joined([self._rows, self._graph.rows_at(new)]) if len(new) else self._rows
        require_memory(40 * len(rows.indices), f"decoding {len(distinct)} bits")
        positions = np.concatenate([self._positions, new])
        factors = factors[::-1][latest[np.searchsorted(distinct, positions)]]
        tiles = tiled(rows, WIDTH, self._precode.n)
        lt, places, cap = silent_checks(tiles), edge_places(rows, tiles, WIDTH), largest_factor(rows)
        lt.factors[tiles.slots] = np.clip(factors, -cap, cap)
        if cap < CERTAIN:  # messages from before the cap could overflow the sums
            self._memory.parity.messages[:] = self._memory.beliefs[: self._precode.n] = 0
        else:
            lt.messages[places[: len(self._edge_places)]] = self._memory.lt.messages[self._edge_places]
        self._memory = decoder_memory(lt, self._memory.parity, self._memory.beliefs, self._schedule)
        self._positions, self._factors, self._rows, self._edge_places, self._arrived = (
            positions,
            factors,
            rows,
            places,
            [],
        )


@lean_kernel
def _step(memory: Memory, lt_lanes: int, parity_lanes: int, survey: Survey) -> bool:
    """One iteration, and whether every bit is then confident."""
    iterate(memory, len(memory.lt.starts) - 1, lt_lanes, parity_lanes)
    return unconfident_lanes(memory.beliefs, CONFIDENT, True, survey) == 0


@lean_kernel
def _withdraw(memory: Memory) -> None:
    withdraw_parity(memory, ALL_LANES)

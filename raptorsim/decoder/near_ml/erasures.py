"""Maximum-likelihood decoding of bits that are either certain or erased."""

import numpy as np

from raptorsim.aliases import Bits, Integers, Singles
from raptorsim.decoder.graph import CodeGraph
from raptorsim.errors import InputError
from raptorsim.gf2.inactivation import Solutions, solve
from raptorsim.gf2.rows import Rows, joined, starts_of

# The work grows with the cube of k, and a frame of this many bits takes seconds.
_LONGEST = 100_000


def check_erasure_size(k: int) -> None:
    if k > _LONGEST:
        raise InputError(f"osd on erasures would take too long at k = {k}: use k of at most {_LONGEST}")


class Elimination:
    """For frames that send the `bits` with these numbers, plus the `scrambler`. A CRC is part of the code."""

    def __init__(self, code: CodeGraph, bits: Integers, scrambler: Bits) -> None:
        self._code, self._scrambler = code, scrambler[: len(bits)]
        zeros = code.parity.zero_columns
        parts = [code.checks, Rows(np.arange(len(zeros) + 1), zeros)]
        for place in range(code.crc):
            columns = np.flatnonzero(code.remainders >> place & 1)
            parts.append(Rows(starts_of(np.array([len(columns)])), columns.astype(np.int32)))
        self._rows = joined([*parts, code.rows_of(bits)])
        self._checks = len(self._rows.degrees) - len(bits)

    def decode(self, llrs: Singles, attempts: Integers, exactly: bool = False) -> Solutions:
        """LLRs of shape (frames, bits) are 0 where erased. `needed` counts sent bits.

        Peeling begins once as many bits have come as the message has: `exactly` then, or else at the next attempt.
        """
        code, checks, llrs = self._code, self._checks, llrs[:, : len(self._scrambler)]
        attempts = np.minimum(attempts, llrs.shape[1])
        given = np.pad(llrs != 0, ((0, 0), (checks, 0)), constant_values=True)
        sums = np.pad((llrs < 0) ^ self._scrambler, ((0, 0), (checks, 0)))
        too_few = given[:, checks:].cumsum(axis=1, dtype=np.int32) < len(code.message_columns)
        starts = np.minimum(np.count_nonzero(too_few, axis=1) + 1, attempts[-1])
        starts = starts if exactly else attempts[np.searchsorted(attempts, starts)]
        found = solve(self._rows, code.n, given, sums, code.message_columns, checks + starts, checks + attempts)
        return found._replace(needed=np.where(found.needed < 0, -1, found.needed - checks))

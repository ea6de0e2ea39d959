"""What all frames of one code share, when they receive the same bits."""

import numpy as np

from raptorsim.aliases import Bits, Indices, Integers
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.layout import Tiling, laid_out
from raptorsim.decoder.turns import FEWEST_ITERATIONS, Turns, gains_by_turns, turns_of
from raptorsim.gf2.rows import Rows
from raptorsim.model.receiver import Receiver
from raptorsim.native.vector import WIDTH

# The odds of a larger graph overflow the third-level cache, and then gain nothing.
MOST_EDGES_IN_ODDS = 250_000


class FrameLayout:
    """Threads share it too, and each decoder has its own messages. The fields are those of `Intake` and `Plan`.

    The received `bits` have these `rows`, and `scrambler` was added to them. There is an attempt after each number
    of bits in `attempts`. With `members`, frames come as the likelihoods of those groups, which attempts never cut.
    Where a frame fills the vectors and its first attempt repeats no bit, `sources` has the bit of that attempt for each
    column and then each factor, or else a place after the last bit.
    """

    def __init__(
        self,
        code: CodeGraph,
        bits: Integers,
        rows: Rows,
        scrambler: Bits,
        attempts: Integers,
        tiling: Tiling,
        members: Indices | None = None,
        within: int = 0,
    ) -> None:
        self.layout = laid_out(code, bits, rows, attempts, tiling, members, within)
        self.bits, self.checks, self.tiling = bits, code.checks, tiling
        self.is_message = np.bincount(code.message_columns, minlength=code.n).astype(np.uint8)
        if members is None:
            self.labels, self.values = 1, np.minimum(attempts, len(bits))
            self.flips = 1 - 2 * scrambler[: len(bits)].astype(np.int16)
        else:
            self.labels, self.values = 1 << members.shape[1], np.searchsorted(members[:, 0], attempts)
            masks = np.append(scrambler, 0).take(members, mode="clip") << np.arange(members.shape[1])[::-1]
            self.flips = masks.sum(axis=1).astype(np.int16)
        whole = members is None and self.values[0] == len(bits) == code.n
        self.overwrites = bool(whole and np.array_equal(np.sort(bits), np.arange(code.n)))
        self.sources, first = np.zeros(0, np.int32), self.layout.n + self.layout.slots[: self.values[0]]
        if self.layout.group == WIDTH and members is None and np.bincount(first, minlength=1).max() <= 1:
            sizes = code.n, WIDTH * (len(self.layout.outputs.starts) - 1)
            self.sources = len(bits) + (np.concatenate([np.arange(size, dtype=np.int32) for size in sizes]) & WIDTH - 1)
            self.sources[np.where(first < code.n, code.n - 1 - first, first)] = np.arange(len(first))
        self._turns: dict[bool, Turns] = {}

    def pays_in_odds(self, receiver: Receiver) -> bool:
        """A lone frame whose bits are scattered would gather each of them once more."""
        layout = self.layout
        fits = layout.edges[0] + len(self.checks.indices) <= MOST_EDGES_IN_ODDS
        return receiver.rule == "exact" and bool(fits) and (layout.group < WIDTH or layout.parity.is_circulant)

    def turns(self, shortcuts: bool, iterations: int) -> Turns:
        """For attempts of at most that many iterations."""
        allowed, parity = shortcuts and self.tiling.order is None and iterations >= FEWEST_ITERATIONS, self.checks
        if allowed not in self._turns:
            self._turns[allowed] = turns_of(self.layout, parity, allowed and gains_by_turns(self.layout, parity))
        return self._turns[allowed]

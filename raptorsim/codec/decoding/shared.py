"""What all frames of one code share, when they receive the same bits."""

from typing import TYPE_CHECKING

import numpy as np

from raptorsim.aliases import Bits, Indices, Integers
from raptorsim.codec.decoding.layout import laid_out
from raptorsim.codec.decoding.turns import FEWEST_ITERATIONS, Rota, gains_by_turns, rota_of
from raptorsim.gf2.rows import Rows

if TYPE_CHECKING:
    from raptorsim.codec.code import Code


class SharedLayout:
    """Threads share it too, and each decoder has its own messages. The fields are those of `Intake` and `Plan`.

    The received `bits` have these `rows`, and `scrambler` was added to them. There is an attempt after each number
    of bits in `attempts`. With `members`, frames come as the likelihoods of those groups, which attempts never cut.
    """

    def __init__(
        self,
        code: "Code",
        bits: Integers,
        rows: Rows,
        scrambler: Bits,
        attempts: Integers,
        group: int,
        members: Indices | None = None,
    ) -> None:
        self.layout = laid_out(code, bits, rows, attempts, group, members)
        self.acceptance = code.acceptance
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
        self._rotas: dict[bool, Rota] = {}

    def rota(self, shortcuts: bool, iterations: int) -> Rota:
        """For attempts of at most that many iterations."""
        allowed, parity = shortcuts and iterations >= FEWEST_ITERATIONS, self.acceptance.parity
        if allowed not in self._rotas:
            self._rotas[allowed] = rota_of(self.layout, parity, allowed and gains_by_turns(self.layout, parity))
        return self._rotas[allowed]

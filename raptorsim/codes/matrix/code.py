"""The code of any parity-check matrix."""

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.codes.code import Code
from raptorsim.formats.loading import MatrixLike, load_matrix
from raptorsim.model.matrix import parity_code


class LdpcCode(Code):
    """Its stream is the `length` unpunctured columns in order, round and round. `k` is `n` minus the rank.

    >>> code = LdpcCode([[1, 1, 0, 1], [0, 1, 1, 0]])
    >>> code.encode([[1, 0], [0, 1]], count=code.n).tolist()
    [[1, 0, 0, 1], [0, 1, 1, 1]]
    """

    def __init__(self, matrix: MatrixLike, *, crc: int | None = None) -> None:
        self.matrix = load_matrix(matrix)
        super().__init__(parity_code(self.matrix), crc)
        self._sent = np.setdiff1d(np.arange(self.n), self.matrix.punctured)
        self.length = self.whole_length = len(self._sent)

    def __repr__(self) -> str:
        return f"LdpcCode({self.matrix.name!r}, k={self.k}, n={self.n})"

    def bits_at(self, positions: Integers) -> Integers:
        return self._sent[positions % self.length]

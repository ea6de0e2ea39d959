"""Notes on how a file was read, where it could have meant something else."""

import logging

from raptorsim.arguments.values import printable
from raptorsim.model.matrix import ParityCheckMatrix

_log = logging.getLogger(__name__)

# Up to here the rank takes a moment, and never meets the limit of dense elimination.
_MOST_ROWS_RANKED = 20_000


def note(text: str) -> None:
    """A warning, so that it also shows in a script that has not set up logging."""
    _log.warning("%s", printable(text))


def note_reading(matrix: ParityCheckMatrix, how: str) -> None:
    k = f"k = {matrix.k}" if matrix.m <= _MOST_ROWS_RANKED else f"k is at least {max(matrix.n - matrix.m, 0)}"
    note(f"{matrix.name} {how}: {matrix.m} checks on {matrix.n} bits, so {k}")

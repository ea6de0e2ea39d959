"""What the tests of the file formats share."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from raptorsim.errors import InputError

DATA = Path(__file__).parents[1] / "data"
SHARED = Path(__file__).parents[3] / "shared"
# The matrix with the rows 1101 and 0110.
ALIST = "4 2\n2 3\n1 2 1 1\n3 2\n1 0\n1 2\n2 0\n1 0\n1 2 4\n2 3 0\n"
DENSE = [[1, 1, 0, 1], [0, 1, 1, 0]]

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason=f"the reference folder {SHARED} is absent")
briefly = settings(
    max_examples=100, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


def refusal(function, *arguments, **options):
    """The message of the InputError, which must be one short line."""
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    message = str(caught.value)
    assert message.isprintable() and len(message) < 600
    return message


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def rows_of(matrix):
    return [row.tolist() for row in np.split(matrix.indices, matrix.indptr[1:-1])]


def dense_of(matrix):
    dense = np.zeros((matrix.m, matrix.n), int)
    for row, columns in enumerate(rows_of(matrix)):
        dense[row, columns] = 1
    return dense


def lifted(base, z):
    """Block by block, from a list of shifts for each."""
    zero = np.zeros((z, z), int)
    return np.block(
        [[sum((np.roll(np.eye(z, dtype=int), s, axis=1) for s in cell), zero) for cell in row] for row in base]
    )


def cheap_refusal(load, source):
    refusal(load, source)  # imports what it needs
    tracemalloc.start()
    try:
        message = refusal(load, source)
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()
    return message


def close_to(levels, tolerance=1e-12):
    return [pytest.approx(level, abs=tolerance) for level in levels]

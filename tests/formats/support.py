"""What the tests of the file formats share."""

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from raptorsim.errors import InputError

DATA = Path(__file__).parents[1] / "data"
SHARED = Path(__file__).parents[3] / "shared"
# The matrix with the rows 1101 and 0110.
ALIST = "4 2\n2 3\n1 2 1 1\n3 2\n1 0\n1 2\n2 0\n1 0\n1 2 4\n2 3 0\n"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason=f"the reference folder {SHARED} is absent")
briefly = settings(
    max_examples=100, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


def refusal(function, *arguments):
    """The message of the InputError, which must be one short line."""
    with pytest.raises(InputError) as caught:
        function(*arguments)
    message = str(caught.value)
    assert message.isprintable() and len(message) < 600
    return message


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def close_to(levels, tolerance=1e-12):
    return [pytest.approx(level, abs=tolerance) for level in levels]

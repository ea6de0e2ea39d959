"""MatrixMarket's .mtx: a banner, the size, and then the entries, with their places counted from 1."""

import io
import re
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_integer
from raptorsim.errors import InputError
from raptorsim.formats.containers.archive import damage_reported
from raptorsim.formats.containers.integers import Integers
from raptorsim.formats.containers.text import line_at, without_comments

_BANNER = re.compile(r"^ *%%? ?MatrixMarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+([\w-]+)", re.I | re.M)
_WHOLE_REAL = re.compile(r"(?<=\d)\.0*(?:e[-+]?0+)?(?!\S)|(?<=\d)e[-+]?0+(?!\S)", re.I)


def has_banner(text: str) -> bool:
    return "matrixmarket" in text[:4096].lower()


def looks_like_coordinates(numbers: Integers) -> bool:
    """Without its banner: a size line, then as many lines of a row, a column and perhaps a 1."""
    lengths = numbers.line_lengths()[1]
    if lengths[0] != 3 or len(lengths) != numbers.values[2] + 1 or set(lengths[1:].tolist()) not in ({2}, {3}):
        return False
    if not numbers.values[0] < numbers.values[1] <= numbers.values[2]:
        return False
    entries = numbers.values[3:].reshape(len(lengths) - 1, -1)
    places = entries[:, :2]
    return bool((entries[:, 2:] == 1).all() and (places >= 1).all() and (places <= numbers.values[:2]).all())


def parse_matrix_market(text: str) -> Any:
    """An array or a sparse matrix. The counts are checked first, since scipy allocates what the size line says."""
    from scipy.io import mmread

    banner = _BANNER.search(text[:4096])
    if has_banner(text) and not banner:
        raise InputError("the first line must read like %%MatrixMarket matrix coordinate integer general")
    layout, field, symmetry = (word.lower() for word in banner.groups()) if banner else ("coordinate", "", "general")
    if field == "complex":
        raise InputError(f"line {line_at(text, banner.start() if banner else 0)}: a matrix cannot be complex")
    numbers = Integers.parse(_WHOLE_REAL.sub("", without_comments(text)))
    lines, lengths = numbers.line_lengths()
    sparse = layout == "coordinate"
    if lengths[0] != 2 + sparse:
        raise InputError(f"line {lines[0]}: the size line must give rows, columns{' and entries' * sparse}")
    numbers[:2].require_range("the number of rows or columns", 1, MAX_MATRIX_SIDE)
    m, n = map(int, numbers.values[:2])
    count = int(numbers.values[2]) if sparse else m * n if symmetry == "general" else n * (n + 1) // 2
    width = 1 if not sparse else 2 if field == "pattern" or (not field and lengths[-1] == 2) else 3
    if (wrong := np.flatnonzero(lengths[1:] != width) + 1).size:
        raise InputError(f"line {lines[wrong[0]]}: an entry has {width} numbers, not {lengths[wrong[0]]}")
    if len(lines) - 1 != count:
        raise InputError(f"line {lines[-1]}: the file has {len(lines) - 1} entries, but its size line says {count}")
    check_integer("the number of entries", count, 1, MAX_MATRIX_ONES if sparse else count)
    if sparse:
        numbers[3::width].require_range("a row", 1, m)
        numbers[4::width].require_range("a column", 1, n)
    if symmetry != "general" and m != n:
        raise InputError(f"a {symmetry} matrix must be square")
    head = f"%%MatrixMarket matrix {layout} {'pattern' if width == 2 else 'integer'} {symmetry}\n"
    body = re.sub(r"\n\s*", "\n", re.sub(r"[^-0-9\n]+", " ", _WHOLE_REAL.sub("", without_comments(text))))
    with damage_reported("MatrixMarket"):
        return mmread(io.BytesIO(f"{head}{body.strip()}\n".encode()))

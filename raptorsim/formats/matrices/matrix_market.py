"""MatrixMarket's .mtx: a banner, the size, and then the entries, with their places counted from 1."""

import re
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_integer
from raptorsim.errors import InputError
from raptorsim.formats.containers.integers import WholeNumbers
from raptorsim.formats.containers.text import line_at, without_comments

_BANNER = re.compile(r"^ *%%? ?MatrixMarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+([\w-]+)", re.I | re.M)


def has_banner(text: str) -> bool:
    return "matrixmarket" in text[:4096].lower()


def parse_matrix_market(text: str) -> Any:
    """An array or a sparse matrix."""
    from scipy.sparse import coo_matrix

    banner = _BANNER.search(text[:4096])
    if has_banner(text) and not banner:
        raise InputError("the first line must read like %%MatrixMarket matrix coordinate integer general")
    layout, field, symmetry = (word.lower() for word in banner.groups()) if banner else ("coordinate", "", "general")
    if banner and (field == "complex" or symmetry not in ("general", "symmetric")):
        raise InputError(f"line {line_at(text, banner.start())}: a matrix cannot be {field} and {symmetry}")
    numbers = WholeNumbers.parse(without_comments(text))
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
    entries = numbers.values[2 + sparse :].reshape(count, width).T
    if sparse:
        rows, columns, values = entries[0] - 1, entries[1] - 1, entries[2] if width == 3 else np.ones(count, np.int32)
    elif symmetry == "general":
        return entries[0].reshape(n, m).T
    else:
        (columns, rows), values = np.triu_indices(n), entries[0]
    mirrored = (rows != columns) & (symmetry == "symmetric")
    places = np.append(rows, columns[mirrored]), np.append(columns, rows[mirrored])
    matrix = coo_matrix((np.append(values, values[mirrored]), places), (m, n))
    return matrix if sparse else matrix.toarray()

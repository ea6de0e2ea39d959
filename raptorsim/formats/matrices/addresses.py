"""The tables of parity addresses of DVB-S2, -S2X, -T2 and ATSC 3.0. A line serves 360 columns."""

import numpy as np

from raptorsim.arguments.limits import MAX_MATRIX_ONES, MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_integer
from raptorsim.errors import InputError
from raptorsim.model.matrix import ParityCheckMatrix, matrix_of_ones

_GROUP = 360
_LENGTHS = (16_200, 32_400, 64_800)
# ATSC's type A accumulates only its first Q1 groups of parity, which have the last Q1 lines. By length and lines:
_TYPE_A = {64_800: {29: [5], 41: [5], 53: [5], 64: [4], 87: [3]}, 16_200: {12: [3], 15: [3, 9], 17: [2]}}


def addressed_matrix(lines: list[list[int]], length: int | None, name: str) -> ParityCheckMatrix | None:
    """With no `length`, that of a standard if the addresses bear one out.

    They then are few, reach nearly to the last check, and give every check about the same weight.
    """
    addresses = np.concatenate(lines)
    for n in [length] if length else _LENGTHS:
        type_a = _TYPE_A.get(n, {}).get(len(lines), [])
        for q1 in (0, *type_a):
            m = n - _GROUP * (len(lines) - q1)
            if m % _GROUP == 0 and addresses.max() < m and (length or 8 * len(addresses) < m < addresses.max() / 0.9):
                later, q2 = addresses[addresses >= _GROUP * q1] - _GROUP * q1, m // _GROUP - q1
                weights = np.bincount(later % q2, minlength=q2)
                if weights.var() < weights.mean() / 3 or (length and not type_a):
                    return _matrix(lines, n, m, _GROUP * q1 or m, name)
    if length:
        raise InputError(
            f"{len(lines)} lines of parity addresses up to {addresses.max()} are no code of {length} bits, "
            f"with {_GROUP} bits for each line and a multiple of {_GROUP} checks"
        )
    return None


def _matrix(lines: list[list[int]], n: int, m: int, m1: int, name: str) -> ParityCheckMatrix:
    """The first `m1` parity bits form a staircase. Type A has more, and sends each kind in groups of 360."""
    check_integer("the length", n, 1, MAX_MATRIX_SIDE)
    check_integer("the number of ones", _GROUP * sum(map(len, lines)), 1, MAX_MATRIX_ONES)
    addresses, steps = np.concatenate(lines)[:, None], np.arange(_GROUP)
    first, size = np.where(addresses < m1, 0, m1), np.where(addresses < m1, m1, m - m1)
    rows = first + (addresses - first + steps * (size // _GROUP)) % size
    columns = np.repeat(np.arange(len(lines)), list(map(len, lines)))[:, None] * _GROUP + steps
    parity = np.arange(n - m, n)
    if m1 < m:
        parity = np.concatenate([part.reshape(-1, _GROUP).T.ravel() for part in np.split(parity, [m1])])
    rows = np.concatenate([rows.ravel(), np.arange(m), np.arange(1, m1)])
    return matrix_of_ones((m, n), rows, np.concatenate([columns.ravel(), parity, parity[: m1 - 1]]), name)

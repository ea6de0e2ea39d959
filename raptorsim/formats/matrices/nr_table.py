"""A 5G base graph as tables 5.3.2-2 and 5.3.2-3 of 3GPP TS 38.212 print it: a shift for each set of block sizes."""

import re

import numpy as np

from raptorsim.errors import InputError
from raptorsim.formats.matrices.base_matrix import BaseMatrix

# Set i holds the block sizes _SET_FACTORS[i] 2^j.
_SET_FACTORS = (2, 3, 5, 7, 9, 11, 13, 15)
_LARGEST_Z = 384


def is_nr_table(text: str) -> bool:
    return bool(re.search(r"row\s+index.*column\s+index.*set\s+index", text[:1000], re.I | re.S))


def parse_nr_table(text: str, z: int | None) -> BaseMatrix:
    """A line is the row, which is left out where it repeats, the column, and eight shifts."""
    sets = [place for place, factor in enumerate(_SET_FACTORS) for j in range(8) if factor << j == z]
    if z is None or z > _LARGEST_Z or not sets:
        raise InputError(f"a 5G table needs --lifting Z, with Z = a 2^j up to 384 and a in {_SET_FACTORS}")
    blocks: list[tuple[int, int, int]] = []
    for line, content in enumerate(text.split("\n"), 1):
        cells = re.findall(r"[^\s,;|\"]+", content)
        if not cells or (not blocks and (len(cells) <= 8 or not cells[0].isdigit())):
            continue
        if len(cells) not in ((9, 10) if blocks else (10,)) or not all(re.fullmatch("[0-9]{1,3}", c) for c in cells):
            raise InputError(f"line {line}: a 5G table has the row, the column and 8 shifts on a line")
        block = int(cells[0]) if len(cells) == 10 else blocks[-1][0], int(cells[-9]), int(cells[sets[0] - 8]) % z
        if blocks and block[:2] <= blocks[-1][:2]:
            raise InputError(f"line {line}: the rows and columns of a 5G table must rise")
        blocks.append(block)
    if not blocks:
        raise InputError("the 5G table has no blocks")
    rows, columns, shifts = np.array(blocks).T
    return BaseMatrix((int(rows.max()) + 1, int(columns.max()) + 1), rows, columns, shifts)

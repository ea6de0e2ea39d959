"""The columns that `puncture` names."""

import re
from collections.abc import Sequence

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.values import check_integer, shown
from raptorsim.errors import InputError

ColumnsLike = str | int | Sequence[int]

_RANGE = re.compile(r"([0-9]{1,9})(?:[-:]([0-9]{1,9}))?")


def columns_of(puncture: ColumnsLike | None, count: int, kind: str = "column") -> Integers:
    """Counted from 0, from numbers or text such as "1,2" or "1-48" that count from 1."""
    what, named = f"a punctured {kind}, counted from 1,", np.zeros(count, bool)
    if isinstance(puncture, str):
        for word in re.sub(r"[,;\[\]]", " ", puncture).split() or [puncture]:
            found = _RANGE.fullmatch(word)
            if not found:
                raise InputError(f"puncture must list columns, such as 1,2 or 1-48, not {shown(puncture)}")
            first = check_integer(what, int(found[1]), 1, count)
            named[first - 1 : check_integer(what, int(found[2] or first), first, count)] = True
    elif puncture is not None:
        for column in np.ravel(np.array(puncture, object)):
            named[check_integer(what, column, 1, count) - 1] = True
    if named.all():
        raise InputError("every column is punctured")
    return np.flatnonzero(named)

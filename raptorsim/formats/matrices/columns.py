"""The columns that `puncture` names, and the rows or columns that a comment in a file names."""

import re
from collections.abc import Sequence

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.values import check_integer, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.text import line_at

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


def marked_in(text: str, what: str, count: int) -> Integers:
    """Counted from 0, from comments such as "# punctured columns: 1 2 7-9" that count from 1."""
    named = np.zeros(count, bool)
    for comment in re.finditer(rf"[#%][^\S\n]*{what}s[^\S\n]*:(.*)", text, re.I):
        for word in comment[1].replace(",", " ").split():
            found = _RANGE.fullmatch(word)
            if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]) <= count:
                line = line_at(text, comment.start())
                raise InputError(f"line {line}: a {what} must be from 1 to {count}, not {shown(word)}")
            named[int(found[1]) - 1 : int(found[2] or found[1])] = True
    return np.flatnonzero(named)


def marking(what: str, places: Integers) -> list[str]:
    """The line of such a comment, or none."""
    runs = np.split(places + 1, np.flatnonzero(np.diff(places) > 1) + 1) if len(places) else []
    words = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return [f"# {what}s: {' '.join(words)}"] if runs else []

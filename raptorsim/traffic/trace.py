"""A measured SNR for each slot, and the files that hold one."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.arguments.arrays import check_numbers
from raptorsim.arguments.limits import MAX_SNR_DB
from raptorsim.arguments.values import refuse_given, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.cells import Row, number_in, split_rows
from raptorsim.formats.containers.source import Source, chosen, file_named, read_source
from raptorsim.formats.containers.text import located
from raptorsim.formats.notes import note
from raptorsim.link.channels import CHANNELS
from raptorsim.link.channels.awgn import Awgn

_MOST_BYTES, _DEEPEST_DB = 64 << 20, -200
_SNR_TITLE = re.compile(r"si?nr|es\W*n[0o]", re.I)
# A number, even a spoilt one, or what stands where one is missing.
_VALUE = re.compile(r"\W*\d[\d.,e+-]*\W*[a-z]{0,3}\W*|[-+]?(nan|inf|infinity)|n/?a|null|none|#.*[!?]|#n/a", re.I)


@dataclass(frozen=True)
class Trace(Awgn):
    """Its operating point is its mean SNR. A results file knows it by its `digest`, and does not hold `snrs_db`."""

    digest: str
    snrs_db: Any = field(default=None, compare=False, repr=False)

    name = "trace"

    @classmethod
    def of(cls, snrs_db: ArrayLike) -> "Trace":
        if len(values := check_numbers("a trace", snrs_db).astype("<f8") + 0.0) < 2:
            raise InputError("a trace needs an SNR for each of two or more slots")
        for slot in np.flatnonzero(~((values >= _DEEPEST_DB) & (values <= MAX_SNR_DB)))[:1]:
            raise InputError(f"value {slot + 1} of the trace is {values[slot]:g}, which is no SNR in dB")
        return cls(hashlib.sha256(values.tobytes()).hexdigest()[:16], values)

    def operating_points(self, snr: Any, probability: Any) -> list[float]:
        refuse_given({"snr": snr is not None}, "does not apply to a trace, which has an SNR for each slot")
        return [round(float(10 * np.log10(np.mean(10 ** (self.snrs_db / 10)))), 6) + 0.0]

    @property
    def settings(self) -> dict[str, Any]:
        return {"channel": self.name, "trace": self.digest}

    def __str__(self) -> str:
        return f"trace {self.digest[:8]}"


def with_trace(options: dict[str, Any]) -> dict[str, Any]:
    """With a `Trace` in place of a channel that is an array or a file. FILE:NAME chooses a column or a variable."""
    channel = options.get("channel")
    is_name = isinstance(channel, str) and (channel in CHANNELS or not ("." in channel or file_named(channel)))
    if isinstance(channel, str | os.PathLike) and not is_name:
        with located(channel):
            source = read_source(os.fspath(channel), _MOST_BYTES)
            return options | {"channel": Trace.of(_from_arrays(source) if source.arrays else _from_text(source))}
    return (
        options | {"channel": Trace.of(options["channel"])} if hasattr(channel, "__len__") and not is_name else options
    )


def _from_arrays(source: Source) -> ArrayLike:
    arrays = source.filled or source.arrays
    names = [chosen(source.part, arrays)] if source.part else list(filter(_SNR_TITLE.search, arrays)) or list(arrays)
    if len(names) != 1:
        raise InputError(f"choose the SNRs among {', '.join(names)[:200]}, as in FILE:{names[0]}")
    return np.squeeze(arrays[names[0]])


def _from_text(source: Source) -> list[float]:
    lines = re.findall(r"^[^#\n]*\d.*", source.text, re.M) or [""]
    line = lines[len(lines) // 2].strip(" ")
    delimiter = next((mark for mark in "\t;|," if mark in line), " " if " " in line else "\t")
    rows = split_rows(source.text, delimiter)
    if (first := next((place for place, row in enumerate(rows) if _is_data(row.cells)), None)) is None:
        raise InputError("the file holds no numbers; a trace has an SNR in dB for each slot")
    above = [" ".join(row.cells) for row in rows[:first]][-2:]
    if (
        len(above) == 2
        and _SNR_TITLE.search(above[0])
        and re.search(r"\d", above[1])
        and not _SNR_TITLE.search(above[1])
    ):
        first -= 1  # a first value with a word in it
    header, rows = rows[first - 1].cells if first else [], rows[first:]
    if len(rows) == 1:  # all values on one line
        rows, header = [Row(rows[0].line, [cell]) for cell in rows[0].cells if cell], []
    filled = sorted({place for row in rows for place, cell in enumerate(row.cells) if cell})
    if delimiter == "," and len(header) < 2 and all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row.cells)) for row in rows):
        doubt = f"line {rows[0].line} may have a decimal comma, or a time and an SNR"
        refuse_given({doubt: len(filled) > 1}, "so use a decimal point, or name both columns")
    column = header.index(chosen(source.part, header)) if source.part and source.container == "text" else None
    column = _snr_column(header, filled) if column is None else column
    title = "".join(header[column : column + 1])
    refuse_given({f"the column {shown(title)}": bool(re.search(r"lin(ear)?(\b|_)", title, re.I))}, "is not in dB")
    values = [_value(row, column) for row in rows]
    _refuse_gaps(rows, [number_in(row.cells[filled[0]]) if filled[0] < column else None for row in rows])
    if len(filled) > 1:
        note(f"the SNRs of {source.name} are read from column {column + 1} {title}".strip())
    return values


def _is_data(cells: list[str]) -> bool:
    """Not a title, even one with a number after its words."""
    filled = [cell for cell in cells if cell]
    is_value = [bool(_VALUE.fullmatch(cell)) for cell in filled]
    return is_value[0] or (any(is_value) and filled[0][0].isdigit())


def _number(cell: str) -> float | None:
    return None if "%" in cell else number_in(re.sub(r" ?dB$", "", cell))


def _snr_column(header: list[str], filled: list[int]) -> int:
    titles = header if len(header) > filled[-1] else []
    named = [place for place, title in enumerate(titles) if _SNR_TITLE.search(title)]
    if titles and not named and re.match("time|slot", titles[filled[-1]], re.I):
        raise InputError(f"its last column is {shown(titles[filled[-1]])}: give that of the SNRs the header snr")
    if len(named) > 1 or (len(filled) > 2 and not named):
        raise InputError(f"it has {len(filled)} columns: head one of them SNR, or choose one as FILE:NAME")
    return (named or filled)[-1]


def _value(row: Row, column: int) -> float:
    if (value := _number(cell := "".join(row.cells[column : column + 1]))) is None:
        raise InputError(f"line {row.line} has " + (f"{shown(cell)}, which is no SNR in dB" if cell else "no SNR"))
    return value


def _refuse_gaps(rows: list[Row], times: list[float | None]) -> None:
    """Times must rise evenly. Without them the lines must, since a sheet saves an empty cell as an empty line."""
    steps = np.diff(np.array([row.line for row in rows] if None in times else times, float))
    usual = np.sort(steps)[(len(steps) - 1) // 2] if len(steps) else 1
    for place in np.flatnonzero((steps > 1.5 * usual) | ((steps <= 0) & (None not in times)))[:1]:
        raise InputError(f"line {rows[place + 1].line} has a gap or a step back in time; each slot needs one SNR")

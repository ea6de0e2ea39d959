"""The whole numbers of a matrix file, each with its line."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from raptorsim.arguments.values import shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.text import line_at

_BAD = re.compile(r"[^-0-9 \t\n]|-(?![0-9])|[0-9]-|[0-9]{10}")
_REAL = re.compile(r"(?<![\w.])\d{1,9}(?:\.\d{0,30}(?:e[-+]?\d{1,3})?|e[-+]?\d{1,3})(?![\w.])", re.I)
_CHUNK = 1 << 22


@dataclass(frozen=True)
class WholeNumbers:
    values: NDArray[np.int32]
    lines: NDArray[np.int32]

    @classmethod
    def parse(cls, text: str) -> "WholeNumbers":
        """Numbers between white space or commas, also spelt as 9.4E1; `#` and `%` begin comments."""
        text = re.sub(r"[^\S \t\n]|[,;]", " ", re.sub(r"[#%].*", "", text)).replace("\u2212", "-")
        text = _REAL.sub(lambda real: _as_whole(real[0]), text) if re.search("[.eE]", text) else text
        if bad := _BAD.search(text):
            word = re.split(r"\s", text[max(0, bad.start() - 20) : bad.start()])[-1]
            word += text[bad.start() : bad.start() + 40].split()[0]
            raise InputError(
                f"line {line_at(text, bad.start())}: {shown(word)} is not a whole number of up to 9 digits"
            )
        lines = _line_of_each_number(np.frombuffer(text.encode("ascii"), np.uint8))
        if not len(lines):
            raise InputError("the file holds no numbers")
        return cls(np.fromstring(text, dtype=np.int32, sep=" "), lines)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice | NDArray[np.bool_]) -> "WholeNumbers":
        return WholeNumbers(self.values[part], self.lines[part])

    def line_lengths(self) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """The lines that hold numbers, and how many each holds."""
        return np.unique(self.lines, return_counts=True)

    def require_range(self, what: str, low: int, high: int) -> None:
        outside = (self.values < low) | (self.values > high)
        if outside.any():
            first = outside.argmax()
            raise InputError(f"line {self.lines[first]}: {what} must be from {low} to {high}, not {self.values[first]}")


@lru_cache(maxsize=1024)
def _as_whole(word: str) -> str:
    return str(int(value)) if (value := float(word)) < 1e9 and value.is_integer() else word


def _line_of_each_number(chars: NDArray[np.uint8]) -> NDArray[np.int32]:
    parts, line = [np.zeros(0, np.int32)], 1
    for start in range(0, len(chars), _CHUNK):
        chunk = chars[start : start + _CHUNK]
        filled = chunk > ord(" ")
        before = np.concatenate(([start > 0 and chars[start - 1] > ord(" ")], filled[:-1]))
        lines = line + np.cumsum(chunk == ord("\n"), dtype=np.int32)
        parts.append(lines[filled & ~before])
        line = int(lines[-1])
    return np.concatenate(parts)

"""The one place where a user's file becomes text, and how people write comments and numbers in it."""

import codecs
import contextlib
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from raptorsim.arguments.values import printable
from raptorsim.errors import InputError

# A comma is a decimal mark: no weight reaches a thousand.
DECIMAL = r"(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"

_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
# The UTF-32 marks begin like those of UTF-16, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    (b"\xd0\xcf\x11\xe0",): "an old or encrypted workbook; save the sheet as .xlsx or CSV",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run code; use numpy.save",
    (b"\x1f\x8b", b"\xfd7zXZ"): "compressed; unpack it first",
    (b"\x89HDF",): "an HDF5 file, not text",
    (b"%PDF",): "a PDF file, not text",
}
_CHUNK = 1 << 20


def read_bytes(path: str | Path, limit: int) -> bytes:
    data = bytearray()
    try:
        with open(os.path.expanduser(path), "rb") as file:
            stated = os.fstat(file.fileno()).st_size  # a pipe states none
            while max(stated, len(data)) <= limit and (chunk := file.read(_CHUNK)):
                data += chunk
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None
    if max(stated, len(data)) > limit:
        raise InputError(f"the file is larger than the limit of {limit >> 20} MiB")
    return bytes(data)


def check_unpacked(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"unpacked, the file is larger than the limit of {limit >> 20} MiB")


def as_text(data: bytes) -> str:
    """From any usual encoding, with "\\n" line ends."""
    text = cleaned(_decoded(data))
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def cleaned(text: str) -> str:
    """Text without the invisible marks that editors add, and with one kind of line end."""
    text = re.sub("[\ufeff\u200b\u200e\u200f\u2060]", "", text).rstrip("\x1a")
    text = re.sub("[\r\x85\u2028\u2029]", "\n", text.replace("\r\r\n", "\n").replace("\r\n", "\n"))
    if control := re.search("[\x00-\x08\x0e-\x1f]", text):
        raise InputError(f"line {line_at(text, control.start())} holds binary data, not text")
    return re.sub(r"^```\w*[ \t]*$", "", text, flags=re.M) if "```" in text else text  # a Markdown fence


def without_comments(text: str) -> str:
    """`#`, `%` and `//` begin comments, but #REF! and its kin stand where a value was."""
    return re.sub(r"(?:#(?![A-Z/0]+[!?]|N/A)|%|//).*", "", text)


def plain(text: str) -> str:
    """Typography undone: x² gives x^2, Ω₁ gives Ω_1, and 𝑥, wide digits and dashes give ASCII."""
    text = re.sub("[⁰¹²³⁴-⁹⁻⁽⁾]+", r"^\g<0>", text)
    text = re.sub("[₀-₉]+", r"_\g<0>", text)
    return unicodedata.normalize("NFKC", text).translate(_DASHES)


def decimal(text: str) -> float:
    """The value of a match of DECIMAL, with or without a sign."""
    return float(text.replace(",", "."))


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def shortened(path: str) -> str:
    """The end of a long path says more than its start."""
    return path if len(path) <= 200 else "..." + path[-197:]


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Begin the message of an InputError with the file, line or key that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(printable(f"{shortened(str(place))}: {error}")) from None


def _decoded(data: bytes) -> str:
    for starts, kind in _NOT_TEXT.items():
        if data.startswith(starts):
            raise InputError(f"the file is {kind}")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"the file is damaged or cut short: it is not valid {encoding.upper()}") from None
    # All code pages agree on digits and separators, so a wrong guess can garble only a title or a name.
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _unmarked(data: bytes) -> str:
    """Mostly ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"

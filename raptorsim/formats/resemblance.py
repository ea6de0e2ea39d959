"""What a text seems to be, by the kinds of word on its lines. Only refusals and `inspect` go by this."""

import re

from raptorsim.formats.containers.numerals import plain
from raptorsim.formats.containers.text import without_comments

# A letter for each word: a count, a fraction, -1, another signed or complex number, or text. A / ends each line.
_WORDS = {
    "i": r"\d+",
    "f": r"\d*\.\d*(e[-+]?\d+)?|\d+e-\d+",
    "m": r"-1(\.0*(e\+0+)?)?",
    "s": r"[-+]?\.?\d[-+\d.e]*[ij]?",
}
_TITLES = r"(?:[^/t]*t[^/]*/|i/){0,9}"
# The pattern of the lines, the kind that it is (if it is one that is read), and what to say of it.
_SHAPES = (
    (r"i/i+/f+/", None, "PEG's .deg, the shares of bits by degree; with R(x) for the checks it is L(x) of an ensemble"),
    (r"ii/i+/f+/i+/f+/", None, "an .ens file; write its degrees and shares as lambda = {2: 0.4, 3: 0.6}; rho = {6: 1}"),
    (r"ii/ii/i{4,}/i{2,}/[i/]+", "matrix", "an alist, which --matrix takes"),
    (_TITLES + r"(?:if+/){2,}", "distribution", "weights by degree, which --dist takes"),
    (
        _TITLES + r"(?=(?:[^s]*s){2}|[^f]*f|(?:[im]{2}/){4})(?=(?:[^sm]*[sm]){2})(?:i{0,13}[ifms]{1,2}i?/){2,}",
        "constellation",
        "a constellation, which --modulation takes",
    ),
)
_PROGRAM = re.compile(r"^\s*(function|classdef|def|import|for|while|#include|int|void)\b.*[(=<]", re.M)
_MOST_LINES = 200


def resemblance(text: str) -> tuple[str | None, str] | None:
    """The kind that the text seems to hold, or None for one that is not read, and a few words on it."""
    shape = _shape(text)
    return next(((kind, words) for pattern, kind, words in _SHAPES if re.fullmatch(pattern, shape)), None)


def oddity(text: str) -> str:
    """What else could explain a refusal."""
    if _PROGRAM.search(text[:100_000]):
        return "the file seems to be a program, and code is never run"
    if re.match(r"(?=(?:[^/]*/){0,8}[^/]*[^t/][^/]*/t[^/]*/)(?:[^/]*/){2,10}[^t]+$", _shape(text)):
        return "the file seems to be in another program's own format, with keywords among its numbers"
    return ""


def _shape(text: str) -> str:
    lines = [line[:2000] for line in text.split("\n", 10 * _MOST_LINES)[: 10 * _MOST_LINES]]
    text = re.sub(r"(?<=[\d.]) ?([-+]) ?(?=[\d.e-]+[ij]\b)", r"\1", plain(without_comments("\n".join(lines))).lower())
    if "." not in text and re.search(r"\d,\d+[ \t;]+-?\d", text):
        text = text.replace(",", ".")
    rows = [words for line in text.split("\n") if (words := re.findall(r"[^\s,;|\"'()\[\]]+", line))][:_MOST_LINES]
    return "".join("".join(map(_letter, words)) + "/" for words in rows)


def _letter(word: str) -> str:
    return next((letter for letter, pattern in _WORDS.items() if re.fullmatch(pattern, word[:40])), "t")

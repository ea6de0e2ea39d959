"""What a file or a text seems to be. Only `inspect`, `convert` and the wording of refusals go by this."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from raptorsim.arguments.limits import MAX_TEXT_BYTES
from raptorsim.errors import InputError
from raptorsim.formats.constellations.reading import OPTION, point_names
from raptorsim.formats.constellations.tables import tables_of
from raptorsim.formats.containers.json_text import looks_like_json
from raptorsim.formats.containers.source import Source, file_named, inline, read_source
from raptorsim.formats.containers.text import located, plain, without_comments
from raptorsim.formats.distributions.ensembles import is_pair
from raptorsim.formats.distributions.labels import name_both_sides
from raptorsim.formats.distributions.polynomial import has_polynomial
from raptorsim.formats.distributions.reading import is_json
from raptorsim.formats.distributions.weights import labelled_weights

KINDS = ("matrix", "distribution", "ensemble", "constellation")

_MATRIX_SUFFIXES = (".alist", ".qc", ".mtx")
_POINTS = re.compile(
    r'\A\s*\{\s*"(axis|points|probabilities)"|\bre(al)?\W+im(ag\w*)?\b|^\W*label\W+(amplitude|i\W+q\b)', re.I
)
_ENSEMBLE = re.compile(r'lambda|λ|"(variables|R)"', re.I)
_FRACTION = re.compile(r"^[^a-df-z\n]*\.\d*[1-9]|\d ?\*? ?x\^|\(x\)|x\^\d|[=:] *[\[{(][^\n]*\.\d*[1-9]", re.I | re.M)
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


@contextlib.contextmanager
def opened(source: str | Path, name: str, limit: int, *kinds: str) -> Iterator[Source]:
    """A file, whose path then begins each error, or the text of one under this name.

    Where it is refused and seems to be of none of the `kinds`, the refusal says that instead.
    """
    is_text = isinstance(source, str) and not file_named(source) and is_content(source)
    with contextlib.nullcontext() if is_text else located(source):
        content = inline(str(source), name) if is_text else read_source(source, limit)
        try:
            yield content
        except InputError as error:
            if (seems := _resemblance(content.text)) and seems[0] not in kinds:
                cause = f"{error}; " * (seems[0] == "distribution")  # any table of fractions looks like one
                raise InputError(f"{cause}this seems to be {seems[1]}") from None
            raise InputError("; ".join(filter(None, [str(error), content.caveat or _oddity(content.text)]))) from None


def is_content(text: str) -> bool:
    """As opposed to a mistyped name, or the path of a missing file such as runs/x.csv."""
    text = text[:MAX_TEXT_BYTES]
    if "\n" in text.strip() or looks_like_json(text) or re.fullmatch(r"[-\d\s.(\[]+[,; ][-\d\s.,;()\[\]]+", text[:999]):
        return True
    named = re.search(r"\.[a-wyz][a-z]{1,4}(:.*)?$", text, re.I) or re.fullmatch(r"[./~]*[a-wyz][\w./-]*", text, re.I)
    return not named and (bool(re.search(r"[+\[{þ]|(=|<-) *c?[(.\d]", text)) or has_polynomial(text))


def kind_of(source: Source) -> str:
    """Weights by degree have fractions or a header that names them. Whole numbers alone are a matrix."""
    text = without_comments(source.text[:MAX_TEXT_BYTES])
    if source.suffix in _MATRIX_SUFFIXES or len(source.text) > MAX_TEXT_BYTES:
        return "matrix"
    is_said = source.suffix == ".mod" or _POINTS.search(text[:1000]) or OPTION.search(source.part or "")
    if is_said or _has_points(source) or (_resemblance(text) or [None])[0] == "constellation":
        return "constellation"
    if is_json(source):
        return "distribution" if re.search(r'(?i)"(levels|stages)"', text) or not _ENSEMBLE.search(text) else "ensemble"
    if is_pair(text):
        return "ensemble"
    if any(map(_is_whole_grid, source.filled.values())):
        return "matrix"
    try:
        levels = labelled_weights(source)[0]
    except InputError:  # the likeliest reader then names the cause
        return "ensemble" if _ENSEMBLE.search(text) else "distribution" if _FRACTION.search(text) else "matrix"
    if name_both_sides(level.label for level in levels):
        return "ensemble"
    fractions = any(not float(weight).is_integer() for level in levels for weight in level.weights.values())
    named = any(level.powers for level in levels) or re.search(r"(?i)degree|count|f\[[jd]\]|\{\W*\d+\W*:", text)
    return "distribution" if fractions or named else "matrix"


def _has_points(source: Source) -> bool:
    """Complex or negative numbers, with nothing else but their labels and probabilities."""
    try:
        tables = tables_of(source)
    except InputError:
        return False
    names = [source.part] if source.part in tables else point_names(tables)
    for name in names:
        numbers = tables[name].numbers
        negative, shape = numbers[numbers.real < 0], source.arrays.get(name, numbers).shape
        # A base matrix has -1 too, but is wider than tall. One negative weight is a slip.
        is_signed = len(negative) > (len(numbers) > 2) and ((negative != -1).any() or shape[1:] == (2,))
        if numbers.dtype.kind != "c" and not (is_signed and len(numbers) >= numbers.shape[1]):
            return False
    return bool(names)


def _is_whole_grid(array: Any) -> bool:
    if hasattr(array, "tocoo"):
        return True
    return array.ndim == 2 and min(array.shape) > 1 and array.dtype.kind in "biuf" and not (array % 1).any()


def _resemblance(text: str) -> tuple[str | None, str] | None:
    """The kind that the text seems to hold, or None for one that is not read, and a few words on it."""
    shape = _shape(text)
    return next(((kind, words) for pattern, kind, words in _SHAPES if re.fullmatch(pattern, shape)), None)


def _oddity(text: str) -> str:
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

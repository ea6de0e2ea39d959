"""Whatever a user may give for a distribution, a precode, an ensemble or a matrix."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from numpy.typing import ArrayLike

from raptorsim.arguments.limits import MAX_MATRIX_BYTES, MAX_TEXT_BYTES
from raptorsim.arguments.values import printable, suggestion
from raptorsim.errors import InputError
from raptorsim.formats.alist import parse_alist
from raptorsim.formats.arrays import matrix_from_array
from raptorsim.formats.cells import delimiter_of
from raptorsim.formats.distribution_json import distribution_from_json
from raptorsim.formats.integers import Integers
from raptorsim.formats.json_forms import PAIR, ensemble_from_json, precode_from_json
from raptorsim.formats.json_text import looks_like_json, parse_json
from raptorsim.formats.polynomial import has_polynomial, parse_polynomials
from raptorsim.formats.qc import parse_qc
from raptorsim.formats.table import parse_table
from raptorsim.formats.text import cleaned, located, read_text, shortened
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.precode import Precode

DistributionLike = Distribution | str | Path | Mapping[str, Any]
PrecodeLike = Precode | ParityCheckMatrix | str | Path | Sequence[int] | Mapping[str, Any]
EnsembleLike = Ensemble | str | Path | Mapping[str, Any]
MatrixLike = ParityCheckMatrix | str | Path | ArrayLike
ColumnsLike = str | int | Sequence[int]

_PRESETS = Path(__file__).parents[1] / "presets"


def preset_names() -> list[str]:
    names = [path.stem for path in _PRESETS.glob("*.json")]
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name))


def load_distribution(source: DistributionLike) -> Distribution:
    """From a preset's name, a file (JSON, a table or polynomials), the text of such a file, or a mapping."""
    if isinstance(source, Distribution):
        return source
    if not isinstance(source, str | os.PathLike):
        return distribution_from_json(source)
    if isinstance(source, str) and source.strip().lower() in preset_names():
        source = _PRESETS / f"{source.strip().lower()}.json"
    if isinstance(source, str) and not _exists(source):
        if "\n" in source.strip() or looks_like_json(source) or _is_formula(source):
            return _parse_distribution(_inline(source), "custom")
        hint = suggestion(source[:100], preset_names()) or f"; the presets are {', '.join(preset_names())}"
        raise InputError(f"there is no preset or file named {_quoted(source)}{hint}")
    with located(source):
        text = read_text(source, MAX_TEXT_BYTES)
        if _suffix(source) == ".json":
            return distribution_from_json(parse_json(text), _stem(source))
        return _parse_distribution(text, _stem(source))


def load_precode(source: PrecodeLike, *, lifting: int | None = None, shifts: str | None = None) -> Precode:
    """From two degrees, a degree profile (a mapping, JSON text or a JSON file), or a matrix or its file."""
    if isinstance(source, Precode):
        return source
    if isinstance(source, ParityCheckMatrix) or getattr(source, "ndim", 0) == 2:
        return Precode.from_matrix(load_matrix(cast(MatrixLike, source)))
    if not isinstance(source, str | os.PathLike) or (isinstance(source, str) and _is_pair(source)):
        return precode_from_json(source)
    if isinstance(source, str) and not _exists(source):
        if looks_like_json(source):
            return precode_from_json(parse_json(_inline(source)))
        raise InputError(f"precode {_quoted(source)} is neither two degrees such as 3,60 nor a file")
    with located(source):
        text = read_text(source, MAX_TEXT_BYTES if _suffix(source) == ".json" else MAX_MATRIX_BYTES)
        if _suffix(source) == ".json" or looks_like_json(text):
            return precode_from_json(parse_json(text))
        return Precode.from_matrix(_parse_matrix(text, source))


def load_ensemble(source: EnsembleLike, *, puncture: ColumnsLike | None = None) -> Ensemble:
    """From a JSON file, its text, or a mapping."""
    if isinstance(source, Ensemble):
        return source
    if not isinstance(source, str | os.PathLike):
        return ensemble_from_json(source)
    if isinstance(source, str) and not _exists(source) and looks_like_json(source):
        return ensemble_from_json(parse_json(_inline(source)))
    with located(source):
        return ensemble_from_json(parse_json(read_text(source, MAX_TEXT_BYTES)), _stem(source))


def load_matrix(
    source: MatrixLike, *, lifting: int | None = None, shifts: str | None = None, puncture: ColumnsLike | None = None
) -> ParityCheckMatrix:
    """From an alist or .qc file, an array of 0 and 1 with a row for each check, or a scipy sparse matrix."""
    if isinstance(source, ParityCheckMatrix):
        return source
    if not isinstance(source, str | os.PathLike):
        return matrix_from_array(source)
    with located(source):
        return _parse_matrix(read_text(source, MAX_MATRIX_BYTES), source)


def _parse_distribution(text: str, name: str) -> Distribution:
    if looks_like_json(text):
        return distribution_from_json(parse_json(text), name)
    if delimiter := delimiter_of(text):
        return Distribution(parse_table(text, delimiter), name=name)
    if has_polynomial(text):
        return Distribution(parse_polynomials(text), name=name)
    raise InputError("found no JSON, no row with a degree and its weights, and no polynomial in x")


def _parse_matrix(text: str, path: str | Path) -> ParityCheckMatrix:
    numbers = Integers.parse(text)
    three_on_first_line = (numbers.lines[:4] == numbers.lines[0]).sum() == 3
    if _suffix(path) == ".qc" or (_suffix(path) != ".alist" and three_on_first_line):
        return parse_qc(numbers, _stem(path))
    return parse_alist(text, numbers, _stem(path))


def _inline(text: str) -> str:
    if len(text) > MAX_TEXT_BYTES:
        raise InputError(f"the text is longer than the limit of {MAX_TEXT_BYTES >> 20} MiB")
    return cleaned(text)


def _is_formula(text: str) -> bool:
    """As opposed to a mistyped name, or the path of a missing file such as runs/x.csv."""
    named = re.search(r"\.[a-wyz][a-z]{1,4}$", text, re.I) or re.fullmatch(r"[./~]*[a-wyz][\w./-]*", text, re.I)
    return not named and ("+" in text or has_polynomial(text[:MAX_TEXT_BYTES]))


def _quoted(name: str) -> str:
    return printable(repr(shortened(name)))


def _is_pair(text: str) -> bool:
    return bool(PAIR.fullmatch(" ".join(text.split())))


def _exists(path: str) -> bool:
    return "\0" not in path and os.path.exists(os.path.expanduser(path))


def _suffix(path: str | Path) -> str:
    return Path(path).suffix.lower()


def _stem(path: str | Path) -> str:
    return printable(Path(path).stem)

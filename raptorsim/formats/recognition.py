"""Reading a file whose kind nobody has said: a matrix, a distribution, an ensemble or a constellation."""

import contextlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raptorsim.arguments.limits import MAX_MATRIX_BYTES, MAX_TEXT_BYTES
from raptorsim.arguments.values import check_choice, refuse_given
from raptorsim.errors import InputError
from raptorsim.formats.constellations import read_constellation
from raptorsim.formats.containers.archive import check_unpacked
from raptorsim.formats.containers.source import Source
from raptorsim.formats.containers.text import without_comments
from raptorsim.formats.distributions.ensembles import is_pair, read_ensemble
from raptorsim.formats.distributions.labels import side_of
from raptorsim.formats.distributions.reading import is_json, read_distribution
from raptorsim.formats.distributions.weights import labelled_weights
from raptorsim.formats.loading import is_modulation_name, is_name, load_distribution, opened
from raptorsim.formats.matrices.base_matrix import PerhapsProtograph
from raptorsim.formats.matrices.columns import ColumnsLike
from raptorsim.formats.matrices.reading import read_matrix
from raptorsim.formats.notes import note
from raptorsim.formats.resemblance import resemblance
from raptorsim.link.modulation import Modulation
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix import ParityCheckMatrix

KINDS = ("matrix", "distribution", "ensemble", "constellation")

_MATRIX_SUFFIXES = (".alist", ".qc", ".mtx")
_POINTS = re.compile(r'\A\s*\{\s*"(axis|points)"|\bre(al)?\W+im(ag\w*)?\b', re.I)
_ENSEMBLE = re.compile(r'lambda|λ|"(variables|R)"', re.I)
_FRACTION = re.compile(r"^[^a-df-z\n]*\.\d*[1-9]|\d ?\*? ?x\^|\(x\)|x\^\d|[=:] *[\[{(][^\n]*\.\d*[1-9]", re.I | re.M)


@dataclass(frozen=True)
class Reading:
    kind: str
    form: str
    value: ParityCheckMatrix | Distribution | Ensemble | Modulation


def read_any(
    source: str | Path,
    kind: str | None = None,
    lifting: int | None = None,
    shifts: str | None = None,
    puncture: ColumnsLike | None = None,
    k: int | None = None,
) -> Reading:
    if not isinstance(source, str | os.PathLike):
        raise InputError("give a file, its text or a preset's name")
    kind = None if kind is None else check_choice("kind", kind, KINDS)
    given = {"--lifting": lifting is not None, "--shifts": shifts is not None}
    unfit = {**given, "--puncture": puncture is not None}
    if kind in (None, "constellation") and isinstance(source, str) and is_modulation_name(source):
        refuse_given({**unfit, "-k": k is not None}, "does not apply to a constellation")
        return Reading("constellation", "a name", Modulation(source.strip()))
    if kind in (None, "distribution") and isinstance(source, str) and is_name(source):
        refuse_given(unfit, "does not apply to a distribution")
        return Reading("distribution", "a name", load_distribution(source, k=k))
    refuse_given({"-k": k is not None}, "applies only to a soliton distribution")
    stated = kind or ("matrix" if any(given.values()) else None)
    limit, kinds = MAX_MATRIX_BYTES if kind in (None, "matrix") else MAX_TEXT_BYTES, [stated] if stated else KINDS
    with opened(source, "custom", limit, *(KINDS[:3] if kind == "ensemble" else kinds)) as content:
        kind = stated or _kind_of(content)
        if kind == "matrix":
            try:
                matrix, form = read_matrix(content, lifting, shifts, puncture)
                return Reading(kind, form, matrix)
            except PerhapsProtograph:
                if stated:
                    raise
                kind = "ensemble"
                note(f"{content.name} is taken as a protograph, whose numbers count edges")
        check_unpacked(len(content.text), MAX_TEXT_BYTES)
        refuse_given(given, "applies only to a base matrix that is read as a matrix")
        if kind == "ensemble":
            ensemble, form = read_ensemble(content, puncture)
            return Reading(kind, form, ensemble)
        refuse_given(unfit, f"does not apply to a {kind}")
        value, form = read_constellation(content) if kind == "constellation" else read_distribution(content)
        return Reading(kind, form, value)


def _kind_of(source: Source) -> str:
    """Weights by degree have fractions or a header that names them. Whole numbers alone are a matrix."""
    text = without_comments(source.text[:MAX_TEXT_BYTES])
    if source.suffix in _MATRIX_SUFFIXES or len(source.text) > MAX_TEXT_BYTES:
        return "matrix"
    arrays = source.filled.values()
    has_points = _POINTS.search(text[:1000]) or (arrays and all(map(_has_points, arrays)))
    if has_points or source.suffix == ".mod" or (resemblance(text) or [None])[0] == "constellation":
        return "constellation"
    if "[" in text and re.search(r"\d[ij]\b|[\s,\[]-(?!1\b)[\d.]", text) and not is_json(source):
        with contextlib.suppress(InputError):
            read_constellation(source)
            return "constellation"
    if is_json(source):
        return "distribution" if re.search(r'(?i)"(levels|stages)"', text) or not _ENSEMBLE.search(text) else "ensemble"
    if is_pair(text):
        return "ensemble"
    if any(map(_is_whole_grid, arrays)):
        return "matrix"
    try:
        levels = labelled_weights(source)[0]
    except InputError:  # the likeliest reader then names the cause
        return "ensemble" if _ENSEMBLE.search(text) else "distribution" if _FRACTION.search(text) else "matrix"
    if {"bits", "checks"} <= {side_of(level.label) for level in levels}:
        return "ensemble"
    fractions = any(not float(weight).is_integer() for level in levels for weight in level.weights.values())
    named = any(level.powers for level in levels) or re.search(r"(?i)degree|count|f\[[jd]\]|\{\W*\d+\W*:", text)
    return "distribution" if fractions or named else "matrix"


def _has_points(array: Any) -> bool:
    """Weights and matrices have no number below -1, and no negative fraction."""
    if hasattr(array, "tocoo") or array.size > MAX_TEXT_BYTES:
        return False
    return array.dtype.kind == "c" or bool(
        (array.ndim == 1 or min(array.shape) <= 3) and ((array < 0) & (array != -1)).any()
    )


def _is_whole_grid(array: Any) -> bool:
    if hasattr(array, "tocoo"):
        return True
    return array.ndim == 2 and min(array.shape) > 1 and array.dtype.kind in "biuf" and not (array % 1).any()

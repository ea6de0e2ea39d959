"""Reading a file whose kind nobody has said: a matrix, a distribution or an ensemble."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raptorsim.arguments.limits import MAX_MATRIX_BYTES, MAX_TEXT_BYTES
from raptorsim.arguments.values import check_choice, refuse_given
from raptorsim.errors import InputError
from raptorsim.formats.containers.archive import check_unpacked
from raptorsim.formats.containers.source import Source
from raptorsim.formats.containers.text import without_comments
from raptorsim.formats.distributions.ensembles import is_pair, read_ensemble
from raptorsim.formats.distributions.labels import side_of
from raptorsim.formats.distributions.reading import is_json, read_distribution
from raptorsim.formats.distributions.weights import labelled_weights
from raptorsim.formats.loading import is_name, load_distribution, opened
from raptorsim.formats.matrices.base_matrix import PerhapsProtograph
from raptorsim.formats.matrices.columns import ColumnsLike
from raptorsim.formats.matrices.reading import read_matrix
from raptorsim.formats.notes import note
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix import ParityCheckMatrix

KINDS = ("matrix", "distribution", "ensemble")

_MATRIX_SUFFIXES = (".alist", ".qc", ".mtx")
_ENSEMBLE = re.compile(r'lambda|λ|"(variables|R)"', re.I)
_FRACTION = re.compile(r"^[^a-df-z\n]*\.\d*[1-9]|\d ?\*? ?x\^|\(x\)|x\^\d|[=:] *[\[{(][^\n]*\.\d*[1-9]", re.I | re.M)


@dataclass(frozen=True)
class Reading:
    kind: str
    form: str
    value: ParityCheckMatrix | Distribution | Ensemble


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
    if kind in (None, "distribution") and isinstance(source, str) and is_name(source):
        refuse_given({**given, "--puncture": puncture is not None}, "does not apply to a distribution")
        return Reading("distribution", "a name", load_distribution(source, k=k))
    refuse_given({"-k": k is not None}, "applies only to a soliton distribution")
    with opened(source, "custom", MAX_MATRIX_BYTES if kind in (None, "matrix") else MAX_TEXT_BYTES) as content:
        stated = kind or ("matrix" if any(given.values()) else None)
        kind = stated or _kind_of(content)
        if kind == "matrix":
            try:
                matrix, form = read_matrix(content, lifting, shifts, puncture)
                return Reading(kind, form, matrix)
            except PerhapsProtograph:
                if stated:
                    raise
                kind = "ensemble"
                note(f"{content.name} is taken as a protograph; for a base matrix of shifts give --lifting Z")
        check_unpacked(len(content.text), MAX_TEXT_BYTES)
        refuse_given(given, "applies only to a base matrix that is read as a matrix")
        if kind == "ensemble":
            ensemble, form = read_ensemble(content, puncture)
            return Reading(kind, form, ensemble)
        refuse_given({"--puncture": puncture is not None}, "does not apply to a distribution")
        design, form = read_distribution(content)
        return Reading(kind, form, design)


def _kind_of(source: Source) -> str:
    """Weights by degree have fractions or a header that names them. Whole numbers alone are a matrix."""
    text = without_comments(source.text[:MAX_TEXT_BYTES])
    if source.suffix in _MATRIX_SUFFIXES or len(source.text) > MAX_TEXT_BYTES:
        return "matrix"
    if is_json(source):
        return "distribution" if re.search(r'(?i)"(levels|stages)"', text) or not _ENSEMBLE.search(text) else "ensemble"
    if is_pair(text):
        return "ensemble"
    if any(map(_is_whole_grid, source.arrays.values())):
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


def _is_whole_grid(array: Any) -> bool:
    if hasattr(array, "tocoo"):
        return True
    return array.ndim == 2 and min(array.shape) > 1 and array.dtype.kind in "biuf" and not (array % 1).any()

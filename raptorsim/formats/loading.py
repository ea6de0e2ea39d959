"""Whatever a user may give for a distribution, a modulation, a precode, an ensemble or a matrix."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raptorsim.arguments.arrays import check_numbers
from raptorsim.arguments.limits import MAX_MATRIX_BYTES, MAX_TEXT_BYTES
from raptorsim.arguments.values import check_choice, printable, refuse_given, suggestion
from raptorsim.errors import InputError
from raptorsim.formats.constellations.reading import constellation_of_array, read_constellation
from raptorsim.formats.containers.json_text import looks_like_json, parse_json
from raptorsim.formats.containers.source import Source, file_named
from raptorsim.formats.containers.text import check_unpacked, shortened
from raptorsim.formats.distributions.ensembles import ensemble_of_content, ensemble_of_mapping, read_ensemble
from raptorsim.formats.distributions.json_forms import PAIR, distribution_from_json, precode_from_json
from raptorsim.formats.distributions.reading import is_json, read_distribution
from raptorsim.formats.distributions.soliton import names_soliton, soliton
from raptorsim.formats.distributions.weights import as_literal, is_bare_literal
from raptorsim.formats.matrices.arrays import checked_array
from raptorsim.formats.matrices.base_matrix import PerhapsProtograph
from raptorsim.formats.matrices.columns import ColumnsLike as ColumnsLike
from raptorsim.formats.matrices.reading import Content, matrix_of, read_matrix
from raptorsim.formats.notes import note
from raptorsim.formats.recognition import KINDS, is_content, kind_of, opened
from raptorsim.link.constellation import Constellation
from raptorsim.link.modulation import Modulation
from raptorsim.link.named import NAMES, spelling
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.precode import Precode

DistributionLike = Distribution | str | Path | Mapping[Any, Any] | Sequence[Any] | np.ndarray
PrecodeLike = Precode | ParityCheckMatrix | str | Path | Sequence[int] | Mapping[str, Any]
EnsembleLike = Ensemble | ParityCheckMatrix | str | Path | Mapping[str, Any] | ArrayLike
MatrixLike = ParityCheckMatrix | str | Path | ArrayLike
ModulationLike = Constellation | str | Path | ArrayLike

_PRESETS = Path(__file__).parents[1] / "presets"


@dataclass(frozen=True)
class Reading:
    kind: str
    form: str
    value: ParityCheckMatrix | Distribution | Ensemble | Modulation
    lifting: int = 1


def preset_names() -> list[str]:
    names = [path.stem for path in _PRESETS.glob("*.json")]
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name))


def load_distribution(source: DistributionLike, *, k: int | None = None) -> Distribution:
    """From a preset's name, a file or its text, a vector from degree 1, or a mapping.

    `k` serves the names `soliton` and `robust-soliton:c,delta`, and no other source.
    """
    if isinstance(source, Distribution):
        return source
    if not isinstance(source, str | os.PathLike):
        named = isinstance(source, Mapping) and not all(re.fullmatch(r"[\d.]+", str(key)) for key in source)
        if named or not is_bare_literal(text := as_literal(source)) or text[0] not in "[{":
            return distribution_from_json(source)
        source = text
    if isinstance(source, str) and source.strip().lower() in preset_names():
        source = _PRESETS / f"{source.strip().lower()}.json"
    if isinstance(source, str) and not file_named(source):
        if names_soliton(source):
            return soliton(source, k)
        if not is_content(source):
            hint = suggestion(source[:100], [*preset_names(), "soliton"])
            hint = hint or f"; the presets are {', '.join(preset_names())}"
            raise InputError(f"there is no preset or file named {_quoted(source)}{hint}")
    with opened(source, "custom", MAX_TEXT_BYTES, "distribution") as content:
        return read_distribution(content)[0]


def load_modulation(source: ModulationLike) -> Modulation:
    """From a name, a `Modulation`, a file or its text, complex points, or the real amplitudes of an axis.

    >>> load_modulation("label,re,im \\n 1,-2,0 \\n 0,2,0").points.tolist()
    [(1+0j), (-1+0j)]
    """
    if isinstance(source, str) and not (is_modulation_name(source) or file_named(source) or is_content(source)):
        hint = suggestion(spelling(source[:100]), NAMES) or f"; the names are {', '.join(NAMES)}"
        raise InputError(f"there is no modulation or file named {_quoted(source)}{hint}")
    if isinstance(source, os.PathLike) or (isinstance(source, str) and not is_modulation_name(source)):
        with opened(source, "the constellation", MAX_TEXT_BYTES, "constellation") as content:
            return read_constellation(content)[0]
    if isinstance(source, str | Constellation) or not np.iterable(source):
        return Modulation.of(source)  # type: ignore[arg-type]
    return constellation_of_array(check_numbers("modulation", source, "iufc", (1, 2)), "the constellation")


def is_modulation_name(text: str) -> bool:
    return spelling(text.strip()) in NAMES


def load_precode(source: PrecodeLike, *, lifting: int | None = None, shifts: str | None = None) -> Precode:
    """From two degrees, a degree profile (a mapping, JSON text or a JSON file), or whatever `load_matrix` takes."""

    def profile(value: Any) -> Precode:
        refuse_given(
            {"--lifting": lifting is not None, "--shifts": shifts is not None}, "applies only to a base matrix"
        )
        return value if isinstance(value, Precode) else precode_from_json(value)

    if not isinstance(source, str | os.PathLike):
        rows = isinstance(source, list | tuple) and source and isinstance(source[0], list | tuple)
        if isinstance(source, ParityCheckMatrix) or getattr(source, "ndim", 0) == 2 or rows:
            return Precode.from_matrix(load_matrix(source, lifting=lifting, shifts=shifts))  # type: ignore[arg-type]
        return profile(source)
    if isinstance(source, str) and PAIR.fullmatch(" ".join(source.split())):
        return profile(source)
    if isinstance(source, str) and not file_named(source) and not looks_like_json(source):
        raise InputError(f"precode {_quoted(source)} is neither two degrees such as 3,60 nor a file")
    limit = MAX_TEXT_BYTES if Path(source).suffix.lower() == ".json" else MAX_MATRIX_BYTES
    with opened(source, "precode", limit, "matrix") as content:
        if is_json(content) or re.fullmatch(r"\s*\[[^\[\];,]*,[^\[\];,]*\]\s*", content.text[:1000]):
            return profile(parse_json(content.text))
        return Precode.from_matrix(read_matrix(content, lifting, shifts)[0])


def load_ensemble(source: EnsembleLike, *, puncture: ColumnsLike | None = None) -> Ensemble:
    """From two degrees, lambda and rho, L and R, a protograph, a matrix or JSON: as a file, text or a value.

    `puncture` names the columns of a protograph that are not sent, counted from 1.

    >>> load_ensemble("[1 2 0 0 0; 0 3 1 1 1; 0 1 2 2 1]", puncture=[2]).rate
    0.5
    """
    if isinstance(source, Ensemble):
        refuse_given({"--puncture": puncture is not None}, "names columns of a protograph, not of a loaded ensemble")
        return source
    if isinstance(source, list | tuple | np.ndarray) and len(source) == 2 and np.isscalar(source[0]):
        source = ",".join(map(str, source))
    if isinstance(source, str | os.PathLike):
        with opened(source, "ensemble", MAX_TEXT_BYTES, "ensemble", "matrix", "distribution") as content:
            return read_ensemble(content, puncture)[0]
    if isinstance(source, Mapping):
        return ensemble_of_mapping(source, "ensemble", puncture)
    return ensemble_of_content(_given(source), Source(getattr(source, "name", "protograph")), puncture)[0]


def load_matrix(
    source: MatrixLike, *, lifting: int | None = None, shifts: str | None = None, puncture: ColumnsLike | None = None
) -> ParityCheckMatrix:
    """From a file or its text, an array with a row for each check, or a scipy sparse matrix.

    With `lifting`, the entries are shifts of identity blocks of that size, and -1 is a zero block. `shifts` is "mod",
    or "scale" for WiMAX's floor(s Z / 96). `puncture` names the columns, or block columns, that are not sent, from 1.

    >>> load_matrix([[0, -1, 2], [1, 1, -1]], lifting=3, puncture=[1]).punctured.tolist()
    [0, 1, 2]
    """
    if not isinstance(source, str | os.PathLike):
        return matrix_of(_given(source), Source("matrix"), lifting, shifts, puncture)[0]
    with opened(source, "matrix", MAX_MATRIX_BYTES, "matrix") as content:
        return read_matrix(content, lifting, shifts, puncture)[0]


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
    if kind in (None, "distribution") and isinstance(source, str) and _is_design_name(source):
        refuse_given(unfit, "does not apply to a distribution")
        design = load_distribution(source, k=k)
        if k is not None and not design.name.endswith((f":{k}", f",{k}")):  # a soliton's name ends in its k
            note("-k applies to a soliton distribution with no k of its own, and changes nothing here")
        return Reading("distribution", "a name", design)
    refuse_given({"-k": k is not None}, "applies only to a soliton distribution")
    stated = kind or ("matrix" if any(given.values()) else None)
    limit, kinds = MAX_MATRIX_BYTES if kind in (None, "matrix") else MAX_TEXT_BYTES, [stated] if stated else KINDS
    with opened(source, "custom", limit, *(KINDS[:3] if kind == "ensemble" else kinds)) as content:
        kind = stated or kind_of(content)
        if kind == "matrix":
            try:
                matrix, form, z = read_matrix(content, lifting, shifts, puncture)
                return Reading(kind, form, matrix, z)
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


def _is_design_name(text: str) -> bool:
    """Of a preset or a soliton, or else of nothing at all, which deserves a hint at those."""
    unknown = not file_named(text) and (names_soliton(text) or bool(re.fullmatch(r"[a-zA-Z][\w-]+", text)))
    return text.strip().lower() in preset_names() or unknown


def _given(source: Any) -> Content:
    return Content(source if isinstance(source, ParityCheckMatrix) else checked_array(source), "array")


def _quoted(name: str) -> str:
    return printable(repr(shortened(name)))

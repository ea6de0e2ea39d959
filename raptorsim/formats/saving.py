"""Writing a value to a file, and `convert`, which writes what one file holds in another form."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from raptorsim.arguments.limits import MAX_MATRIX_BYTES, MAX_TEXT_BYTES
from raptorsim.arguments.values import refuse_given
from raptorsim.errors import InputError
from raptorsim.formats import writers
from raptorsim.formats.containers.source import Source, file_named, with_content
from raptorsim.formats.containers.text import located
from raptorsim.formats.loading import load_matrix, read_any
from raptorsim.formats.matrices.columns import ColumnsLike
from raptorsim.formats.notes import note
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.system.files import check_writable, write_atomically

_WRITERS: dict[str, tuple[tuple[str, ...], Callable[[Any, str], bytes]]] = {
    "matrix": (writers.MATRIX_ENDINGS, writers.matrix_bytes),
    "distribution": (writers.WEIGHT_ENDINGS, writers.distribution_bytes),
    "ensemble": (writers.WEIGHT_ENDINGS, writers.ensemble_bytes),
    "constellation": (writers.POINT_ENDINGS, writers.constellation_bytes),
}


def save_distribution(dist: Distribution, path: str | Path) -> None:
    write_atomically(path, writers.json_bytes(dist.to_json()))


def save_ensemble(ensemble: Ensemble, path: str | Path) -> None:
    write_atomically(path, writers.json_bytes(ensemble.to_json()))


def save_matrix(matrix: Any, path: str | Path, *, count: int | None = None) -> None:
    """A code's checks for `count` sent bits, or whatever `load_matrix` takes.

    As .qc where the path ends so, else as alist. Both keep the punctured columns.
    """
    is_code = hasattr(matrix, "parity_checks")
    refuse_given({"count": count is not None and not is_code}, "applies to a code, not to a matrix")
    matrix = matrix.parity_checks(count) if is_code else load_matrix(matrix)
    data = writers.matrix_bytes(matrix, ".qc" if Path(path).suffix.lower() == ".qc" else ".alist")
    _write(path, data, MAX_MATRIX_BYTES)


def convert(
    source: str | Path,
    out: str | Path,
    *,
    kind: str | None = None,
    lifting: int | None = None,
    shifts: str | None = None,
    puncture: ColumnsLike | None = None,
    k: int | None = None,
) -> None:
    """Write what `source` holds in the form that the ending of `out` names, unless that would lose part of the code.

    `kind` is "matrix", "distribution", "ensemble" or "constellation"; by default the content decides.
    """
    target, ending = check_writable(out), Path(out).suffix.lower()
    file = file_named(source) if isinstance(source, str | os.PathLike) else None
    if file and target.exists() and target.samefile(file):
        raise InputError("the output would replace the input; give it another name")
    reading = read_any(source, kind, lifting, shifts, puncture, k)
    value, is_matrix = reading.value, reading.kind == "matrix"
    (endings, as_bytes), limit = _WRITERS[reading.kind], MAX_MATRIX_BYTES if is_matrix else MAX_TEXT_BYTES
    if ending not in endings:
        hint = "; --kind ensemble writes its ensemble" if is_matrix and ending == ".json" else ""
        raise InputError(f"the {reading.kind} {value.name} can be written as {', '.join(endings)}{hint}")
    data = as_bytes(value, ending)
    if not is_matrix and len(data) <= limit:
        # The limit also holds for what a packed form unpacks to, which a matrix's writer knows before.
        with located(f"{out} could not be read again"):
            with_content(Source(value.name), data, limit)
    _write(out, data, limit)
    if isinstance(value, Distribution) and ending != ".json":
        defaults = {"--modulation": value.modulation, "--snr": value.design_esn0_db}
        if options := [f"{name} {default}" for name, default in defaults.items() if default is not None]:
            note(f"{ending} holds no defaults, so give {' '.join(options)} with it")


def _write(path: str | Path, data: bytes, limit: int) -> None:
    if len(data) > limit:
        raise InputError(f"{path} would be larger than the limit of {limit >> 20} MiB")
    write_atomically(path, data)

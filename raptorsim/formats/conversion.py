"""`convert`: a matrix, a distribution or an ensemble, written in another form."""

import os
from pathlib import Path

from raptorsim.arguments.limits import MAX_MATRIX_BYTES, MAX_TEXT_BYTES
from raptorsim.errors import InputError
from raptorsim.formats.containers.source import file_named
from raptorsim.formats.matrices.columns import ColumnsLike
from raptorsim.formats.notes import note
from raptorsim.formats.recognition import read_any
from raptorsim.formats.writers import MATRIX_ENDINGS, WEIGHT_ENDINGS, distribution_bytes, ensemble_bytes, matrix_bytes
from raptorsim.model.distribution import Distribution
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.system.files import check_writable, write_atomically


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

    `kind` is "matrix", "distribution" or "ensemble"; by default the content decides.
    """
    target, ending = check_writable(out), Path(out).suffix.lower()
    if (
        isinstance(source, str | os.PathLike)
        and target.exists()
        and (file := file_named(source))
        and target.samefile(file)
    ):
        raise InputError("the output would replace the input; give it another name")
    reading = read_any(source, kind, lifting, shifts, puncture, k)
    value, is_matrix = reading.value, reading.kind == "matrix"
    endings, limit = (MATRIX_ENDINGS, MAX_MATRIX_BYTES) if is_matrix else (WEIGHT_ENDINGS, MAX_TEXT_BYTES)
    if ending not in endings:
        hint = "; --kind ensemble writes its ensemble" if is_matrix and ending == ".json" else ""
        raise InputError(f"the {reading.kind} {value.name} can be written as {', '.join(endings)}{hint}")
    if isinstance(value, ParityCheckMatrix):
        data = matrix_bytes(value, ending)
    else:
        data = distribution_bytes(value, ending) if isinstance(value, Distribution) else ensemble_bytes(value, ending)
    if len(data) > limit:
        raise InputError(f"{out} would be larger than the limit of {limit >> 20} MiB")
    write_atomically(out, data)
    if isinstance(value, Distribution) and ending != ".json":
        defaults = {"--modulation": value.modulation, "--snr": value.design_esn0_db}
        if options := [f"{name} {default}" for name, default in defaults.items() if default is not None]:
            note(f"{ending} holds no defaults, so give {' '.join(options)} with it")

"""Writing distributions, ensembles and matrices."""

from pathlib import Path
from typing import Any

from raptorsim.arguments.limits import MAX_MATRIX_BYTES
from raptorsim.arguments.values import refuse_given
from raptorsim.errors import InputError
from raptorsim.formats.loading import load_matrix
from raptorsim.formats.writers import json_bytes, matrix_bytes
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.system.files import write_atomically


def save_distribution(dist: Distribution, path: str | Path) -> None:
    write_atomically(path, json_bytes(dist.to_json()))


def save_ensemble(ensemble: Ensemble, path: str | Path) -> None:
    write_atomically(path, json_bytes(ensemble.to_json()))


def save_matrix(matrix: Any, path: str | Path, *, count: int | None = None) -> None:
    """A code's checks for `count` sent bits, or whatever `load_matrix` takes.

    As .qc where the path ends so, else as alist. Both keep the punctured columns.
    """
    is_code = hasattr(matrix, "parity_checks")
    refuse_given({"count": count is not None and not is_code}, "applies to a code, not to a matrix")
    matrix = matrix.parity_checks(count) if is_code else load_matrix(matrix)
    data = matrix_bytes(matrix, ".qc" if Path(path).suffix.lower() == ".qc" else ".alist")
    if len(data) > MAX_MATRIX_BYTES:
        raise InputError(f"{path} would be larger than the limit of {MAX_MATRIX_BYTES >> 20} MiB")
    write_atomically(path, data)

"""Writing distributions, ensembles and matrices."""

from pathlib import Path

from raptorsim.arguments.limits import MAX_MATRIX_BYTES
from raptorsim.errors import InputError
from raptorsim.formats.writers import json_bytes, matrix_bytes
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.system.files import write_atomically


def save_distribution(dist: Distribution, path: str | Path) -> None:
    write_atomically(path, json_bytes(dist.to_json()))


def save_ensemble(ensemble: Ensemble, path: str | Path) -> None:
    write_atomically(path, json_bytes(ensemble.to_json()))


def save_matrix(matrix: ParityCheckMatrix, path: str | Path) -> None:
    """As .qc where the path ends so, else as alist. Both keep the punctured columns."""
    data = matrix_bytes(matrix, ".qc" if Path(path).suffix.lower() == ".qc" else ".alist")
    if len(data) > MAX_MATRIX_BYTES:
        raise InputError(f"{path} would be larger than the limit of {MAX_MATRIX_BYTES >> 20} MiB")
    write_atomically(path, data)

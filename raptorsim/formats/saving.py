"""Writing distributions, ensembles and matrices."""

import json
from pathlib import Path
from typing import Any

from raptorsim.arguments.limits import MAX_MATRIX_BYTES
from raptorsim.errors import InputError
from raptorsim.formats.alist import format_alist
from raptorsim.formats.qc import format_qc
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.system.files import write_atomically


def save_distribution(dist: Distribution, path: str | Path) -> None:
    _save_json(dist.to_json(), path)


def save_ensemble(ensemble: Ensemble, path: str | Path) -> None:
    _save_json(ensemble.to_json(), path)


def save_matrix(matrix: ParityCheckMatrix, path: str | Path) -> None:
    """As .qc where the path ends so, else as alist. Both keep the punctured columns."""
    data = (format_qc if Path(path).suffix.lower() == ".qc" else format_alist)(matrix).encode()
    if len(data) > MAX_MATRIX_BYTES:
        raise InputError(f"{path} would be larger than the limit of {MAX_MATRIX_BYTES >> 20} MiB")
    write_atomically(path, data)


def _save_json(content: dict[str, Any], path: str | Path) -> None:
    write_atomically(path, (json.dumps(content, indent=2, allow_nan=False) + "\n").encode())

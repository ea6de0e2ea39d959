"""The bytes of a matrix, a distribution, an ensemble or a constellation in the form that a file's ending names."""

import io
import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_MATRIX_BYTES
from raptorsim.errors import InputError
from raptorsim.formats.containers.workbook import format_workbook
from raptorsim.formats.matrices.alist import format_alist
from raptorsim.formats.matrices.qc import format_qc
from raptorsim.link.constellation import Constellation
from raptorsim.model.degrees import Degrees
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.matrix import ParityCheckMatrix

MATRIX_ENDINGS = (".alist", ".qc", ".mtx", ".npz", ".mat", ".npy", ".txt", ".csv", ".xlsx")
WEIGHT_ENDINGS = (".json", ".txt", ".csv", ".xlsx")
POINT_ENDINGS = (".json", ".txt", ".csv", ".npy")

_SHEET_COLUMNS = 16_384
_BYTES_A_CELL = {".npy": 1, ".txt": 2, ".csv": 2, ".xlsx": 50}


def json_bytes(content: dict[str, Any]) -> bytes:
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()


def matrix_bytes(matrix: ParityCheckMatrix, ending: str) -> bytes:
    if ending in (".alist", ".qc"):
        return (format_qc if ending == ".qc" else format_alist)(matrix).encode()
    if len(matrix.punctured):
        raise InputError(f"{ending} has no place for the punctured columns of {matrix.name}; write .alist or .qc")
    too_wide = ending == ".xlsx" and matrix.n > _SHEET_COLUMNS
    if too_wide or matrix.m * matrix.n * _BYTES_A_CELL.get(ending, 0) > MAX_MATRIX_BYTES:
        raise InputError(f"{matrix.name} is too large for {ending}, which spells out every 0; write .alist or .npz")
    import scipy.io
    import scipy.sparse

    ones = np.ones(len(matrix.indices), np.uint8)
    sparse, file = scipy.sparse.csr_matrix((ones, matrix.indices, matrix.indptr), (matrix.m, matrix.n)), io.BytesIO()
    writers: dict[str, Callable[[], Any]] = {
        ".mtx": lambda: scipy.io.mmwrite(file, sparse.astype(np.int32), symmetry="general"),
        ".npz": lambda: scipy.sparse.save_npz(file, sparse),
        ".mat": lambda: scipy.io.savemat(file, {"H": sparse.astype(float)}, do_compression=True),
        ".npy": lambda: np.save(file, sparse.toarray()),
        ".txt": lambda: np.savetxt(file, sparse.toarray(), "%d"),
        ".csv": lambda: np.savetxt(file, sparse.toarray(), "%d", ","),
        ".xlsx": lambda: file.write(format_workbook(row.tolist() for row in sparse.toarray())),
    }
    writers[ending]()
    return file.getvalue()


def distribution_bytes(design: Distribution, ending: str) -> bytes:
    if ending == ".json":
        return json_bytes(design.to_json())
    bare = Distribution(design.levels, design.modulation, design.design_esn0_db).to_json()
    bare = {key: value for key, value in bare.items() if key != "modulation" or isinstance(value, str)}
    kept = {"version", "name", "source", "command", "published_efficiency", "design_k", "design_crc"}
    if lost := [key for key, value in design.to_json().items() if key not in kept and bare.get(key) != value]:
        raise InputError(
            f"{ending} holds weights alone, so {design.name} would lose its {', '.join(lost)}; write .json"
        )
    if ending == ".txt":
        names = [f"Omega{level}(x)" for level in range(1, len(design.levels) + 1)]
        return _polynomials(names if len(names) > 1 else ["Omega(x)"], design.levels, 0)
    names = [f"level {level}" for level in range(1, len(design.levels) + 1)]
    return _table(names if len(names) > 1 else ["fraction"], design.levels, ending)


def ensemble_bytes(ensemble: Ensemble, ending: str) -> bytes:
    if ending == ".json":
        return json_bytes(ensemble.to_json())
    if ensemble.edge_types > 1 or any(node.channel != 1 for node in ensemble.variables):
        raise InputError(
            f"lambda and rho cannot tell the edge types, punctured bits or levels of {ensemble.name}; write .json"
        )
    sides = edge_fractions(ensemble.variables), edge_fractions(ensemble.checks)
    if ending == ".txt":
        return _polynomials(["lambda(x)", "rho(x)"], sides, 1)
    return _table(["lambda", "rho"], sides, ending)


def constellation_bytes(constellation: Constellation, ending: str) -> bytes:
    """An axis stays one. BPSK, which has no second, becomes two points."""
    is_axis = constellation.axes == 2
    values = constellation.amplitudes if is_axis else constellation.points
    rows = values[:, None].tolist() if is_axis else [[point.real, point.imag] for point in values.tolist()]
    is_shaped = constellation.probabilities is not None
    shaping = {"probabilities": constellation.group_probabilities.tolist()} if is_shaped else {}
    if ending == ".json":
        return json_bytes(({"axis": values.tolist()} if is_axis else {"points": rows}) | shaping)
    if ending == ".npy":
        if shaping:
            raise InputError(".npy has no place for the probabilities; write .json, .txt or .csv")
        np.save(file := io.BytesIO(), values)
        return file.getvalue()
    lines = [["label", *(["amplitude"] if is_axis else ["re", "im"]), *shaping]]
    for label, (row, *share) in enumerate(zip(rows, *shaping.values(), strict=True)):
        lines.append([f"{label:0{constellation.levels}b}", *map(repr, row + share)])
    return "".join(("," if ending == ".csv" else " ").join(line) + "\n" for line in lines).encode()


def edge_fractions(nodes: Sequence[Any]) -> Degrees:
    """The share of edges at nodes of each total degree."""
    degrees = [sum(node.degrees) for node in nodes]
    sockets = np.bincount(degrees, [node.fraction * degree for node, degree in zip(nodes, degrees, strict=True)])
    return {int(degree): float(sockets[degree] / sockets.sum()) for degree in np.flatnonzero(sockets)}


def _polynomials(names: Sequence[str], sides: Sequence[Degrees], lower: int) -> bytes:
    terms = (" + ".join(f"{weight!r}x^{degree - lower}" for degree, weight in side.items()) for side in sides)
    return "".join(f"{name} = {side}\n" for name, side in zip(names, terms, strict=True)).encode()


def _table(names: Sequence[str], columns: Sequence[Degrees], ending: str) -> bytes:
    degrees = sorted({degree for column in columns for degree in column})
    rows: list[Any] = [["degree", *names], *([d, *(column.get(d, 0) for column in columns)] for d in degrees)]
    if ending == ".xlsx":
        return format_workbook(rows)
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()

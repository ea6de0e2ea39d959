"""numpy's .npy and .npz, the latter also as scipy.sparse.save_npz writes it. Nothing is unpickled."""

import io
import math
import zipfile
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_MATRIX_SIDE
from raptorsim.arguments.values import check_integer
from raptorsim.errors import InputError


def read_npy(data: bytes) -> Any:
    stream, form = io.BytesIO(data), np.lib.format
    read_header = form.read_array_header_1_0 if form.read_magic(stream) == (1, 0) else form.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            "the array holds pickled Python objects, which could run code; "
            "save numbers with numpy.save, or a sparse matrix with scipy.sparse.save_npz"
        )
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise InputError(f"the file is cut short: it ends inside an array of shape {shape}")
    return np.load(io.BytesIO(data), allow_pickle=False)


def read_npz(archive: zipfile.ZipFile) -> dict[str, Any]:
    arrays = {name.removesuffix(".npy"): read_npy(archive.read(name)) for name in archive.namelist()}
    if not {"data", "shape"} <= set(arrays):
        return arrays
    form = arrays["format"].astype(str).item() if "format" in arrays else "csr"
    return {"": sparse_matrix(form, arrays["shape"].tolist(), arrays)}


def sparse_matrix(form: str, shape: list[int], arrays: dict[str, Any]) -> Any:
    """Checked in full, since scipy's own loops trust the indices."""
    import scipy.sparse

    size = tuple(check_integer("a side of the matrix", side, 0, MAX_MATRIX_SIDE) for side in shape)
    if form == "coo":
        places = tuple(arrays["coords"]) if "coords" in arrays else (arrays["row"], arrays["col"])
        return scipy.sparse.coo_matrix((arrays["data"], places), size)
    if form not in ("csr", "csc"):
        raise InputError("save the sparse matrix in the format csr, csc or coo")
    matrix = getattr(scipy.sparse, f"{form}_matrix")((arrays["data"], arrays["indices"], arrays["indptr"]), size)
    matrix.check_format(full_check=True)
    if (np.diff(matrix.indptr) < 0).any():  # which scipy checks only where the last start is above 0
        raise InputError("the file is damaged: the starts of the sparse matrix do not rise")
    return matrix

"""The numeric variables of MATLAB's .mat files: version 5 to 7 through scipy, and 7.3, which is HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from raptorsim.errors import InputError
from raptorsim.formats.containers.archive import check_unpacked
from raptorsim.formats.containers.numpy_files import sparse_matrix

_HEADER = 128
_COMPRESSED = 15
_SPARSE_CLASS, _LAST_NUMERIC_CLASS = 5, 15
_NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}


def read_mat(data: bytes, limit: int) -> dict[str, Any]:
    return _read_hdf5(data, limit) if data[512:516] == b"\x89HDF" else _read_version_5(data, limit)


def _read_version_5(data: bytes, limit: int) -> dict[str, Any]:
    from scipy.io import loadmat

    order, numeric, size = "<" if data[126:128] == b"IM" else ">", [], 0
    for kind, content in _elements(data[_HEADER:], order):
        if kind == _COMPRESSED:
            kind, content = next(_elements(_inflated(content, limit - size, limit), order))
        size += len(content)
        if _is_numeric(content, order):
            numeric += [struct.pack(order + "II", kind, len(content)), content]
    variables = loadmat(io.BytesIO(b"".join([data[:_HEADER], *numeric])))
    arrays = {name: value for name, value in variables.items() if not name.startswith("__")}
    for name, value in arrays.items():
        if hasattr(value, "tocoo"):
            arrays[name] = sparse_matrix("csc", value.shape, vars(value))
    return arrays


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """Each is a type and a length, then its content, padded to 8 bytes. A short one shares 8 bytes with both."""
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(order + "II", data, at)
        start, end = at + 8, at + 8 + length + (0 if kind == _COMPRESSED else -length % 8)
        if kind >> 16:
            kind, length, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        if start + length > min(end, len(data)):
            raise InputError("the file is damaged or cut short: it ends inside a variable")
        yield kind, data[start : start + length]
        at = end


def _inflated(packed: bytes, room: int, limit: int) -> bytes:
    """Measured in steps first, so that a refusal takes no memory."""
    inflater, rest, size = zlib.decompressobj(), memoryview(packed), 0
    for start in range(0, len(packed), 1 << 10):
        size += len(inflater.decompress(rest[start : start + (1 << 10)]))
        check_unpacked(size + limit - room, limit)
    return zlib.decompress(packed)


def _is_numeric(variable: bytes, order: str) -> bool:
    """scipy's reader trusts the types of a variable's parts, and may crash on a damaged one."""
    parts = _elements(variable, order)
    flags = struct.unpack(order + "II", next(parts)[1])[0]
    if not _SPARSE_CLASS <= flags & 0xFF <= _LAST_NUMERIC_CLASS:
        return False
    kinds = [kind for kind, _ in parts][2:]  # after the shape and the name
    expected = (3 if flags & 0xFF == _SPARSE_CLASS else 1) + bool(flags & 0x800)  # the imaginary part
    if len(kinds) != expected or not set(kinds) <= _NUMERIC_TYPES:
        raise InputError("the file is damaged: a variable lacks its numbers")
    return True


def _read_hdf5(data: bytes, limit: int) -> dict[str, Any]:
    import h5py

    size = 0

    def members(group: Any) -> dict[str, Any]:
        """Without links, which may lead to other files."""
        return {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}

    def values(dataset: Any) -> Any:
        nonlocal size
        if dataset.external or dataset.is_virtual:
            raise InputError("the file keeps its numbers in another file")
        size += max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize
        check_unpacked(size, limit)
        return dataset[()]

    arrays = {}
    with h5py.File(io.BytesIO(data), "r") as file:
        for name, item in members(file).items():
            if "MATLAB_sparse" in item.attrs:
                parts = {key: values(dataset) for key, dataset in members(item).items()}
                columns = {"data": parts["data"], "indices": parts["ir"], "indptr": parts["jc"]}
                arrays[name] = sparse_matrix("csc", [int(item.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1], columns)
            elif item.attrs.get("MATLAB_class") in (b"char", "char") or "MATLAB_empty" in item.attrs:
                continue
            elif isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf":
                arrays[name] = values(item).T  # MATLAB stores columns first
    return arrays

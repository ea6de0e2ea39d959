"""The numeric variables of MATLAB's .mat files: versions 5 to 7, and 7.3, which is HDF5.

Those in structs and cells are named as MATLAB would: code.H, codes(2).H, and in versions 5 to 7 parts{1}.
Text counts only where it is bits, as dec2bin gives them.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from raptorsim.arguments.limits import MAX_NESTING
from raptorsim.errors import InputError
from raptorsim.formats.containers.numpy_files import sparse_matrix
from raptorsim.formats.containers.text import check_unpacked

_HEADER = 128
_COMPRESSED = 15
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _SPARSE_CLASS, _LAST_NUMERIC_CLASS = 1, 2, 4, 5, 15
# A struct array of results can have any number of fields, and none of them is a code.
_MOST_MEMBERS = 256
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_LOGICAL, _COMPLEX = 0x200, 0x800
# It stands for a variable that is passed over.
UNREAD = np.empty(0, object)
UNREAD_CAUSE = (
    f"is not read, being a struct array or a cell of version 7.3 or of over {_MOST_MEMBERS} members; "
    "save the array as a variable of its own"
)


def read_mat(data: bytes, limit: int) -> dict[str, Any]:
    return _read_hdf5(data, limit) if data[512:516] == b"\x89HDF" else _read_version_5(data, limit)


def _read_version_5(data: bytes, limit: int) -> dict[str, Any]:
    """Not through scipy's reader, which trusts a variable's types and indices, and can crash on damaged ones."""
    order, size = "<" if data[126:128] == b"IM" else ">", 0
    arrays: dict[str, Any] = {}
    for kind, content in _elements(data[_HEADER:], order):
        if kind == _COMPRESSED:
            kind, content = next(_elements(_inflated(content, size, limit), order))
        size += len(content)
        arrays.update((name.decode("latin-1"), array) for name, array in _numeric(content, order) if name)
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


def _inflated(packed: bytes, size: int, limit: int) -> bytes:
    """Measured in steps first, so that a refusal takes no memory. `size` is that of the variables before it."""
    inflater = zlib.decompressobj()
    for start in range(0, len(packed), 1 << 10):
        size += len(inflater.decompress(packed[start : start + (1 << 10)]))
        check_unpacked(size, limit)
    return zlib.decompress(packed)


def _numeric(variable: bytes, order: str, name: bytes = b"", depth: int = 0) -> Iterator[tuple[bytes, Any]]:
    """Each numeric array in it, by name. Its parts are flags, its shape, its name, and then its content."""
    parts = list(_elements(variable, order))
    flags = struct.unpack(order + "II", parts[0][1])[0] if parts else 0
    if (kind := flags & 0xFF) in (_CELL_CLASS, _STRUCT_CLASS) and depth < MAX_NESTING:
        name, members, fields = name or parts[2][1], parts[3:], [b""]
        if kind == _STRUCT_CLASS:
            (width,), names, members = struct.unpack(order + "i", parts[3][1]), parts[4][1], parts[5:]
            fields = [b"." + names[at : at + width].partition(b"\0")[0] for at in range(0, len(names), width)]
        if len(members) > _MOST_MEMBERS:
            yield name, UNREAD
            return
        for place, (_, member) in enumerate(members):
            index = b"{%d}" if kind == _CELL_CLASS else b"(%d)"
            index = index % (place // len(fields) + 1) if kind == _CELL_CLASS or len(members) > len(fields) else b""
            yield from _numeric(member, order, name + index + fields[place % len(fields)], depth + 1)
    elif _SPARSE_CLASS <= kind <= _LAST_NUMERIC_CLASS:
        yield name or parts[2][1], _array(flags, parts, order)
    elif kind == _CHAR_CLASS and len(parts) == 4 and re.fullmatch(b"[01]+", text := parts[3][1].replace(b"\0", b"")):
        shape = np.frombuffer(parts[1][1], order + "i4")
        yield name or parts[2][1], np.frombuffer(text, "S1").reshape(shape, order="F")


def _array(flags: int, parts: list[tuple[int, bytes]], order: str) -> Any:
    is_sparse, is_complex = flags & 0xFF == _SPARSE_CLASS, bool(flags & _COMPLEX)
    if len(parts) != 4 + 2 * is_sparse + is_complex or not {kind for kind, _ in parts[3:]} <= _TYPES.keys():
        raise InputError("the file is damaged: a variable lacks its numbers")
    if is_sparse and flags & _LOGICAL and len(parts[5][1]) <= len(parts[3][1]) // 4:
        parts[5] = 2, parts[5][1]  # MATLAB marks these bytes as doubles
    shape = np.frombuffer(parts[1][1], order + "i4").tolist()
    numbers = [np.frombuffer(part, order + _TYPES[kind]).astype(_TYPES[kind]) for kind, part in parts[3:]]
    values = numbers[-2] + 1j * numbers[-1] if is_complex else numbers[-1]
    if not is_sparse:
        return values.reshape(shape, order="F")
    rows, starts = numbers[0], numbers[1][: shape[1] + 1]
    return sparse_matrix("csc", shape, {"data": values[: starts[-1]], "indices": rows[: starts[-1]], "indptr": starts})


def _read_hdf5(data: bytes, limit: int) -> dict[str, Any]:
    import h5py

    size, seen = 0, set()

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

    def numeric(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
        for name, item in members(group).items():
            if {"MATLAB_object_decode", "MATLAB_empty"} & set(item.attrs) or name.startswith("#"):
                continue
            if item.attrs.get("MATLAB_class") in (b"char", "char"):
                if np.isin(codes := values(item), list(b"01")).all():
                    yield prefix + name, codes.T.astype("u1").view("S1")
            elif "MATLAB_sparse" in item.attrs:
                parts = {key: values(dataset) for key, dataset in members(item).items()}
                if "data" in parts:  # an all-zero one has none
                    columns = {"data": parts["data"], "indices": parts["ir"], "indptr": parts["jc"]}
                    shape = [int(item.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1]
                    yield prefix + name, sparse_matrix("csc", shape, columns)
            elif isinstance(item, h5py.Group) and item not in seen and prefix.count(".") < MAX_NESTING:
                seen.add(item)
                yield from numeric(item, f"{prefix}{name}.")
            elif isinstance(item, h5py.Dataset) and item.dtype.names == ("real", "imag"):
                yield prefix + name, ((pairs := values(item))["real"] + 1j * pairs["imag"]).T
            elif isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf":
                yield prefix + name, values(item).T  # MATLAB stores columns first
            elif isinstance(item, h5py.Dataset) and item.dtype.kind == "O":
                yield prefix + name, UNREAD

    with h5py.File(io.BytesIO(data), "r") as file:
        return dict(numeric(file))

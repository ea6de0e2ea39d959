"""What a user's file holds, as text or as named arrays. Its first bytes tell which, whatever its name."""

import contextlib
import io
import math
import os
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from raptorsim.arguments.limits import MAX_TEXT_BYTES
from raptorsim.arguments.values import printable, shown
from raptorsim.errors import InputError
from raptorsim.formats.containers.matlab import UNREAD, UNREAD_CAUSE, read_mat
from raptorsim.formats.containers.numpy_files import read_npy, read_npz
from raptorsim.formats.containers.text import as_text, check_unpacked, cleaned, read_bytes
from raptorsim.formats.containers.workbook import read_workbook

_MOST_MARKUP = 5 << 20


@dataclass(frozen=True)
class Source:
    """`part` is the variable or column that the user chose, as in codes.mat:H2. A `caveat` ends any refusal."""

    name: str
    suffix: str = ""
    part: str | None = None
    container: str = "text"
    text: str = ""
    arrays: dict[str, Any] = field(default_factory=dict)
    caveat: str = ""
    folder: str = ""

    @property
    def filled(self) -> dict[str, Any]:
        """The arrays without the text, scalars and empty or all-zero ones that a saved workspace has beside them."""
        numeric = {name: array for name, array in self.arrays.items() if array.dtype.kind in "biufc"}
        return {name: array for name, array in numeric.items() if math.prod(array.shape) > 1 and (array != 0).sum()}

    def refuse_part(self) -> None:
        if self.part is not None:
            raise InputError(f"the file has no named parts, so {shown(self.part)} chooses nothing")


def inline(text: str, name: str) -> Source:
    if len(text) > MAX_TEXT_BYTES:
        raise InputError(f"the text is longer than the limit of {MAX_TEXT_BYTES >> 20} MiB")
    return Source(name, text=cleaned(text))


def file_named(place: str | Path) -> str | None:
    """The path of the existing file that is meant, without the part after a colon."""
    path = _split(os.fspath(place))[0]
    return os.path.expanduser(path) if _exists(path) else None


def read_source(place: str | Path, limit: int) -> Source:
    """The file may have `limit` bytes, and so may its unpacked content."""
    path, part = _split(os.fspath(place))
    source = Source(printable(Path(path).stem), Path(path).suffix.lower(), part, folder=os.path.dirname(path))
    return with_content(source, read_bytes(path, limit), limit)


def with_content(source: Source, data: bytes, limit: int) -> Source:
    if data.startswith(b"\x93NUMPY"):
        with _damage_reported(".npy"):
            return replace(source, container=".npy", arrays={"": read_npy(data)})
    if data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI"):
        with _damage_reported(".mat"):
            arrays = read_mat(data, limit)
        caveat = next((f"{name} {UNREAD_CAUSE}" for name, array in arrays.items() if array is UNREAD), "")
        return replace(source, container=".mat", arrays=arrays, caveat=caveat)
    if not data.startswith(b"PK\x03\x04"):
        return replace(source, text=as_text(data))
    # A sheet's markup takes some 50 bytes a cell, so its text is what the limit holds for.
    markup = _MOST_MARKUP if b"xl/workbook.xml" in data else 0
    with _damage_reported(".xlsx or .npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()) - markup, limit)
        _check_members(archive)
        if all(name.endswith(".npy") for name in archive.namelist()):
            return replace(source, container=".npz", arrays=read_npz(archive))
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("the file is an archive but no .xlsx or .npz; unpack it, or save the sheet as CSV")
        stale = re.search(rb"fullCalcOnLoad=[\"'](1|true)", archive.read("xl/workbook.xml")) is not None
        text, part, caveat = read_workbook(data, limit, source.part, stale)
        return replace(source, container=".xlsx", text=cleaned(text), part=part, caveat=caveat)


def _check_members(archive: zipfile.ZipFile) -> None:
    for member in archive.infolist():
        # Only deflate unpacks in steps.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("the archive is not packed as .xlsx and .npz files are; unpack it")
        # A whole read would unpack all of a member that understates its size; steps meet its checksum first.
        with archive.open(member) as stream:
            while stream.read(1 << 16):
                pass


@contextlib.contextmanager
def _damage_reported(form: str) -> Iterator[None]:
    """The libraries that read these formats meet damage with exceptions of every class."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the file is damaged or cut short: it is not valid {form} ({shown(error)})") from None


def chosen(part: str, names: Collection[str]) -> str:
    """The name that `part` spells, in any letter case and without its struct's, unless that leaves a choice."""
    found = [name for name in names if name == part] or [name for name in names if _key(name) == _key(part)]
    found = found or [name for name in names if _key(leaf(name)) == _key(part)]
    if len(found) != 1:
        listed = ", ".join(name for name in names if name)[:200] or "no named parts"
        raise InputError(f"{shown(part)} names no single part of the file, which has {listed}")
    return found[0]


def leaf(name: str) -> str:
    """A field's own name: H of code.H."""
    return re.sub(r"^.*\.(?=[^\W\d]\w*$)", "", name)


def _key(name: str) -> str:
    return re.sub(r"\(x\)|[\s\\]", "", name.lower())


def _split(place: str) -> tuple[str, str | None]:
    """A file whose own name has a colon wins."""
    found = None if _exists(place) else re.fullmatch(r"(.{1,4000}?\.\w{1,5}):(.{1,4000})", place)
    return (found[1], found[2]) if found and _exists(found[1]) else (place, None)


def _exists(path: str) -> bool:
    return "\0" not in path and os.path.exists(os.path.expanduser(path))

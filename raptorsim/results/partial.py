"""The finished parts of unfinished spans, kept in a results file only so that a kill does not lose them.

No result is read from them. Parts that are damaged, or of another layout, are just computed again.
"""

import io
import zipfile
from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np

from raptorsim.decoder.kernels.lanes import OUTCOME
from raptorsim.simulation.near_ml import NEAR_ML_OUTCOME
from raptorsim.simulation.tasks import SpanPart

_GROUP = "partial"


def write_parts(file: h5py.File, key: str, parts: Sequence[SpanPart]) -> None:
    """In the place of those that the experiment had. An .npz archive has a checksum for each array."""
    if _GROUP in file and not _is_ours(file):
        return
    if key in file.get(_GROUP, ()):
        del file[_GROUP][key]
    if parts:
        arrays: dict[str, Any] = {
            f"{key}_ranges": np.array(
                [(p.frames.start, p.frames.stop, p.offsets.start, p.offsets.stop) for p in parts]
            ),
            f"{key}_seconds": np.array([(part.decode_seconds, part.seconds) for part in parts]),
            **{f"outcomes_{number}": part.outcomes for number, part in enumerate(parts)},
            **{f"by_attempt_{number}": part.by_attempt for number, part in enumerate(parts)},
        }
        np.savez(archive := io.BytesIO(), **arrays)
        group = file.require_group(_GROUP)
        group.attrs["raptorsim"], group[key] = 1, np.frombuffer(archive.getbuffer(), np.uint8)
    elif _GROUP in file and not len(file[_GROUP]):
        del file[_GROUP]


def read_parts(image: bytes, key: str) -> list[SpanPart]:
    try:
        with h5py.File(io.BytesIO(image), "r") as file:
            if not _is_ours(file) or not isinstance(file[_GROUP].get(key, getlink=True), h5py.HardLink):
                return []
            if (dataset := file[_GROUP][key]).external or dataset.is_virtual or dataset.nbytes > len(image):
                return []
            archive = dataset[()].tobytes()
        if zipfile.ZipFile(io.BytesIO(archive)).testzip():
            return []
        with np.load(io.BytesIO(archive), allow_pickle=False) as saved:
            rows = zip(saved[f"{key}_ranges"].tolist(), saved[f"{key}_seconds"].tolist(), strict=True)
            parts = [
                SpanPart(range(*ends[:2]), range(*ends[2:]), saved[f"outcomes_{i}"], saved[f"by_attempt_{i}"], *seconds)
                for i, (ends, seconds) in enumerate(rows)
            ]
    except Exception:  # h5py, zipfile and numpy each have several types for damage
        return []
    return parts if all(part.outcomes.dtype in (OUTCOME, NEAR_ML_OUTCOME) for part in parts) else []


def _is_ours(file: h5py.File) -> bool:
    """A user may have added an object of the same name."""
    return isinstance(file.get(_GROUP, getlink=True), h5py.HardLink) and "raptorsim" in file[_GROUP].attrs

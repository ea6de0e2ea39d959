"""A results file that is only ever replaced whole, so that no kill, full disk or reader can harm it."""

import contextlib
import io
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from raptorsim.arguments.values import printable
from raptorsim.errors import InputError, RunError
from raptorsim.results.hdf5 import check_format, read_runs, start_file, write_run
from raptorsim.results.partial import read_parts, write_parts
from raptorsim.results.run import UNFINISHED, Run, united
from raptorsim.simulation.tasks import SpanPart
from raptorsim.system.files import check_writable, is_passing, patiently, remove_leftovers, write_atomically
from raptorsim.system.locks import locked
from raptorsim.system.memory import require_memory

# The oldest format, and so the most widely read, that has checksums on a file's structure.
_LIBRARY_VERSIONS = ("v108", "v108")
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def load_runs(path: str | Path) -> list[Run]:
    with _failure_to_read_named(file := Path(os.path.expanduser(path))):
        return patiently(lambda: _read(file))[1]


class Store:
    """Opening one checks the file and changes nothing. `runs` maps experiment keys to what is saved."""

    def __init__(self, path: str | Path) -> None:
        self._path = check_writable(path)
        self._shown = Path(os.path.expanduser(path))
        self.runs: dict[str, Run] = {}
        # The file as last written, the image that it was made from, and the experiments that it changed.
        self._written, self._image = b"", b""
        self._touched: tuple[set[str], set[str]] | None = None
        self._seen: tuple[int, ...] | None = None
        # The part of the last save that no later one repeats.
        self.seconds_on_ended_runs = 0.0
        with _failure_to_read_named(self._shown):
            self._refresh()

    def parts(self, key: str) -> list[SpanPart]:
        return read_parts(self._written, key) if self._written else []

    def save(self, runs: Iterable[Run], parts: Mapping[str, Sequence[SpanPart]] | None = None) -> None:
        """Add runs to what the file holds now, which another process may have extended.

        `parts` take the place of those that the experiments with these keys had.
        """
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with locked(self._path):
                remove_leftovers(self._path)
                self._refresh()
                changed = {run.experiment.key: combined(self.runs.get(run.experiment.key), run) for run in runs}
                # HDF5 never reclaims all of a deleted group, so repeated checkpoints start from the same image.
                if (touched := (set(changed), set(parts or ()))) != self._touched:
                    self._image, self._touched = self._written, touched
                write_atomically(self._shown, image := self._image_with(changed, parts or {}))
                self.runs |= changed
                self._written, self._seen = image, self._identity()
        except OSError as error:
            raise RunError(f"cannot write {self._shown}: {error.strerror or error}") from None

    def _image_with(self, changed: dict[str, Run], parts: Mapping[str, Sequence[SpanPart]]) -> bytes:
        buffer = io.BytesIO(self._image)
        with h5py.File(buffer, "r+" if self._image else "w", libver=_LIBRARY_VERSIONS) as file:
            if not self._image:
                start_file(file)
            self.seconds_on_ended_runs = 0.0
            for run in changed.values():
                started = time.monotonic()
                write_run(file, run)
                self.seconds_on_ended_runs += (time.monotonic() - started) * (run.stopped != UNFINISHED)
            for key, own in parts.items():
                write_parts(file, key, own)
        return buffer.getvalue()

    def _refresh(self) -> None:
        if (identity := self._identity()) != self._seen:
            self._written, runs = patiently(lambda: _read(self._shown)) if identity else (b"", [])
            self.runs, self._touched, self._seen = {run.experiment.key: run for run in runs}, None, identity

    def _identity(self) -> tuple[int, ...] | None:
        """None for a file that is missing or empty, as one from `mktemp` is."""

        def current_status() -> os.stat_result:
            with open(self._path, "rb") as file:  # NFS asks the server on opening, and not always for a `stat`
                return os.fstat(file.fileno())

        try:
            status = patiently(current_status)
        except FileNotFoundError:
            return None
        return (status.st_ino, status.st_size, status.st_mtime_ns) if status.st_size else None


def combined(old: Run | None, new: Run) -> Run:
    """Two runs of one experiment both start at frame 0, so the longer holds the other."""
    if old is None:
        return new
    longer = old if old.tally.frames > new.tally.frames else new
    efficiency_de = old.efficiency_de if new.efficiency_de is None else new.efficiency_de
    shared: dict[str, Any] = {"pooled": old.pooled or new.pooled, "notes": united(old.notes, new.notes)}
    if old.tally.frames == new.tally.frames:
        shared["study"] = new.study or old.study
    return replace(longer, efficiency_de=efficiency_de, **shared)


def _read(path: Path) -> tuple[bytes, list[Run]]:
    name = printable(str(path))
    if path.exists() and not path.is_file():
        raise InputError(f"{name} is not a file")
    with open(path, "rb") as stream:
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise InputError(f"{name} is not a raptorsim results file: it is not HDF5")
        with _damage_named(name), h5py.File(stream, "r") as file:
            try:
                check_format(file)
            except InputError as error:
                raise _Refusal(f"{name} {error}") from None
            runs = read_runs(file)
        require_memory(3 * os.fstat(stream.fileno()).st_size, f"reading {name}")
        stream.seek(0)
        return stream.read(), runs


@contextlib.contextmanager
def _failure_to_read_named(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {printable(str(path))}: {error.strerror or error}") from None


class _Refusal(InputError):
    """A sound file that is not for us."""


@contextlib.contextmanager
def _damage_named(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # h5py raises half a dozen types on a damaged file
        if isinstance(error, _Refusal) or is_passing(error):
            raise
        raise InputError(f"{name} is damaged: {printable(str(error))[:200]}") from None

"""Writing a file so that a failure never leaves half of it."""

import contextlib
import errno
import glob
import hashlib
import math
import os
import shutil
import time
import uuid
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

from raptorsim.arguments.values import printable, shown
from raptorsim.errors import InputError, RunError

Result = TypeVar("Result")

WINDOWS = os.name == "nt"

# Bytes. File systems allow 255, and a lock file has a longer name than what it guards.
_LONGEST_NAME = 240
_SHORT_NAME = 40
_RANDOM_DIGITS = 12
_ABANDONED_SECONDS = 3600
_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)


def check_writable(path: object) -> Path:
    """The real path of a file that can be written, so that a wrong one shows before the work and not after it.

    Its folders need not exist yet.
    """
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{shown(path)} is not the path of a file")
    target, name = Path(os.path.realpath(os.path.expanduser(path))), printable(str(path))
    # Renaming would put a plain file in the place of a device or a pipe.
    if name.endswith((os.sep, "/")) or (os.path.exists(target) and not os.path.isfile(target)):
        raise InputError(f"cannot write {name}: it is not a regular file")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {name}: it is read-only")
    if max(len(os.fsencode(part)) for part in target.parts) > _LONGEST_NAME:
        raise InputError(f"cannot write {shown(name)}: the name is too long")
    folder = next(parent for parent in target.parents if os.path.exists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {name}: {printable(str(folder))} is not a writable folder")
    return target


def write_atomically(path: str | Path, data: bytes) -> None:
    """Replace the file in one step: a reader or a crash sees all of the old content or all of the new."""
    write_together({path: data})


def write_together(files: Mapping[str | Path, bytes]) -> None:
    """Replace all of the files or none. Of several, a crash can leave a mix only with the last one missing."""
    temporaries: dict[Path, Path] = {}
    try:
        for path, data in files.items():
            target = check_writable(path)
            temporaries[target] = target.parent / f".{_short_name(target)}.{uuid.uuid4().hex[:_RANDOM_DIGITS]}.tmp"
            target.parent.mkdir(parents=True, exist_ok=True)
            remove_leftovers(target, _ABANDONED_SECONDS)
            with open(temporaries[target], "xb") as file:
                _copy_access(target, temporaries[target])
                file.write(data)
                file.flush()
                _synchronise(file.fileno())
        try:
            if len(files) > 1:
                patiently(partial(target.unlink, missing_ok=True))
            _put_in_place(temporaries)
        except KeyboardInterrupt:  # too late to go back
            _put_in_place({target: new for target, new in temporaries.items() if len(files) > 1 and new.exists()})
            raise
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        for temporary in temporaries.values():
            with contextlib.suppress(OSError):
                temporary.unlink()


def _put_in_place(temporaries: dict[Path, Path]) -> None:
    for target, temporary in temporaries.items():
        patiently(partial(os.replace, temporary, target))


def remove_leftovers(target: Path, older_than: float = -math.inf) -> None:
    """Delete the temporary files of writers that were killed. Only the holder of a lock may omit the seconds."""
    names = {_short_name(target)}
    if older_than > 0:  # version 1.1 cut long names short, so that different files shared theirs
        names.add(target.name[:_SHORT_NAME])
    for name in names:
        for leftover in target.parent.glob(f".{glob.escape(name)}.{'[0-9a-f]' * _RANDOM_DIGITS}.tmp"):
            with contextlib.suppress(OSError):
                if time.time() - leftover.stat().st_mtime > older_than:
                    leftover.unlink()


def patiently(action: Callable[[], Result]) -> Result:
    """Try again for a few seconds where another process is in the way."""
    for pause in _PAUSES:
        try:
            return action()
        except OSError as error:
            if not is_passing(error):
                raise
        time.sleep(pause)
    return action()


def is_passing(error: BaseException) -> bool:
    """On NFS, another machine has replaced the file. On Windows, another program has it open."""
    return getattr(error, "errno", None) == errno.ESTALE or (WINDOWS and isinstance(error, PermissionError))


def _short_name(target: Path) -> str:
    if len(target.name) <= _SHORT_NAME:
        return target.name
    return f"{target.name[:_SHORT_NAME]}~{hashlib.sha256(os.fsencode(target.name)).hexdigest()[:8]}"


def _copy_access(old: Path, new: Path) -> None:
    """The group, owner, mode and access lists, as far as this user and this file system can set them."""
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            status = old.stat()
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
    with contextlib.suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)


def _synchronise(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):  # some network drives cannot
            raise

"""Writing a file so that a failure never leaves half of it."""

import contextlib
import os
import shutil
import uuid
from pathlib import Path

from raptorsim.arguments.values import printable, shown
from raptorsim.errors import InputError, RunError

# Bytes. File systems allow 255, and a lock file has a longer name than what it guards.
_LONGEST_NAME = 240


def check_writable(path: object) -> Path:
    """The real path of a file that can be written, so that a wrong one shows before the work and not after it.

    Its folders need not exist yet.
    """
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{shown(path)} is not the path of a file")
    target, name = Path(os.path.realpath(os.path.expanduser(path))), printable(str(path))
    # Renaming would put a plain file in the place of a device or a pipe.
    if name.endswith(os.sep) or (os.path.exists(target) and not os.path.isfile(target)):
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
    target = check_writable(path)
    temporary = target.parent / f".{target.name[:40]}.{uuid.uuid4().hex[:12]}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(temporary, "xb") as file:
            with contextlib.suppress(FileNotFoundError):
                shutil.copymode(target, temporary)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()

"""One writer at a time for a file, on any platform and file system. No lock file stays behind."""

import contextlib
import errno
import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import filelock

from raptorsim.system.files import WINDOWS, is_passing, patiently

_POLL_SECONDS = 0.02
# A checkpoint takes far less, so a marker that lasts this long is that of a writer that was killed.
_STALE_SECONDS = 30.0

_log = logging.getLogger(__name__)


class _NoSystemLock(Exception):
    """Lustre without -o flock, or NFS without a lock daemon.

    A fault that meets only one of two writers is no reason for a marker, since they would then both write.
    """


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system's lock, which ends with its process, or a marker file where the system has none."""
    with contextlib.ExitStack() as stack:
        try:
            patiently(lambda: stack.enter_context(_system_lock(path.with_name(f".{path.name}.lock"))))
        except (_NoSystemLock, NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and not is_passing(error):
                raise
            stack.enter_context(_marker(path.with_name(f".{path.name}.busy")))
        yield


@contextlib.contextmanager
def _system_lock(path: Path) -> Iterator[None]:
    if WINDOWS:
        with _acquired(filelock.FileLock(path)):
            yield
        return
    refused: dict[Any, float] = {}
    while True:
        with contextlib.ExitStack() as stack:
            try:
                opened = stack.enter_context(open(path, "a"))
                _require_flock(path, opened)
                with contextlib.suppress(OSError):  # it has no content, and other users must be able to wait for it
                    os.chmod(opened.fileno(), 0o666)
                stack.enter_context(_acquired(filelock.FileLock(path, mode=0o666)))
            except PermissionError:  # it is another user's, who removes it when done
                if time.monotonic() - refused.setdefault(stamp := _stamp(path), time.monotonic()) > _STALE_SECONDS:
                    held = f"another user holds {path}; remove it if their run has ended"
                    raise PermissionError(errno.EACCES, held if stamp else f"cannot create {path}") from None
                time.sleep(_POLL_SECONDS)
                continue
            except FileNotFoundError:  # some versions of filelock look for the file before they open it
                if not path.parent.exists():
                    raise
                continue
            if _is_at(path, opened):  # or else its last holder removed it while this process waited
                try:
                    yield
                finally:
                    with contextlib.suppress(OSError):
                        path.unlink()
                return


def _require_flock(path: Path, opened: IO[str]) -> None:
    """Asked here, since versions of filelock differ in what they do without it."""
    try:
        import fcntl

        fcntl.flock(opened, fcntl.LOCK_UN)
    except (OSError, ImportError) as error:
        if is_passing(error):
            raise
        path.unlink(missing_ok=True)
        raise _NoSystemLock from None


def _is_at(path: Path, opened: IO[str]) -> bool:
    try:
        return os.path.samestat(os.fstat(opened.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _acquired(lock: filelock.BaseFileLock) -> contextlib.AbstractContextManager[Any]:
    try:
        return lock.acquire(_STALE_SECONDS, _POLL_SECONDS)
    except filelock.Timeout:
        _log.warning("waiting for another process, which holds %s", lock.lock_file)
        return lock.acquire(poll_interval=_POLL_SECONDS)


def _marker(path: Path) -> contextlib.AbstractContextManager[Any]:
    lock = filelock.SoftFileLock(path)
    while True:
        before = _stamp(path)
        try:
            return patiently(lambda: lock.acquire(_STALE_SECONDS, _POLL_SECONDS))
        except filelock.Timeout:
            if before is not None and _stamp(path) == before:
                _log.warning("removing %s, which a killed run left", path)
                path.unlink(missing_ok=True)


def _stamp(path: Path) -> tuple[int, int] | None:
    """Compared with itself and never with a clock, since those of a cluster's machines differ."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns

"""Whether a job fits in this machine's memory, asked before the job allocates."""

import contextlib
import os
from pathlib import Path

from raptorsim.errors import InputError

# Asking the system costs more than a job this small.
_ALWAYS_FITS = 64 << 20


def require_memory(size: float, job: str, advice: str = "") -> None:
    if size > _ALWAYS_FITS and size > (available := available_memory()):
        raise InputError(
            f"{job} needs about {size / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB is available{advice}"
        )


def available_memory() -> float:
    """Bytes: the least that the machine, its container and `ulimit -v` allow."""
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(OSError, IndexError):
        limits.append(1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with contextlib.suppress(OSError, IndexError, ValueError):
        limits.append(int(Path("/proc/self/limits").read_text().split("Max address space")[1].split()[0]))
    return min(limits)

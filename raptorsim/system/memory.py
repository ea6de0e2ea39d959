"""Whether a job fits in this machine's memory, asked before the job allocates."""

import contextlib
import ctypes
import math
import os
import sys

from raptorsim.errors import InputError
from raptorsim.system import cgroups

# Asking the system costs more than a job this small.
_ALWAYS_FITS = 64 << 20


def require_memory(size: float, job: str, advice: str = "") -> None:
    if size > _ALWAYS_FITS and size > (available := available_memory()):
        raise InputError(
            f"{job} needs about {size / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB is available{advice}"
        )


def available_memory() -> float:
    """Bytes: the least that the machine, the job or container, and `ulimit` have left."""
    limits = [_installed(), _proc_number("meminfo", "MemAvailable:") * 1024, cgroups.memory_left()]
    for limit, use in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
        limits.append(_proc_number("self/limits", limit) - _proc_number("self/status", use, 0) * 1024)
    return max(0, min(limits))


def _installed() -> float:
    with contextlib.suppress(AttributeError, ValueError, OSError):
        if sys.platform == "win32":
            kilobytes = ctypes.c_ulonglong()
            ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
            return kilobytes.value * 1024 or math.inf
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return math.inf


def _proc_number(name: str, label: str, otherwise: float = math.inf) -> float:
    try:
        return int((cgroups.PROC / name).read_text(errors="replace").split(label)[1].split()[0])
    except (OSError, IndexError, ValueError):  # not Linux, or "unlimited"
        return otherwise

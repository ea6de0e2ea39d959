"""The limits that a container or a batch job puts on this process, through Linux's control groups."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROC = Path("/proc")

# For versions 2 and 1: the limit, the use, and the prefix of the lines of memory.stat that cover subgroups.
_MEMORY_FILES = (("memory.max", "memory.current", ""), ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"))


def memory_left() -> float:
    """Bytes. The cache of files counts as free, since the kernel gives it up before it kills."""
    left = math.inf
    for group in _groups("memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                left = min(left, int((group / limit_file).read_text()) - _memory_used(group, use_file, prefix))
    return left


def cpu_quota() -> float:
    """In cores."""
    cores = math.inf
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                cores = min(cores, quota / period if quota > 0 else math.inf)
    return cores


def _memory_used(group: Path, use_file: str, prefix: str) -> int:
    try:
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        cache = sum(int(counts[f"{prefix}{kind}_file"]) for kind in ("active", "inactive"))
        return max(0, int((group / use_file).read_text()) - cache)
    except (OSError, ValueError, KeyError):
        return 0


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all above it. SLURM limits the job, which is above the task."""
    with contextlib.suppress(OSError, ValueError):
        memberships = [line.split(":", 2) for line in (PROC / "self/cgroup").read_text().splitlines()]
        for line in (PROC / "self/mountinfo").read_text(errors="replace").splitlines():
            mount, _, system = line.partition(" - ")
            (root, folder), (kind, *_, options) = mount.split()[3:5], system.split()
            if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
                name = "" if kind == "cgroup2" else controller
                for own in (PurePosixPath(path) for _, names, path in memberships if name in names.split(",")):
                    # A container may have only its own part of the tree mounted.
                    below = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
                    yield from (Path(folder, part) for part in (below, *below.parents))

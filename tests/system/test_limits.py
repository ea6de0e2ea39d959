import os
import subprocess
import sys

import pytest

from raptorsim.system import cgroups
from raptorsim.system.memory import available_memory
from raptorsim.system.threads import worker_count

MB = 1 << 20
JOB = "slurm/job_7"
VERSION_2 = {
    "proc/self/cgroup": f"0::/{JOB}/step_0/task_0",
    "proc/self/mountinfo": "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 24 0:26 / TOP/v2 rw shared:4 - cgroup2 cgroup2 rw",
    f"v2/{JOB}/step_0/task_0/memory.max": "max",
    f"v2/{JOB}/step_0/task_0/cpu.max": "max 100000",
    f"v2/{JOB}/memory.max": 500 * MB,
    f"v2/{JOB}/memory.current": 400 * MB,
    f"v2/{JOB}/memory.stat": f"anon {200 * MB}\nactive_file {50 * MB}\ninactive_file {150 * MB}",
    f"v2/{JOB}/cpu.max": "250000 100000",
    "v2/slurm/memory.max": 900 * MB,
    "v2/slurm/job_8/memory.max": MB,
}
VERSION_1 = {
    "proc/self/cgroup": f"4:memory:/{JOB}/step_0\n3:cpuset:/other\n2:cpu,cpuacct:/{JOB}\n0::/",
    "proc/self/mountinfo": "3 2 0:3 / TOP/m rw - cgroup cgroup rw,memory\n4 2 0:4 / TOP/c rw - cgroup x rw,cpu,cpuacct",
    f"m/{JOB}/step_0/memory.limit_in_bytes": 9223372036854771712,
    f"m/{JOB}/memory.limit_in_bytes": 500 * MB,
    f"m/{JOB}/memory.usage_in_bytes": 400 * MB,
    f"m/{JOB}/memory.stat": f"inactive_file 0\ntotal_active_file {50 * MB}\ntotal_inactive_file {150 * MB}",
    f"c/{JOB}/cpu.cfs_quota_us": 150000,
    f"c/{JOB}/cpu.cfs_period_us": 50000,
    "c/cpu.cfs_quota_us": -1,
    "c/cpu.cfs_period_us": 100000,
    "c/other/cpu.cfs_quota_us": 1,
    "c/other/cpu.cfs_period_us": 100000,
}
CONTAINER = {
    "proc/self/cgroup": "0::/docker/abc",
    "proc/self/mountinfo": "30 24 0:26 /docker/abc TOP/v2 rw - cgroup2 cgroup2 rw",
    "v2/memory.max": 300 * MB,
    "v2/cpu.max": "300000 100000",
}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "PROC", tmp_path / "proc")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    def build(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n".replace("TOP", str(tmp_path)))

    return build


@pytest.mark.parametrize("files", [VERSION_2, VERSION_1, CONTAINER])
def test_the_limits_of_a_job_hold(machine, files):
    machine(files)
    assert (available_memory(), worker_count(None), worker_count(8)) == (300 * MB, 3, 8)


@pytest.mark.parametrize("files", [{}, {"proc/self/cgroup": "?", "proc/self/mountinfo": "?"}])
def test_without_control_groups_the_machine_is_the_limit(machine, files):
    machine(files)
    assert available_memory() > 500 * MB and worker_count(None) == 64


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_is_in_use_counts_against_ulimit(limit):
    script = f"""
import mmap, resource
from raptorsim.system.memory import available_memory
resource.setrlimit(resource.{limit}, (600 << 20, 600 << 20))
def taken(size):
    return mmap.mmap(-1, size, mmap.MAP_PRIVATE)
held = taken(300 << 20)
left = available_memory()
taken(left - (4 << 20)).close()
try:
    taken(left + (4 << 20))
except OSError:
    print("exact")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "exact\n"

import errno
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import raptorsim as rs
from raptorsim.results import store
from raptorsim.system import files, locks
from raptorsim.system.files import write_atomically
from raptorsim.system.locks import locked
from raptorsim.system.signals import exit_status, stop_requests_raised

LONG = "a_long_name_that_says_what_was_simulated_and_at_which_snr"


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(files, "_PAUSES", [0] * 6)


def ber(path, frames=16):
    return rs.ber(matrix=[[1, 1]], snr=0, errors=0, frames=frames, workers=1, out=path)[0]


def failing(function, number, times=10**9):
    failures = iter(range(times))

    def stand_in(*arguments, **options):
        if next(failures, None) is not None:
            raise OSError(number, os.strerror(number))
        return function(*arguments, **options)

    return stand_in


@pytest.mark.parametrize(
    ("number", "times"), [(0, 0), (errno.ENOSYS, 10**9), (errno.ENOLCK, 10**9), (errno.ESTALE, 3)], ids=str
)
def test_a_lock_excludes_whatever_flock_does(tmp_path, monkeypatch, number, times):
    fcntl = pytest.importorskip("fcntl")
    monkeypatch.setattr(fcntl, "flock", failing(fcntl.flock, number, times))
    monkeypatch.setattr(locks, "_POLL_SECONDS", 0.001)
    total = [0]

    def add(_):
        with locked(tmp_path / "run.h5"):
            before = total[0]
            time.sleep(0.001)
            total[0] = before + 1

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(60)))
    assert total == [60] and not os.listdir(tmp_path)


def test_a_lock_file_that_its_holder_removes_is_no_reason_for_a_marker(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_acquired", failing(locks._acquired, errno.ENOENT, 2))
    with locked(tmp_path / "run.h5"):
        assert os.listdir(tmp_path) == [".run.h5.lock"]


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ESTALE])
def test_a_run_without_flock_gets_past_the_marker_of_a_killed_one(tmp_path, monkeypatch, number):
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", failing(None, number))
    monkeypatch.setattr(locks, "_STALE_SECONDS", 0.05)
    (tmp_path / ".run.h5.busy").write_text("1\nanother-node\n")
    assert ber(tmp_path / "run.h5").frames == rs.load_results(tmp_path / "run.h5")[0].frames == 16


def test_a_stale_handle_while_reading_is_no_damage(tmp_path, monkeypatch):
    ber(tmp_path / "run.h5")
    monkeypatch.setattr(store, "read_runs", failing(store.read_runs, errno.ESTALE, 2))
    assert rs.load_results(tmp_path / "run.h5")[0].frames == 16


def test_windows_waits_for_a_reader(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "WINDOWS", True)
    monkeypatch.setattr(os, "replace", failing(os.replace, errno.EACCES, 3))
    write_atomically(tmp_path / "a", b"new")
    assert (tmp_path / "a").read_bytes() == b"new"


def test_a_drive_without_modes_or_fsync_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "a").touch()
    monkeypatch.setattr(os, "chmod", failing(None, errno.EPERM))
    monkeypatch.setattr(os, "fsync", failing(None, errno.EINVAL))
    write_atomically(tmp_path / "a", b"new")
    assert (tmp_path / "a").read_bytes() == b"new"


@pytest.mark.skipif(os.name != "posix", reason="groups are POSIX")
def test_saving_keeps_the_group_and_the_mode(tmp_path):
    others = [4321] if os.geteuid() == 0 else [group for group in os.getgroups() if group != os.getegid()]
    if not others:
        pytest.skip("this user has one group")
    (path := tmp_path / "a").touch()
    os.chown(path, -1, others[0])
    path.chmod(0o660)
    os.utime(path, (0, 0))
    write_atomically(path, b"")
    assert (path.stat().st_gid, path.stat().st_mode & 0o777) == (others[0], 0o660) and path.stat().st_mtime > 0


def leftover_of(path):
    """What a writer leaves if it is killed just before it renames."""
    before = set(path.parent.iterdir())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", lambda *_: None)
        patch.setattr(type(path), "unlink", lambda _: None)
        write_atomically(path, b"half")
    [leftover] = set(path.parent.iterdir()) - before
    return leftover


@pytest.mark.parametrize("name", ["short", "[a]*", LONG, "Ω" * 110])
def test_a_run_clears_what_a_kill_left_and_nothing_of_its_neighbours(tmp_path, name):
    leftover_of(path := tmp_path / f"{name}1.h5")
    neighbours = leftover_of(tmp_path / f"{name}2.h5")
    ber(path)
    assert set(tmp_path.iterdir()) == {path, neighbours}


def test_any_save_clears_leftovers_once_they_are_old(tmp_path):
    path = tmp_path / f"{LONG}.json"
    old, recent, of_version_1_1 = leftover_of(path), leftover_of(path), tmp_path / f".{LONG[:40]}.0123456789ab.tmp"
    of_version_1_1.touch()
    for abandoned in (old, of_version_1_1):
        os.utime(abandoned, (0, 0))
    write_atomically(path, b"{}")
    assert set(tmp_path.iterdir()) == {path, recent}


def test_commands_run_without_what_windows_lacks(tmp_path):
    script = """
import asyncio, errno, os, signal, subprocess, sys, types, warnings
warnings.filterwarnings("ignore", "only soft file lock")
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios"]))
for name in "sched_getaffinity sysconf chown fchown fchmod getuid geteuid getgid fork O_NOFOLLOW O_NONBLOCK".split():
    if hasattr(os, name):
        delattr(os, name)
subprocess.signal = types.SimpleNamespace(**vars(signal))  # on Windows it ends a child without SIGKILL
for name in "SIGPIPE SIGHUP SIGKILL SIGALRM SIGUSR1".split():
    if hasattr(signal, name):
        delattr(signal, name)
from raptorsim.cli.main import main
from raptorsim.system.memory import available_memory
assert available_memory() > 0
ber = "ber --dist table1_6db -k 100 --rate 0.4 --errors 0 --out Ω.h5 --frames "
for line in (ber + "16", ber + "32", "merge Ω.h5 --out all.h5", "plot all.h5 --out Ω.png"):
    assert main(line.split()) == 0, line
sys.stdout.flush()
reader, writer = os.pipe()
os.close(reader)
os.dup2(writer, 1)
sys.exit(main((ber + "32").split()))
"""
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True)
    assert run.returncode == 141 and b"Traceback" not in run.stderr, run.stderr.decode()
    assert rs.load_results(tmp_path / "all.h5")[0].frames == 32 and not list(tmp_path.glob(".*"))


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="SIGHUP is POSIX")
def test_a_closed_terminal_stops_a_run_unless_it_is_under_nohup():
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with stop_requests_raised():
            signal.raise_signal(signal.SIGHUP)
        signal.signal(signal.SIGHUP, lambda *_: None)
        with pytest.raises(KeyboardInterrupt) as stop, stop_requests_raised():
            signal.raise_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGHUP, previous)
    assert exit_status(stop.value) == 129


@pytest.mark.skipif(os.name != "posix", reason="Windows has another lock")
def test_a_user_who_may_not_open_the_lock_waits_for_it_and_never_goes_round_it(tmp_path, monkeypatch):
    lock, refusals = tmp_path / ".run.h5.lock", []

    def as_another_user(path, mode):
        if lock.exists() and lock.read_text() == "theirs":
            refusals.append(path)
            if len(refusals) == 3:
                lock.unlink()
            raise PermissionError(errno.EACCES, "Permission denied")
        return open(path, mode)

    monkeypatch.setattr(locks, "open", as_another_user, raising=False)
    lock.write_text("theirs")
    with locked(tmp_path / "run.h5"):
        assert len(refusals) == 3 and os.listdir(tmp_path) == [lock.name] and lock.stat().st_mode & 0o666 == 0o666
    lock.write_text("theirs")
    monkeypatch.setattr(locks, "_STALE_SECONDS", 0.05)
    with pytest.raises(PermissionError, match="another user holds"), locked(tmp_path / "run.h5"):
        pass

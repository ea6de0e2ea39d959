"""Real processes: killed, resumed and on a Dask cluster, they all count what an unbroken run counts."""

import asyncio
import contextlib
import logging
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future

import pytest

import raptorsim as rs
from raptorsim.campaign import checkpoints, cluster, planner, roster

JOB = {"dist": "table1_6db", "k": 100, "rate": 0.4, "errors": 6000}
# Stretches and checkpoints come every few milliseconds, so that kills land inside them too.
HASTY = """
import sys
from raptorsim.cli.main import main
from raptorsim.campaign import checkpoints, planner
planner._TASK_SECONDS, checkpoints._INTERVAL_SECONDS = 0.005, 0
sys.exit(main("ber --dist table1_6db -k 100 --rate 0.4 --errors 6000 --workers 2 --out".split() + sys.argv[1:]))
"""


def counts(point):
    return point.to_json() | {"decode_seconds": None, "failed": point.failed_frames.tolist()}


@pytest.fixture(scope="module")
def unbroken():
    return counts(rs.ber(**JOB, workers=1)[0])


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@contextlib.contextmanager
def process(*arguments, **options):
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as started:
        try:
            yield started
        finally:
            started.kill()


def stopped_after_a_checkpoint(path, delay, signal_number):
    def stamp():
        return path.exists() and path.stat().st_mtime_ns

    before = stamp()
    with process("-c", HASTY, path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        wait_until(lambda: stamp() != before or run.poll() is not None)
        time.sleep(delay)
        run.send_signal(signal_number)
        return run.communicate()[1], run.returncode


def test_two_workers(unbroken):
    assert counts(rs.ber(**JOB, workers=2)[0]) == unbroken


def test_kills_at_any_moment(unbroken, tmp_path):
    path, moments, saved = tmp_path / "run.h5", random.Random(1), []
    for _ in range(8):
        stopped_after_a_checkpoint(path, moments.uniform(0, 0.03), signal.SIGKILL)
        saved.append(rs.load_results(path)[0].frames)
    assert saved == sorted(saved) and saved[0] < saved[4] < unbroken["frames"]
    assert counts(rs.ber(**JOB, out=path)[0]) == unbroken and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("signal_number", [signal.SIGTERM, signal.SIGINT])
def test_a_polite_stop_saves_and_says_one_line(tmp_path, signal_number):
    # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        notes, status = stopped_after_a_checkpoint(tmp_path / "run.h5", 0.02, signal_number)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert status == 128 + signal_number and notes.count("\n") == 1 and "resumes" in notes
    assert rs.load_results(tmp_path / "run.h5")[0].stopped == "unfinished"


@pytest.fixture
def dask(monkeypatch, caplog):
    """A client of a scheduler on loopback that has no workers yet. Everything happens 50 times faster."""
    distributed = pytest.importorskip("distributed")
    caplog.set_level(logging.INFO, "raptorsim")
    monkeypatch.setattr(planner, "_TASK_SECONDS", 0.06)
    monkeypatch.setattr(checkpoints, "_INTERVAL_SECONDS", 0.02)
    monkeypatch.setattr(cluster, "_REVIEW_SECONDS", 0.05)
    monkeypatch.setattr(roster, "_PATIENCE_SECONDS", 0.2)
    addresses = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **options, **addresses) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def start_worker(dask, tmp_path):
    options = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard", "--no-nanny", "--nthreads=1"]
    with contextlib.ExitStack() as stack:

        def start(**variables):
            before = set(dask.nthreads())
            command = "-m", "dask", "worker", dask.scheduler.address, *options
            started = process(*command, cwd=tmp_path, env=os.environ | variables, stderr=subprocess.DEVNULL)
            worker = stack.enter_context(started)
            wait_until(lambda: set(dask.nthreads()) - before)
            return worker

        yield start


def in_background(function, **options):
    """A run that hangs fails its test, and does not hold up the others."""
    result = Future()

    def run():
        try:
            result.set_result(function(**options))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return result


@pytest.mark.skipif(os.name != "posix", reason="freezing a process needs SIGSTOP")
def test_workers_that_freeze_die_and_lack_raptorsim(unbroken, dask, start_worker, tmp_path, caplog):
    (tmp_path / "bare").mkdir()
    (tmp_path / "bare" / "raptorsim.py").write_text("raise ImportError('not installed here')")
    frozen, doomed = start_worker(), start_worker()
    for worker in (frozen, doomed):
        worker.send_signal(signal.SIGSTOP)
    running = in_background(rs.ber, **JOB, scheduler=dask.scheduler.address, out=tmp_path / "run.h5")
    wait_until(lambda: any(dask.processing().values()))
    doomed.kill()
    start_worker(PYTHONPATH=str(tmp_path / "bare"))
    wait_until(lambda: "cannot import raptorsim: not installed here" in caplog.text or running.done())
    dask.cluster.scale(1)
    assert counts(running.result(120)[0]) == unbroken
    assert "has left" in caplog.text and "is slow or frozen" in caplog.text


def test_a_worker_that_freezes_with_an_answer_in_hand(dask, monkeypatch):
    dask.cluster.scale(2)
    dask.wait_for_workers(2)

    async def never(*_, **__):
        await asyncio.sleep(600)

    next(iter(dask.cluster.workers.values())).handlers["get_data"] = never
    job = JOB | {"errors": 300}
    running = in_background(rs.ber, **job, scheduler=dask)
    assert counts(running.result(60)[0]) == counts(rs.ber(**job)[0])


def test_an_adaptive_cluster_grows(unbroken, dask):
    adaptive = dask.cluster.adapt(maximum=3, interval="20ms", target_duration="100ms")
    assert counts(rs.ber(**JOB, scheduler=dask)[0]) == unbroken
    assert max(step.get("n", 0) for _, step in adaptive.log) == 3


def test_a_cluster_on_which_nothing_can_run_says_why(dask, monkeypatch):
    dask.cluster.scale(2)
    rateless = {"dist": "table1_6db", "k": 64, "frames": 100, "density_evolution": False}
    assert rs.simulate(**rateless, scheduler=dask) == rs.simulate(**rateless)
    with monkeypatch.context() as patch, pytest.raises(rs.RunError, match="failed: division by zero"):
        patch.setattr("raptorsim.simulation.tasks.run_task", lambda *_: 1 / 0)
        rs.simulate(**rateless, scheduler=dask)
    monkeypatch.setattr("raptorsim.version.VERSION", "0.0.0")
    with pytest.raises(rs.InputError, match="has raptorsim version 0.0.0"):
        rs.simulate(**rateless, scheduler=dask)


def test_a_fault_in_a_users_part_ends_the_run_with_its_own_traceback(dask, tmp_path):
    class Faulty(rs.Channel):
        def transmit(self, x, n0, random):
            return x if n0 > 0.5 else {}["my mistake"]

    dask.cluster.scale(2)
    with pytest.raises(KeyError, match="my mistake") as fault:
        rs.ber(matrix=[[1, 1]], snr="0,6", frames=16, channel=Faulty(), scheduler=dask, out=tmp_path / "run.h5")
    assert "in transmit" in str(fault.value.__cause__)
    assert [point.frames for point in rs.load_results(tmp_path / "run.h5")] == [16]


def test_an_unreachable_scheduler(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("raptorsim.campaign.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(rs.InputError, match="cannot reach the Dask scheduler"):
            rs.ber(**JOB, scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}", out=tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())


def test_one_task_that_was_frozen_for_minutes_does_not_stretch_the_patience():
    workers = roster.Roster()
    for seconds in (3, 3, 600):
        workers.succeeded("worker", seconds)
    assert workers.patience == 24

"""Real processes: killed, resumed and on a Dask cluster, they all count what an unbroken run counts."""

import contextlib
import json
import random
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import raptorsim as rs
from raptorsim.campaign import campaign, dispatch

JOB = {"dist": "table1_6db", "k": 100, "rate": 0.4, "errors": 6000}
# Stretches and checkpoints come every few milliseconds, so that kills land inside them too.
HASTY = """
import sys
from raptorsim.cli.main import main
from raptorsim.campaign import campaign, dispatch
dispatch._STRETCH_SECONDS, campaign._CHECKPOINT_SECONDS = 0.005, 0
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


def test_twenty_kills(unbroken, tmp_path):
    path, moments, saved = tmp_path / "run.h5", random.Random(1), []
    for _ in range(20):
        stopped_after_a_checkpoint(path, moments.uniform(0, 0.03), signal.SIGKILL)
        saved.append(rs.load_results(path)[0].frames)
    assert saved == sorted(saved) and saved[0] < saved[10] < unbroken["frames"]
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


def test_a_dask_cluster_that_loses_a_worker(unbroken, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(dispatch, "_STRETCH_SECONDS", 0.05)
    monkeypatch.setattr(campaign, "_CHECKPOINT_SECONDS", 0)
    card, path = tmp_path / "scheduler.json", tmp_path / "run.h5"
    shared = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard", "--scheduler-file", card]
    with contextlib.ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(
                process("-m", "dask", *arguments, *shared, cwd=tmp_path, stderr=subprocess.DEVNULL)
            )

        scheduler = dask("scheduler", "--port", 0)
        doomed, _ = (dask("worker", "--nthreads", 1, "--no-nanny") for _ in range(2))
        client = stack.enter_context(distributed.Client(scheduler_file=str(card), timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        address = json.loads(card.read_text())["address"]
        pool = stack.enter_context(ThreadPoolExecutor(1))
        running = pool.submit(rs.ber, **JOB, scheduler=address, out=path)
        wait_until(lambda: path.exists() or running.done())
        doomed.kill()
        assert rs.load_results(path)[0].stopped == "unfinished"
        assert counts(running.result(120)[0]) == unbroken

        rateless = {"dist": "table1_6db", "k": 64, "frames": 100, "density_evolution": False}
        assert rs.simulate(**rateless, scheduler=client) == rs.simulate(**rateless)

        client.run(lambda: setattr(sys.modules["raptorsim.version"], "VERSION", "0.0.0"))
        with pytest.raises(rs.InputError, match="has raptorsim version 0.0.0"):
            rs.simulate(**rateless, scheduler=client)
        assert scheduler.poll() is None


def test_an_unreachable_scheduler(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("raptorsim.campaign.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(rs.InputError, match="cannot reach the Dask scheduler"):
            rs.ber(**JOB, scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}", out=tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())

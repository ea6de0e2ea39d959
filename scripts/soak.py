"""Run one campaign on a loopback Dask cluster through many faults, and compare its counts with an unbroken run's.

The seed fixes the faults and their order. Only processes of this script are signalled, and a full disk is
a file-size limit on one of them. It needs Linux.
"""

import argparse
import collections
import contextlib
import json
import os
import random
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client

from raptorsim.results.store import load_runs

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
# The command, with each of its waiting times divided by the first argument.
HASTY = """
import sys
from raptorsim.campaign import checkpoints, cluster, planner, roster
from raptorsim.cli.main import main
haste = float(sys.argv[1])
planner._TASK_SECONDS /= haste
roster._PATIENCE_SECONDS /= haste
cluster._REVIEW_SECONDS /= haste
checkpoints._INTERVAL_SECONDS /= haste
checkpoints._RETRY_SECONDS /= haste
sys.exit(main(sys.argv[2:]))
"""
HANG_SECONDS = 240
# The campaign must outlast the faults on any machine, so it learns its real number of frames only after them.
ENDLESS = 10**7


def wait_until(condition: Callable[[], Any], what: str) -> None:
    deadline = time.monotonic() + HANG_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"FAILED: waited {HANG_SECONDS} s for {what}")
        time.sleep(0.2)


class Soak:
    def __init__(self, stack: contextlib.ExitStack, folder: Path, command: list[str], haste: float, seed: int) -> None:
        self.stack, self.folder, self.random = stack, folder, random.Random(seed)
        self.command, self.out = ["-c", HASTY, str(haste), *command], folder / "broken.h5"
        self.working: list[subprocess.Popen[str]] = []
        self.frozen: list[subprocess.Popen[str]] = []
        self.bare: list[subprocess.Popen[str]] = []
        self.notes: list[str] = []
        self.frames = ENDLESS

    def start(self, *arguments: Any, stderr: int | None = subprocess.DEVNULL, **variables: str) -> Any:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(self.folder / "cache"), **variables}
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(
            command, cwd=self.folder, env=environment, stdout=subprocess.DEVNULL, stderr=stderr, text=True
        )
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def start_cluster(self) -> None:
        card = self.folder / "scheduler.json"
        self.start("-m", "dask", "scheduler", "--port", 0, "--scheduler-file", card, *LOOPBACK)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"), "the scheduler")
        self.address = json.loads(card.read_text())["address"]
        self.observer = self.stack.enter_context(Client(self.address, timeout=60))
        self.add_worker()
        self.start_client()

    def start_client(self) -> None:
        options = "--frames", self.frames, "--scheduler", self.address, "--out", self.out
        self.client = self.start(*self.command, *options, stderr=subprocess.PIPE)
        threading.Thread(target=self.notes.extend, args=[self.client.stderr], daemon=True).start()

    def start_worker(self, **variables: str) -> Any:
        before = set(self.observer.nthreads())
        options = "--no-nanny", "--nthreads", 1, "--local-directory", self.folder, *LOOPBACK
        worker = self.start("-m", "dask", "worker", self.address, *options, stderr=subprocess.DEVNULL, **variables)
        wait_until(lambda: set(self.observer.nthreads()) - before, "a worker to join")
        return worker

    def saved_frames(self) -> int:
        """Raises if the file does not open."""
        if self.client.poll():
            sys.exit(f"FAILED: the client ended by itself: {self.notes[-1:]}")
        # Dask ends a worker that wakes after five minutes.
        self.working = [worker for worker in self.working if worker.poll() is None] or [self.start_worker()]
        return sum(run.tally.frames for run in load_runs(self.out)) if self.out.exists() else 0

    def advanced(self) -> int:
        """The run must get past each fault before the next comes."""
        before = self.saved_frames()
        wait_until(lambda: self.saved_frames() > before, "more frames")
        return self.saved_frames()

    def finish(self) -> int:
        self.client.kill()
        self.client.wait()
        self.frames = load_runs(self.out)[0].tally.frames + 500
        self.start_client()
        wait_until(lambda: self.saved_frames() == self.frames and self.client.poll() == 0, "the campaign to end")
        return self.frames

    def noted(self, text: str) -> int:
        return sum(text in note for note in self.notes)

    def add_worker(self) -> None:
        self.working.append(self.start_worker())
        if len(self.working) > 2:
            self.kill_worker()

    def add_worker_without_raptorsim(self) -> None:
        (shadow := self.folder / "bare").mkdir(exist_ok=True)
        (shadow / "raptorsim.py").write_text("raise ImportError('No module named raptorsim')")
        self.bare.append(self.start_worker(PYTHONPATH=str(shadow)))
        if len(self.bare) > 1:
            self.bare.pop(0).kill()

    def kill_worker(self) -> None:
        if len(self.working) == 1 and self.bare:  # a client that has met only such a worker rightly gives up
            self.bare.pop().kill()
        self.working.pop(self.random.randrange(len(self.working))).kill()
        if not self.working:
            self.add_worker()

    def freeze_worker(self) -> None:
        """Until two more have been frozen. It then wakes with old tasks in hand."""
        self.frozen.append(self.working.pop(self.random.randrange(len(self.working))))
        self.frozen[-1].send_signal(signal.SIGSTOP)
        if len(self.frozen) > 2:
            (woken := self.frozen.pop(0)).send_signal(signal.SIGCONT)
            self.working.append(woken)
        self.add_worker()

    def kill_client(self) -> None:
        self.client.kill()
        self.client.wait()
        self.start_client()

    def terminate_client(self) -> None:
        self.client.terminate()
        wait_until(lambda: self.client.poll() is not None, "the client to stop")
        self.start_client()

    def fill_disk_briefly(self) -> None:
        before = self.noted("File too large")
        usual = resource.prlimit(self.client.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.client.pid, resource.RLIMIT_FSIZE, (1000, usual[1]))
        wait_until(lambda: self.noted("File too large") > before, "a checkpoint to fail")
        with contextlib.suppress(ProcessLookupError):
            resource.prlimit(self.client.pid, resource.RLIMIT_FSIZE, usual)

    def fill_disk_for_good(self) -> None:
        resource.prlimit(self.client.pid, resource.RLIMIT_FSIZE, (1000, 1000))
        wait_until(lambda: self.client.poll() is not None, "the client to give up")
        wait_until(lambda: "error: cannot write" in "".join(self.notes[-1:]), "its error message")
        self.start_client()

    def damage_cache(self) -> None:
        """Three files are emptied, cut or overwritten in part, and a new worker reads them."""
        for path in self.random.sample(sorted(self.folder.glob("cache/**/*.nbc")), 3):
            data = path.read_bytes()
            half = len(data) // 2
            path.write_bytes(self.random.choice([b"", data[:half], data[:half] + bytes(64) + data[half + 64 :]]))
        self.add_worker()


FAULTS = [
    *[Soak.kill_worker, Soak.freeze_worker, Soak.add_worker, Soak.kill_client] * 2,
    Soak.add_worker_without_raptorsim,
    Soak.terminate_client,
    Soak.fill_disk_briefly,
    Soak.fill_disk_for_good,
    Soak.damage_cache,
]


def counts(path: Path) -> dict[str, list[Any]]:
    """Every frame's record and every total, but for the time."""
    return {
        run.experiment.key: [
            np.asarray(value).tolist() for name, value in vars(run.tally).items() if "seconds" not in name
        ]
        for run in load_runs(path)
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=52)
    parser.add_argument("--codes", type=int, default=8)
    parser.add_argument("--haste", type=float, default=10, help="shortens the client's waiting times; 1 leaves them")
    options = parser.parse_args()
    job = f"simulate --dist table1_6db -k 950 --json --no-de --no-plot --codes {options.codes} --seed {options.seed}"
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        soak = Soak(stack, folder := Path(name), job.split(), options.haste, options.seed)
        faults = [FAULTS[number % len(FAULTS)] for number in range(options.faults)]
        soak.random.shuffle(faults)
        soak.start_cluster()
        for number, fault in enumerate(faults, 1):
            print(f"{number:3} at {soak.advanced():7} frames: {fault.__name__}", flush=True)
            fault(soak)
        soak.advanced()
        total = soak.finish()
        if soak.start("-m", "raptorsim", *job.split(), "--frames", total, "--out", "unbroken.h5", stderr=None).wait():
            sys.exit("FAILED: the unbroken run")
        print(dict(collections.Counter(fault.__name__ for fault in faults)))
        print({text: soak.noted(text) for text in ("has left", "or frozen", "cannot import", "trying again")})
        if litter := [path.name for path in folder.glob(".broken*")]:
            sys.exit(f"FAILED: files were left behind: {litter}")
        if soak.noted("Traceback"):
            sys.exit("FAILED: a client showed a traceback\n" + "".join(soak.notes))
        if counts(soak.out) != counts(folder / "unbroken.h5"):
            sys.exit("FAILED: the counts differ")
    print(f"passed: after {len(faults)} faults, all {total} frames equal those of the unbroken run")
    return 0


if __name__ == "__main__":
    sys.exit(main())

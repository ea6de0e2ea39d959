"""What a user waits for, timed in a new process. Only public names are used, so earlier releases can run it.

    python scripts/waits.py JOB

prints the job's seconds, and a figure that tells whether its answer is as good.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import raptorsim as rs

DESIGN, K = "table1_6db", 9500
NR: dict[str, Any] = {"code": "nr", "k": 8448, "rate": 0.5}
MIN_SUM: dict[str, Any] = {"rule": "min-sum", "offset": 0.375, "bits": 8}
_REPEATS = 6


def timed(job: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> tuple[Any, float]:
    start = clock()
    return job(), clock() - start


def on_one_core(job: Callable[[], Any]) -> tuple[float, Any]:
    """The least CPU time of several runs, which a busy machine disturbs least, and the job's answer."""
    answers, seconds = zip(*(timed(job, time.process_time) for _ in range(_REPEATS)), strict=True)
    return min(seconds), answers[0]


def regular_matrix(n: int) -> rs.ParityCheckMatrix:
    return rs.RaptorCode(n // 2, DESIGN, precode=(3, 6)).precode_matrix()


def received_llrs(bits: Any, esn0_db: float, qam: Any = None) -> Any:
    qam, n0, random = qam or rs.Modulation("16qam"), 10 ** (-esn0_db / 10), np.random.default_rng(1)
    sent = qam.map(np.ravel(bits))
    noise = np.sqrt(n0 / 2) * (random.normal(size=(len(sent), 2)) @ [1, 1j])
    return qam.demap(sent + noise, n0).reshape(np.shape(bits))


def first_run() -> tuple[float, float]:
    """The main job with an empty compile cache, and its efficiency."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "raptorsim", "simulate", "--dist", DESIGN, "--out", "run.h5"]
        options: dict[str, Any] = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": folder}}
        seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True, **options))[1]
        point: Any = rs.load_results(os.path.join(folder, "run.h5"))[0]
        return seconds, point.efficiency


def _command(line: str) -> tuple[float, float]:
    """Its second run, on all cores, and the efficiency of its first point."""
    run = partial(subprocess.check_output, [sys.executable, "-m", "raptorsim", *line.split(), "--json"])
    with tempfile.TemporaryDirectory() as warm, tempfile.TemporaryDirectory() as folder:
        run(cwd=warm, stderr=subprocess.DEVNULL)
        output, seconds = timed(lambda: run(cwd=folder, stderr=subprocess.DEVNULL))
    return seconds, json.loads(output)["points"][0]["efficiency"]


def main_frames() -> tuple[float, float]:
    """The main job's 256 frames, and their efficiency."""
    rs.simulate(DESIGN, k=100, frames=16, density_evolution=False)
    (point,), seconds = timed(lambda: rs.simulate(DESIGN, density_evolution=False))
    return seconds, point.efficiency


def _ber(frames: int, **code: Any) -> tuple[float, float]:
    """The seconds of a frame, and the FER."""
    rs.ber(**code, frames=16, workers=1)
    seconds, (point,) = on_one_core(lambda: rs.ber(**code, frames=frames, errors=0, workers=1))
    return seconds / frames, point.fer


def _own_chain(code: Any, count: int, ebn0_db: float, frames: int | None, **options: Any) -> tuple[float, float]:
    """The seconds of `decoder()`, `add` and `decode` for a frame of that many bits on BPSK, and the mean iterations."""
    messages = np.random.default_rng(2).integers(0, 2, (128, code.message_bits))
    llrs = received_llrs(code.encode(messages, count), ebn0_db + 10 * np.log10(code.k / count), rs.Modulation("bpsk"))
    parts = list(llrs.astype(np.float32).reshape(-1, *((frames, count) if frames else (count,))))
    seconds, used = on_one_core(lambda: [_iterations(code.decoder(frames=frames, **options), part) for part in parts])
    return seconds / len(llrs), float(np.mean(used))


def _iterations(decoder: Any, llrs: Any) -> Any:
    decoder.add(llrs)
    return decoder.decode().iterations


def _5g(k: int, count: int, ebn0_db: float, frames: int | None = None) -> tuple[float, float]:
    return _own_chain(rs.NrCode(k, 1, crc=24), count, ebn0_db, frames, iterations=20, **MIN_SUM)


def _regular(**options: Any) -> tuple[float, float]:
    return _own_chain(rs.LdpcCode(regular_matrix(8000)), 8000, 2, 128, iterations=50, **options)


def failed_attempt() -> tuple[float, float]:
    """The seconds of one of `wide` at a length that no attempt before had, and its mean iterations."""
    code, lengths = rs.RaptorCode(2048, "wide"), itertools.count(5600, 8)
    llrs = received_llrs(code.encode(np.zeros(code.message_bits, np.uint8), 8000), 3, code.distribution.modulation)
    seconds, used = on_one_core(lambda: [_iterations(code.decoder(), llrs[: next(lengths)]) for _ in range(10)])
    return seconds / len(used), float(np.mean(used))


def optimize() -> tuple[float, float]:
    """`optimize --snr 6 -k 9500`, and its design's efficiency on 512 fresh frames."""
    rs.optimize(6, max_degree=4, iterations=20)
    rs.simulate(DESIGN, k=100, frames=16, density_evolution=False)
    result, seconds = timed(lambda: rs.optimize(6, k=K))
    assert result.distribution is not None
    (point,) = rs.simulate(result.distribution, k=K, frames=512, seed=1000, code_seed=1000, density_evolution=False)
    return seconds, point.efficiency


JOBS: dict[str, Callable[[], tuple[float, float]]] = {
    "first_run": first_run,
    "main_frames": main_frames,
    "simulate_wide": lambda: _command("simulate --dist wide -k 8448 --snr 0:4:20 --frames 64"),
    "analyze_wide": lambda: _command("analyze --dist wide --snr 8"),
    "ber_matrix": lambda: _ber(1000, matrix=regular_matrix(8000), ebn0=1.45),
    "ber_raptor": lambda: _ber(160, dist=DESIGN, k=K, rate=0.5, snr=5.98),
    "ber_5g": lambda: _ber(400, **NR, snr=6.08),
    "ber_5g_min_sum": lambda: _ber(2000, **NR, snr=6.2, crc=24, **MIN_SUM),
    "ber_5g_no_errors": lambda: _ber(2000, **NR, snr=8, crc=24, **MIN_SUM),
    "ber_5g_256qam": lambda: _ber(160, **NR, snr=13.3, modulation="256qam", demapping="iterative"),
    "one_frame": lambda: _own_chain(rs.RaptorCode(K, DESIGN), 2 * K, 1.2, None),
    "5g_batch": lambda: _5g(8448, 16896, 1.6, 32),
    "5g_frame": lambda: _5g(8448, 16896, 1.6),
    "5g_high_rate_batch": lambda: _5g(8448, 9504, 4.2, 32),
    "5g_high_rate_frame": lambda: _5g(8448, 9504, 4.2),
    "5g_short_frame": lambda: _5g(1056, 2112, 2.2),
    "matrix_batch": _regular,
    "matrix_batch_min_sum": lambda: _regular(rule="min-sum", offset=0.375),
    "failed_attempt": failed_attempt,
    "optimize": optimize,
}

if __name__ == "__main__":
    print(*JOBS[sys.argv[1]]())

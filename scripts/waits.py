"""What a user waits for, timed in a new process. Only public names are used, so any release can run it.

    python scripts/waits.py JOB

prints the job's seconds, and a figure that tells whether its answer is as good.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import raptorsim as rs

DESIGN, K = "table1_6db", 9500


def timed(job: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return job(), time.perf_counter() - start


def regular_matrix(n: int) -> rs.ParityCheckMatrix:
    return rs.RaptorCode(n // 2, DESIGN, precode=(3, 6)).precode_matrix()


def received_llrs(bits: Any, esn0_db: float) -> Any:
    qam, n0, random = rs.Modulation("16qam"), 10 ** (-esn0_db / 10), np.random.default_rng(1)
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


def main_frames() -> tuple[float, float]:
    """The main job's 256 frames, and their efficiency."""
    rs.simulate(DESIGN, k=100, frames=16, density_evolution=False)
    (point,), seconds = timed(lambda: rs.simulate(DESIGN, density_evolution=False))
    return seconds, point.efficiency


def _ber(frames: int, **code: Any) -> tuple[float, float]:
    rs.ber(**code, frames=16, workers=1)
    (point,), seconds = timed(lambda: rs.ber(**code, frames=frames, errors=0, workers=1))
    return seconds, point.fer


def ber_matrix() -> tuple[float, float]:
    """4000 frames of a (3,6) code with n = 8000 on one core, and their FER."""
    return _ber(4000, matrix=regular_matrix(8000), ebn0=1.45)


def ber_raptor() -> tuple[float, float]:
    """500 frames of the main job's code at rate 1/2 on one core, and their FER."""
    return _ber(500, dist=DESIGN, k=K, rate=0.5, snr=5.98)


def one_frame() -> tuple[float, float]:
    """`decoder()`, `add` and `decode` for each of 100 frames, and their mean iterations."""
    code = rs.RaptorCode(K, DESIGN)
    frames = received_llrs([code.encode(np.zeros(K, np.uint8), 2 * K)] * 100, 6.2)

    def decode(llrs: Any) -> int:
        decoder = code.decoder()
        decoder.add(llrs)
        return int(decoder.decode().iterations)

    decode(frames[0])
    iterations, seconds = timed(lambda: [decode(llrs) for llrs in frames])
    return seconds, float(np.mean(iterations))


def optimize() -> tuple[float, float]:
    """`optimize --snr 6 -k 9500`, and its design's efficiency on 512 fresh frames."""
    rs.optimize(6, max_degree=4, iterations=20)
    rs.simulate(DESIGN, k=100, frames=16, density_evolution=False)
    result, seconds = timed(lambda: rs.optimize(6, k=K))
    assert result.distribution is not None
    (point,) = rs.simulate(result.distribution, k=K, frames=512, seed=1000, code_seed=1000, density_evolution=False)
    return seconds, point.efficiency


JOBS = {job.__name__: job for job in (first_run, main_frames, ber_matrix, ber_raptor, one_frame, optimize)}

if __name__ == "__main__":
    print(*JOBS[sys.argv[1]]())

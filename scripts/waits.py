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
NR: dict[str, Any] = {"code": "nr", "k": 8448, "rate": 0.5}
# In 8 bits, if this release has them.
MIN_SUM: dict[str, Any] = {"rule": "min-sum", "offset": 0.375} | ({"bits": 8} if hasattr(rs, "Receiver") else {})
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
    """The seconds of a frame, and the FER."""
    rs.ber(**code, frames=16, workers=1)
    seconds, (point,) = on_one_core(lambda: rs.ber(**code, frames=frames, errors=0, workers=1))
    return seconds / frames, point.fer


def ber_matrix() -> tuple[float, float]:
    return _ber(1000, matrix=regular_matrix(8000), ebn0=1.45)


def ber_raptor() -> tuple[float, float]:
    return _ber(160, dist=DESIGN, k=K, rate=0.5, snr=5.98)


def ber_5g() -> tuple[float, float]:
    return _ber(400, **NR, snr=6.08)


def ber_5g_min_sum() -> tuple[float, float]:
    return _ber(1000, **NR, snr=6.2, crc=24, **MIN_SUM)


def ber_5g_256qam() -> tuple[float, float]:
    return _ber(160, **NR, snr=13.3, modulation="256qam", demapping="iterative")


def _alone(code: Any, esn0_db: float, iterations: int, **options: Any) -> tuple[float, float]:
    """The seconds of `decoder()`, `add` and `decode` for a frame at rate 1/2, and the mean iterations."""
    frames = received_llrs([code.encode(np.zeros(code.message_bits, np.uint8), 2 * code.k)] * 40, esn0_db)

    def decode(llrs: Any) -> int:
        decoder = code.decoder(**options)
        decoder.add(llrs)
        return int(decoder.decode(iterations).iterations)

    seconds, used = on_one_core(lambda: [decode(llrs) for llrs in frames])
    return seconds / len(frames), float(np.mean(used))


def one_frame() -> tuple[float, float]:
    return _alone(rs.RaptorCode(K, DESIGN), 6.2, 200)


def one_5g_frame() -> tuple[float, float]:
    """At an SNR where all 10 iterations are made."""
    return _alone(rs.NrCode(8448, crc=24), 5.5, 10)


def one_5g_frame_min_sum() -> tuple[float, float]:
    return _alone(rs.NrCode(8448, crc=24), 5.5, 10, **MIN_SUM)


def optimize() -> tuple[float, float]:
    """`optimize --snr 6 -k 9500`, and its design's efficiency on 512 fresh frames."""
    rs.optimize(6, max_degree=4, iterations=20)
    rs.simulate(DESIGN, k=100, frames=16, density_evolution=False)
    result, seconds = timed(lambda: rs.optimize(6, k=K))
    assert result.distribution is not None
    (point,) = rs.simulate(result.distribution, k=K, frames=512, seed=1000, code_seed=1000, density_evolution=False)
    return seconds, point.efficiency


_RUNS = first_run, main_frames, ber_matrix, ber_raptor, ber_5g, ber_5g_min_sum, ber_5g_256qam
JOBS = {job.__name__: job for job in (*_RUNS, one_frame, one_5g_frame, one_5g_frame_min_sum, optimize)}

if __name__ == "__main__":
    print(*JOBS[sys.argv[1]]())

"""What scripts/benchmark.py times. Rates are edge updates a second on one core, unless they say otherwise."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from waits import DESIGN, K, received_llrs, timed

import raptorsim as rs

RATE = 0.5
# Both codes need about 6 dB at that rate, so no frame converges here.
HOPELESS_DB = 3.0
RAPTOR: dict[str, Any] = {"dist": DESIGN, "k": K, "rate": RATE, "snr": HOPELESS_DB}
NR: dict[str, Any] = {"code": "nr", "k": 8448, "rate": RATE, "snr": HOPELESS_DB}
ITERATIONS = 100


def circulant_matrix(k: int) -> rs.ParityCheckMatrix:
    """A (3,6) code of 10 by 20 circulants with random shifts."""
    size, random = k // 10, np.random.default_rng(1)
    blocks = (np.arange(10)[:, None] + [0, 1, 3, 0, 2, 5]) % 10 + [0, 0, 0, 10, 10, 10]
    shifts = random.integers(0, size, blocks.shape) * (np.arange(6) != 3)
    rows = blocks[:, None] * size + (np.arange(size)[:, None] + shifts[:, None]) % size
    return rs.ParityCheckMatrix(20 * size, 6 * np.arange(10 * size + 1), rows.ravel())


def _hopeless(frames: int, code: dict[str, Any]) -> tuple[rs.BerPoint, float]:
    """Frames that do not converge, so that every lane is always busy, and the CPU seconds of decoding them."""
    job = partial(rs.ber, **code, errors=0, iterations=ITERATIONS, workers=1)
    job(frames=1)  # compiles
    ((point,), cpu), wall = timed(lambda: timed(lambda: job(frames=frames), time.process_time))
    if point.mean_iterations < 0.99 * ITERATIONS:
        raise RuntimeError("frames ended early, so lanes were idle")
    return point, point.decode_seconds * min(1, cpu / wall)


def kernel_rate(frames: int = 64, **code: Any) -> float:
    point, seconds = _hopeless(frames, code or RAPTOR)
    return point.edge_updates / seconds


def frame_rate(**code: Any) -> float:
    """Frames of 100 iterations a second."""
    point, seconds = _hopeless(64, code)
    return point.frames / seconds


def kernel_rate_for(cpu: str) -> float:
    """With the machine code that numba would make for that CPU."""
    environment = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": "", "PYTHONPATH": str(Path(__file__).parent)}
    return float(_python("import measures; print(measures.kernel_rate(32))", environment))


def own_chain_rate(frames: int | None) -> float:
    """All of `decoder()`, `add` and `decode`, on frames that converge."""
    code = rs.RaptorCode(K, DESIGN)
    llrs = received_llrs(code.encode(np.zeros((frames, K) if frames else K), round(K / RATE)), 6.2)

    def decode() -> int:
        decoder = code.decoder(frames=frames)
        decoder.add(llrs)
        return int(np.sum(decoder.decode().edge_updates))

    decode()
    updates, seconds = timed(lambda: sum(decode() for _ in range(1 if frames else 30)), time.process_time)
    return updates / seconds


def whole_run(frames: int, **code: Any) -> tuple[float, float, float]:
    """Of a whole `ber` run: its rate as a share of the kernel's on the same graph, its frames a second, its FER."""
    (point,), seconds = timed(lambda: rs.ber(**code, frames=frames, errors=0, workers=1), time.process_time)
    # As many iterations in all, so that both sides are as likely to meet a slow spell of the machine.
    hopeless_frames = 16 * max(4, round(frames * point.mean_iterations / ITERATIONS / 16))
    kernel = kernel_rate(hopeless_frames, **code | {"snr": code["snr"] - 8})
    return point.edge_updates / seconds / kernel, frames / seconds, point.fer


def waited(python: str, job: str) -> tuple[float, float]:
    """A job of waits.py, with the release that this Python has."""
    environment = {
        name: value for name, value in os.environ.items() if name != "PYTHONPATH" or python == sys.executable
    }
    seconds, answer = subprocess.check_output(
        [python, Path(__file__).with_name("waits.py"), job], env=environment
    ).split()
    return float(seconds), float(answer)


def simulate_seconds(workers: int) -> float:
    return timed(lambda: rs.simulate(DESIGN, density_evolution=False, workers=workers))[1]


def seconds_to_first_frames() -> float:
    """From the start of a new process until the kernel has run its first iterations of the main job."""
    probe = (
        "import os, time; from raptorsim.cli.main import main; from raptorsim.decoder.batch import Batch\n"
        "advance = Batch._advance\n"
        "def first(self, queue, taken, sweeps):\n"
        "    advance(self, queue, taken, 1); os.write(1, b'%f ' % time.time()); os._exit(0)\n"
        "Batch._advance = first\n"
        f"main(['simulate', '--dist', '{DESIGN}'])"
    )
    start = time.time()
    return float(_python(probe).split()[0]) - start


def build_seconds(k: int) -> float:
    return timed(lambda: rs.RaptorCode(k, DESIGN), time.process_time)[1]


def longest_code_bytes() -> float:
    """The peak memory of one worker on a full vector of frames at k = 1,000,000."""
    job = (
        f"import resource, raptorsim as rs; rs.simulate('{DESIGN}', k=10**6, frames=16, workers=1)\n"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    return float(_python(job)) * (1 if sys.platform == "darwin" else 1024)


def analysis_seconds(esn0_db: float) -> float:
    return timed(lambda: rs.analyze(DESIGN, esn0_db, workers=1), time.process_time)[1]


def _python(program: str, environment: dict[str, str] | None = None) -> str:
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"env": os.environ | (environment or {}), "cwd": folder, "text": True}
        return subprocess.check_output([sys.executable, "-c", program], **options)

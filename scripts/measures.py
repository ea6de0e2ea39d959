"""What scripts/benchmark.py times. Rates are edge updates a second on one core, unless they say otherwise."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sparse

import raptorsim as rs
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.dispatch import StopRule
from raptorsim.codec.decoding.effort import Effort
from raptorsim.codec.lt_graph import LtGraph
from raptorsim.codec.ordering import whole_symbols
from raptorsim.link.capacity import capacity
from raptorsim.results.points import rateless_point
from raptorsim.results.store import load_runs

DESIGN, K, RATE = "table1_6db", 9500, 0.5
# The design needs about 6 dB at that rate, so no frame converges here.
HOPELESS_DB = 3.0
ITERATIONS = 100


def timed(job: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return job(), time.perf_counter() - start


def _llrs(bits: Any, esn0_db: float) -> Any:
    qam, n0, random = rs.Modulation("16qam"), 10 ** (-esn0_db / 10), np.random.default_rng(1)
    sent = qam.map(bits)
    return qam.demap(sent + np.sqrt(n0 / 2) * (random.normal(size=(len(sent), 2)) @ [1, 1j]), n0)


def ldpc_run() -> tuple[float, float]:
    """The rate of the `ldpc` package on the same graph, and its seconds for 100 iterations."""
    from ldpc import BpDecoder

    code, count = rs.RaptorCode(K, DESIGN), round(K / RATE)
    precode, lt = (
        code.precode_matrix(),
        LtGraph(code.n, code.distribution.levels, code.inputs, code.seed).rows(0, count),
    )
    blocks = [
        sparse.csr_matrix(
            (np.ones(len(rows.indices), np.uint8), rows.indices, rows.indptr), (len(rows.indptr) - 1, code.n)
        )
        for rows in (precode, lt)
    ]
    matrix = sparse.bmat([[blocks[0], None], [blocks[1], sparse.identity(count, np.uint8)]], "csr", np.uint8)
    scrambler = code.encode(np.zeros(K, np.uint8), count)
    llrs = np.concatenate([np.zeros(code.n), _llrs(scrambler, HOPELESS_DB) * (1 - 2.0 * scrambler)])
    # It decodes syndromes: which of the hard decisions are wrong, given how likely each is to be.
    decoder = BpDecoder(
        matrix,
        error_channel=list(1 / (1 + np.exp(np.abs(llrs)))),
        max_iter=ITERATIONS,
        bp_method="product_sum",
        schedule="parallel",
        input_vector_type="syndrome",
    )
    syndrome = (matrix @ (llrs < 0).astype(np.uint8)) % 2
    _, seconds = timed(lambda: decoder.decode(syndrome))
    if decoder.converge or decoder.iter != ITERATIONS:
        raise RuntimeError("ldpc ended early, so its time is no measure of its rate")
    return (len(precode.indices) + len(lt.indices)) * ITERATIONS / seconds, seconds


def kernel_rate(frames: int = 64, **code: Any) -> float:
    """On frames that do not converge, so that every lane is always busy."""
    code = code or {"dist": DESIGN, "k": K, "rate": RATE, "snr": HOPELESS_DB}
    (point,) = rs.ber(**code, frames=frames, errors=0, iterations=ITERATIONS, workers=1)
    return point.edge_updates / point.decode_seconds


def kernel_rate_for(cpu: str) -> float:
    """With the machine code that numba would make for that CPU."""
    environment = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": "", "PYTHONPATH": str(Path(__file__).parent)}
    return float(_python("import measures; print(measures.kernel_rate(32))", environment))


def single_frame_rate() -> float:
    """All of `decoder()`, `add` and `decode`, on a frame that converges."""
    code = rs.RaptorCode(K, DESIGN)
    llrs = _llrs(code.encode(np.zeros(K, np.uint8), round(K / RATE)), 6.0)

    def decode() -> int:
        decoder = code.decoder()
        decoder.add(llrs)
        return decoder.decode().edge_updates

    decode()
    updates, seconds = timed(lambda: sum(decode() for _ in range(10)))
    return updates / seconds


def whole_run_share(frames: int, esn0_db: float, **code: Any) -> tuple[float, float]:
    """The rate of a whole `ber` run as a share of the kernel's on the same graph, and the run's FER."""
    (point,), seconds = timed(lambda: rs.ber(**code, snr=esn0_db, frames=frames, errors=0, workers=1))
    # As many iterations in all, so that both sides are as likely to meet a slow spell of the machine.
    hopeless_frames = 16 * max(4, round(frames * point.mean_iterations / ITERATIONS / 16))
    return point.edge_updates / seconds / kernel_rate(hopeless_frames, **code, snr=esn0_db - 3), point.fer


def regular_matrix(n: int) -> rs.ParityCheckMatrix:
    return rs.RaptorCode(n // 2, DESIGN, precode=(3, 6)).precode_matrix()


def against_plain_attempts() -> tuple[rs.RatelessPoint, rs.RatelessPoint]:
    """Default `simulate`, and the same frames with 20 iterations at every step from the capacity limit."""
    with tempfile.TemporaryDirectory() as folder:
        (point,) = rs.simulate(DESIGN, density_evolution=False, out=Path(folder, "run.h5"))
        experiment = load_runs(Path(folder, "run.h5"))[0].experiment
    q = experiment.link.bits_per_symbol
    tries = replace(experiment.tries, first_bits=whole_symbols(q * K / capacity(experiment.link), q))
    plain = replace(experiment, tries=tries, effort=Effort(20))
    return point, Campaign(StopRule(point.frames), None, None, None, False).points([plain], rateless_point)[0]


def simulate_seconds(workers: int) -> float:
    return timed(lambda: rs.simulate(DESIGN, density_evolution=False, workers=workers))[1]


def seconds_to_first_frames() -> float:
    """From the start of a new process until the kernel has run its first iterations of the main job."""
    probe = (
        "import os, time; from raptorsim.cli.main import main; from raptorsim.codec.decoding.batch import Batch\n"
        "advance = Batch._advance\n"
        "def first(self, queue, taken, sweeps):\n"
        "    advance(self, queue, taken, 1); os.write(1, b'%f ' % time.time()); os._exit(0)\n"
        "Batch._advance = first\n"
        f"main(['simulate', '--dist', '{DESIGN}'])"
    )
    start = time.time()
    return float(_python(probe).split()[0]) - start


def help_imports_numba() -> bool:
    command = [sys.executable, "-X", "importtime", "-m", "raptorsim", "simulate", "--help"]
    return "numba" in subprocess.run(command, capture_output=True, text=True, check=True).stderr


def build_seconds(k: int) -> float:
    return timed(lambda: rs.RaptorCode(k, DESIGN))[1]


def longest_code_bytes() -> float:
    """The peak memory of one worker on a full vector of frames at k = 1,000,000."""
    job = (
        f"import resource, raptorsim as rs; rs.simulate('{DESIGN}', k=10**6, frames=16, workers=1)\n"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    return float(_python(job)) * (1 if sys.platform == "darwin" else 1024)


def analysis_seconds(esn0_db: float) -> float:
    return timed(lambda: rs.analyze(DESIGN, esn0_db, workers=1))[1]


def _python(program: str, environment: dict[str, str] | None = None) -> str:
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"env": os.environ | (environment or {}), "cwd": folder, "text": True}
        return subprocess.check_output([sys.executable, "-c", program], **options)

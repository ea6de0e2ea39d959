"""Time raptorsim, alone and beside another release.

Timings drift, so each figure is the median of ratios whose two sides were timed one right after the other.
"""

import argparse
import itertools
import platform
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import episodes
import measures as m
import waits
from llvmlite.binding import get_host_cpu_name

import raptorsim as rs

# What was measured, its value and its unit.
Row = tuple[str, float, str]
Rounds = Callable[[Callable[[], float]], float]


def decoder(median: Rounds) -> Iterator[Row]:
    yield "batch decoder, k = 9500", median(m.kernel_rate) / 1e6, "M edge updates/s"
    for name, frames in (("one frame, code.decoder()", None), ("code.decoder(frames=128)", 128)):
        yield name, median(lambda: m.own_chain_rate(frames) / m.kernel_rate()), "x batch decoder"  # noqa: B023
    long = m.RAPTOR | {"k": 10 * m.K}
    yield "cost of an edge, k = 95000", median(lambda: m.kernel_rate() / m.kernel_rate(16, **long)), "x k = 9500"
    short, long = ({"matrix": m.circulant_matrix(k), "snr": -4} for k in (m.K, 10 * m.K))
    for name, rule in (("exact", {}), ("8 bits", waits.MIN_SUM)):
        cost = median(lambda: m.kernel_rate(64, **short, **rule) / m.kernel_rate(16, **long, **rule))  # noqa: B023
        yield f"the same for circulants, {name}", cost, "x k = 9500"


def receivers(median: Rounds) -> Iterator[Row]:
    yield "edge rate, 5G", median(lambda: m.kernel_rate(**m.NR) / m.kernel_rate()), "x Raptor"
    for name, code in (("Raptor", m.RAPTOR), ("5G", m.NR), ("5G, 256-QAM", m.NR | {"modulation": "256qam"})):
        cost = median(lambda: m.frame_rate(**code) / m.frame_rate(**code, demapping="iterative"))  # noqa: B023
        yield f"iteration with demapping, {name}", cost, "x without"
    for name, code in (("(3,6), n = 8000", {"matrix": waits.regular_matrix(8000), "snr": -4}), ("5G", m.NR)):
        for bits in (16, 8):
            gain = median(lambda: m.kernel_rate(128, **code, rule="min-sum", bits=bits) / m.kernel_rate(**code))  # noqa: B023
            yield f"edge rate in {bits} bits, {name}", gain, "x exact"


def analysis(median: Rounds) -> Iterator[Row]:
    m.analysis_seconds(7.0)
    snrs = itertools.count(6.0, 1e-6)  # a new SNR each time, so that nothing comes from a cache
    yield "one Table I efficiency", median(lambda: m.analysis_seconds(next(snrs))), "s"


def link(median: Rounds) -> Iterator[Row]:
    for name, frames, code in (
        ("Raptor, k = 9500", 500, m.RAPTOR | {"snr": 5.98}),
        ("5G, k = 8448", 1000, m.NR | {"snr": 6.08}),
        ("the same, iterative", 1000, m.NR | {"snr": 5.88, "demapping": "iterative"}),
        ("(3,6), n = 1008", 40_000, {"matrix": waits.regular_matrix(1008), "snr": -0.95}),
        ("(3,6), n = 128", 300_000, {"matrix": waits.regular_matrix(128), "snr": 0.2}),
    ):
        runs: list[tuple[float, float, float]] = []

        def share() -> float:
            runs.append(m.whole_run(frames, **code))  # noqa: B023
            return runs[-1][0]  # noqa: B023

        yield f"ber, {name}", median(share), "x kernel rate"
        yield f"  at FER {runs[0][2]:.3f}", statistics.median(run[1] for run in runs), "frames/s"


def shaping(median: Rounds) -> Iterator[Row]:
    """Against a frame of the same code and QAM without a matcher. Both have a FER of about 0.01."""

    def seconds(**options: Any) -> float:
        job = partial(rs.ber, code="nr", iterations=20, row_order="reverse", errors=0, workers=1, **options)
        return waits.timed(lambda: job(frames=4096), time.process_time)[1]

    for symbols, shaped_db, plain_db in ((3000, 5.68, 8.87), (1500, 12.75, 16.38), (1000, 19.14, 22.98)):
        for kind in ("ccdm", "ess"):
            shaped: dict[str, Any] = {"k": 6000, "symbols": symbols, "shaping": kind, "snr": shaped_db}
            (point,) = rs.ber(code="nr", frames=1, **shaped)
            plain = {"k": point.settings["block_k"], "modulation": point.modulation, "snr": plain_db}
            plain["symbols"] = symbols
            rs.ber(code="nr", frames=1, **plain)
            cost = median(lambda: seconds(**shaped) / seconds(**plain))  # noqa: B023
            yield f"a frame with {kind}, {6000 // symbols} bits a symbol", cost, "x a plain one"


def near_ml(median: Rounds) -> Iterator[Row]:
    def ratio(command: Callable[..., Any], osd: int, **job: Any) -> float:
        with_osd, without = (waits.on_one_core(partial(command, **job, osd=own, workers=1))[0] for own in (osd, None))
        return with_osd / without

    short = {"code": "nr", "k": 128, "crc": 16, "rate": 0.5, "modulation": "qpsk", "iterations": 20, "snr": 1.9}
    yield "ber with order 2, k = 128", median(lambda: ratio(rs.ber, 2, **short, frames=40_000, errors=0)), "x without"
    erasures = {"dist": "rfc5053", "k": 10_000, "channel": "bec", "probability": 0.3, "density_evolution": False}
    yield "simulate with ML, k = 10,000", median(lambda: ratio(rs.simulate, 0, **erasures, frames=48)), "x without"


def goodput(_: Rounds) -> Iterator[Row]:
    for name, options in (
        ("wide", {"dist": "wide", "k": 8448}),
        ("wide, 20 iterations", {"dist": "wide", "k": 8448, "iterations": 20}),
        ("olla", {"code": "nr", "sender": "olla"}),
    ):
        share, rate = episodes.episode_cost(**options)
        yield f"episode in the kernels, {name}", share, f"of its time, at {rate:.0f} slots/s"
    yield "memory of 4000 slots", episodes.peak_bytes(4000) / episodes.peak_bytes(400), "x 400 slots"


def scaling(median: Rounds) -> Iterator[Row]:
    yield "two cores", median(lambda: m.simulate_seconds(1) / m.simulate_seconds(2)), "x one"
    yield "warm start to first frames", median(m.seconds_to_first_frames), "s"
    yield "building k = 1,000,000", median(lambda: m.build_seconds(10**6) / m.build_seconds(10**5)), "x k = 100,000"


def memory(_: Rounds) -> Iterator[Row]:
    yield "one worker, k = 1,000,000", m.longest_code_bytes() / 1e9, "GB"


def targets(median: Rounds) -> Iterator[Row]:
    cpus = {"AVX2": "haswell"} if platform.machine() == "x86_64" else {}
    for name, cpu in (cpus | {"generic": "generic"}).items():
        ratio = median(lambda: m.kernel_rate_for(cpu) / m.kernel_rate())  # noqa: B023
        yield f"batch decoder, {name} target", ratio, "x this CPU's"


def against(python: str, job: str, rounds: int) -> Iterator[Row]:
    """The optimiser takes minutes, so it gets one round."""
    pairs = [(m.waited(sys.executable, job), m.waited(python, job)) for _ in range(1 if job == "optimize" else rounds)]
    yield job, statistics.median(ours[0] for ours, _ in pairs), "s"
    answers = f"(answer {pairs[0][0][1]:.4f} against {pairs[0][1][1]:.4f})"
    yield "  speed", statistics.median(theirs[0] / ours[0] for ours, theirs in pairs), f"x the other release {answers}"


_SECTIONS = decoder, receivers, analysis, link, shaping, near_ml, goodput, scaling, memory, targets
SECTIONS = {section.__name__: section for section in _SECTIONS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    known = f"{', '.join(SECTIONS)} and, with --against, {', '.join(waits.JOBS)}"
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {known} (default: all)")
    parser.add_argument("--rounds", type=int, default=3, help="timings of each ratio (default: 3)")
    parser.add_argument("--against", metavar="PYTHON", help="the Python of a venv that has another release")
    options = parser.parse_args()
    offered = [*SECTIONS, *(waits.JOBS if options.against else [])]
    if options.rounds < 1 or not set(options.sections) <= set(offered):
        parser.error(f"rounds must be positive, and the sections are {known}")

    def median(measure: Callable[[], float]) -> float:
        return statistics.median(measure() for _ in range(options.rounds))

    print(f"# raptorsim {rs.__version__} on {get_host_cpu_name()}, medians of {options.rounds}")
    rs.simulate(m.DESIGN, k=100, frames=16, density_evolution=False)  # compiles
    for section in options.sections or offered:
        rows = SECTIONS[section](median) if section in SECTIONS else against(options.against, section, options.rounds)
        for name, value, unit in rows:
            print(f"{name:42} {value:9.4g} {unit}", flush=True)


if __name__ == "__main__":
    main()

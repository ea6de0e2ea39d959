"""Time raptorsim beside the `ldpc` package, which `pip install -e '.[benchmark]'` adds.

Timings drift, so each figure is the median of ratios whose two sides were timed one right after the other.
"""

import argparse
import importlib.util
import itertools
import platform
import statistics
from collections.abc import Callable, Iterator

import measures as m
from llvmlite.binding import get_host_cpu_name

import raptorsim as rs

# What was measured, its value, its unit, and the target as ("at least" or "at most", bound) if there is one.
Row = tuple[str, float, str, tuple[str, float] | None]
Rounds = Callable[[Callable[[], float]], float]


def decoder(median: Rounds) -> Iterator[Row]:
    ours, theirs = [], []

    def ratio() -> float:
        ours.append(m.kernel_rate())
        theirs.append(m.ldpc_run()[0])
        return ours[-1] / theirs[-1]

    yield "batch decoder, k = 9500", median(ratio), "x ldpc", ("at least", 140)
    # A busy neighbour slows ldpc more than it slows us, which flatters the median.
    yield "the same, best round of each", max(ours) / max(theirs), "x ldpc", ("at least", 140)
    yield "batch decoder, best round", max(ours) / 1e6, "M edge updates/s", None
    yield "ldpc product-sum, best round", max(theirs) / 1e6, "M edge updates/s", None
    yield (
        "one frame, code.decoder()",
        median(lambda: m.single_frame_rate() / m.ldpc_run()[0]),
        "x ldpc",
        ("at least", 20),
    )
    long = {"dist": m.DESIGN, "k": 10 * m.K, "rate": m.RATE, "snr": m.HOPELESS_DB}
    cost = median(lambda: m.kernel_rate() / m.kernel_rate(16, **long))
    yield "cost of an edge, k = 95000", cost, "x k = 9500", ("at most", 1.6)


def analysis(median: Rounds) -> Iterator[Row]:
    m.analysis_seconds(7.0)
    snrs = itertools.count(6.0, 1e-6)  # a new SNR each time, so that nothing comes from a cache
    cost = median(lambda: m.analysis_seconds(next(snrs)) / m.ldpc_run()[1])
    yield "one Table I efficiency", cost, "x 100 ldpc iterations", ("at most", 1)


def link(median: Rounds) -> Iterator[Row]:
    raptor = {"dist": m.DESIGN, "k": m.K, "rate": m.RATE}
    for name, frames, esn0_db, code in (
        ("Raptor, k = 9500", 1000, 5.98, raptor),
        ("(3,6) matrix, n = 1008", 40_000, -0.95, {"matrix": m.regular_matrix(1008)}),
        ("(3,6) matrix, n = 128", 300_000, 0.2, {"matrix": m.regular_matrix(128)}),
        ("n = 1008 on 16-QAM", 40_000, 7.45, {"matrix": m.regular_matrix(1008), "modulation": "16qam"}),
    ):
        fer = m.whole_run_share(frames, esn0_db, **code)[1]
        share = median(lambda: m.whole_run_share(frames, esn0_db, **code)[0])  # noqa: B023
        yield f"ber, {name}, FER {fer:.3f}", share, "x kernel rate", ("at least", 0.6)
    tuned, plain = m.against_plain_attempts()
    yield "simulate: edge updates", tuned.edge_updates / plain.edge_updates, "x plain attempts", ("at most", 0.5)
    yield "simulate: efficiency lost", plain.efficiency - tuned.efficiency, "to plain attempts", ("at most", 0.002)


def scaling(median: Rounds) -> Iterator[Row]:
    yield "two cores", median(lambda: m.simulate_seconds(1) / m.simulate_seconds(2)), "x one", ("at least", 1.8)
    yield "warm start to first frames", median(m.seconds_to_first_frames), "s", ("at most", 2)
    yield "--help imports numba", m.help_imports_numba(), "times", ("at most", 0)
    growth = median(lambda: m.build_seconds(10**6) / m.build_seconds(10**5))
    yield "building k = 1,000,000", growth, "x k = 100,000", ("at most", 15)


def memory(_: Rounds) -> Iterator[Row]:
    yield "one worker, k = 1,000,000", m.longest_code_bytes() / 1e9, "GB", ("at most", 2)


def targets(median: Rounds) -> Iterator[Row]:
    cpus = {"AVX2": "haswell"} if platform.machine() == "x86_64" else {}
    for name, cpu in (cpus | {"generic": "generic"}).items():
        ratio = median(lambda: m.kernel_rate_for(cpu) / m.ldpc_run()[0])  # noqa: B023
        yield f"batch decoder, {name} target", ratio, "x ldpc", None


SECTIONS = {section.__name__: section for section in (decoder, analysis, link, scaling, memory, targets)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--rounds", type=int, default=3, help="timings of each ratio (default: 3)")
    options = parser.parse_args()
    if options.rounds < 1 or not set(options.sections) <= set(SECTIONS):
        parser.error(f"rounds must be positive, and the sections are {', '.join(SECTIONS)}")
    if importlib.util.find_spec("ldpc") is None:
        parser.error("the peer is missing: pip install ldpc")

    def median(measure: Callable[[], float]) -> float:
        return statistics.median(measure() for _ in range(options.rounds))

    print(f"# raptorsim {rs.__version__} on {get_host_cpu_name()}, medians of {options.rounds}")
    rs.simulate(m.DESIGN, k=100, frames=16, density_evolution=False)  # compiles
    for section in options.sections or SECTIONS:
        for name, value, unit, target in SECTIONS[section](median):
            verdict = ""
            if target:
                met = value >= target[1] if target[0] == "at least" else value <= target[1]
                verdict = f"{target[0]} {target[1]}: {'met' if met else 'MISSED'}"
            print(f"{name:42} {value:9.4g} {unit:22} {verdict}".rstrip(), flush=True)


if __name__ == "__main__":
    main()

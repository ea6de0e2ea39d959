"""The table of docs/goodput.md, from the study results/goodput.toml, which is run first if it has to be.

All senders meet the same episodes, so intervals of ratios come from drawing those episodes again, alike for all.
"""

import sys

import numpy as np
from scipy import stats

import raptorsim as rs

SENDERS = ("olla", "5g", "wide", "prompt")
GROUPS = ("flat", "selective", "bursts")
DRAWS = 4000


def goodputs(point: rs.GoodputPoint, case: int) -> np.ndarray:
    """That of all its episodes, and then that of each draw."""
    episodes, settings = point.runs[0].tally.records, point.settings
    count = len(episodes)
    drawn = np.vstack([np.arange(count), np.random.default_rng(case).integers(0, count, (DRAWS, count))])
    symbols = settings["slot_symbols"] * episodes["slots"] + settings["grant_symbols"] * episodes["grants"]
    return episodes["delivered_bits"][drawn].sum(axis=1) / symbols[drawn].sum(axis=1)


def lead(ours: list[rs.GoodputPoint], theirs: list[rs.GoodputPoint]) -> str:
    """The geometric mean of their ratios. Cases at one SNR share their random numbers, and so their draws."""
    cases = [round(point.esn0_db) for point in ours]
    logs = np.mean([np.log(goodputs(a, c) / goodputs(b, c)) for a, b, c in zip(ours, theirs, cases, strict=True)], 0)
    count = ours[0].frames
    margin = stats.t.ppf(0.975, count - 1) * logs[1:].std() * np.sqrt(count / (count - 1))
    return f"{np.expm1(logs[0]):+.1%} ± {np.exp(logs[0]) * margin:.1%}"


def case_of(point: rs.GoodputPoint) -> str:
    s = point.settings
    words = ["TDL-C" if s["delay_spread"] else "flat", f"{point.esn0_db:g} dB", f"{s['doppler']:g} Hz"]
    return ", ".join(words + ["interference"] * any(s["interference"]) + ["large"] * (s["slot_symbols"] > 1800))


def main() -> None:
    runs = rs.run(sys.argv[1], progress=True).points
    usual = {name: [point for group in GROUPS for point in runs[f"{name}-{group}"]] for name in SENDERS}
    large = {name: runs[f"{name}-large"] for name in SENDERS if f"{name}-large" in runs}
    for points in (usual, large):
        print("| case |", " | ".join(points), "|")
        for row in zip(*points.values(), strict=True):
            print(f"| {case_of(row[0])} |", *(f"{p.shannon_efficiency:.3f} ({p.mean_delay:.1f}) |" for p in row))
        for field in ("shannon_efficiency", "mean_delay", "delay_95", "lost", "edge_updates_per_bit"):
            print(
                f"| mean {field} |", *(f"{np.mean([getattr(p, field) for p in own]):.4g} |" for own in points.values())
            )
        print("| over olla |", *(f"{lead(own, points['olla'])} |" for own in points.values()), end="\n\n")
    for point in runs["wide1024-selective"]:
        print(f"wide1024, {case_of(point)}: {point.shannon_efficiency:.3f} ({point.mean_delay:.1f})")
    print("wide over 5g:", lead(usual["wide"], usual["5g"]))
    for group in GROUPS:
        print(
            f"{group}, over olla:",
            *(f"{name} {lead(runs[f'{name}-{group}'], runs[f'olla-{group}'])};" for name in SENDERS[1:]),
        )


if __name__ == "__main__":
    main()

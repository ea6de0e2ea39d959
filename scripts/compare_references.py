"""Overlay our FER curves on AFF3CT's reference curves, and test each pair of points for a difference.

FOLDER holds the matrices and curves.json: a list of {"matrix", "schedule", "iterations", "points"}, where a
point has "ebn0_db", "frames" and "frame_errors". Points below an FER of 1e-3 are left out unless asked for.
"""

import argparse
import json
from pathlib import Path

from scipy.stats import fisher_exact

import raptorsim as rs
from raptorsim.report.charts import EBN0
from raptorsim.report.figure import bars, colour, figure, line, marker
from raptorsim.report.text import as_csv
from raptorsim.results.intervals import binomial_interval
from raptorsim.system.files import write_atomically


def compare(folder: Path, out: Path, lowest_fer: float, errors: int) -> None:
    rows = []
    with figure(out / "references.png", width=6.5) as (axes,):
        for index, curve in enumerate(json.loads((folder / "curves.json").read_text())):
            theirs = [point for point in curve["points"] if point["frame_errors"] >= lowest_fer * point["frames"]]
            x, options = (
                [point["ebn0_db"] for point in theirs],
                {name: curve[name] for name in ("schedule", "iterations")},
            )
            ours = rs.ber(
                matrix=folder / curve["matrix"], ebn0=x, errors=errors, frames=10**9, progress=True, **options
            )
            label = f"{ours[0].name}, {curve['schedule']}"
            line(axes, x, [point.fer for point in ours], label, color=colour(index))
            counts = [(point["frame_errors"], point["frames"]) for point in theirs]
            line(axes, x, [a / b for a, b in counts], color=colour(index), marker=marker(index), linestyle="")
            bars(axes, x, [binomial_interval(*pair) for pair in counts], colour(index))
            for point, (failed, frames) in zip(ours, counts, strict=True):
                test = fisher_exact(
                    [[failed, frames - failed], [point.frame_errors, point.frames - point.frame_errors]]
                )
                row = {"curve": label, "ebn0_db": point.ebn0_db, "aff3ct_fer": failed / frames}
                rows.append(row | {"our_fer": point.fer, "p_value": float(test.pvalue)})
        line(axes, [], [], "AFF3CT, with 95% interval (lines: raptorsim)", color="grey", marker="o", linestyle="")
        axes.set(yscale="log", xlabel=EBN0, ylabel="FER")
    text = as_csv(rows, digits=3)
    write_atomically(out / "references.csv", f"{text}\n".encode())
    print(f"{text}\n# smallest p-value of {len(rows)} points: {min(row['p_value'] for row in rows):.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--out", type=Path, default=Path("results"), help="folder (default: results)")
    parser.add_argument("--lowest-fer", type=float, default=1e-3, help="(default: 1e-3)")
    parser.add_argument("--errors", type=int, default=400, help="frame errors of our points (default: 400)")
    options = parser.parse_args()
    try:
        compare(options.folder, options.out, options.lowest_fer, options.errors)
    except (rs.InputError, rs.RunError, OSError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()

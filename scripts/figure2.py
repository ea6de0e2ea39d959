"""Draw the paper's Figure 2 by density evolution, which a study file cannot run."""

import argparse
from pathlib import Path
from typing import Any

import raptorsim as rs
from raptorsim.report.charts import ESN0
from raptorsim.report.figure import colour, figure, line, marker
from raptorsim.report.text import as_csv
from raptorsim.system.files import write_atomically

DESIGN_SNRS = (4, 6, 8, 10)
ENSEMBLES = Path(__file__).parents[1] / "results" / "ensembles"
OWN = {
    "opt_*db, each at its SNR": [f"opt_{snr}db" for snr in DESIGN_SNRS],
    "id_*db_k9500 with iterative demapping, each at its SNR": [f"id_{snr}db_k9500" for snr in (0, 2, *DESIGN_SNRS)],
}
REFERENCES = {"ref_bicm": "our BICM design, (3,30) precode", "ref_bpsk": "our BPSK design, (3,60) precode"}


def figure2(out: Path) -> None:
    rows, title = [], "Raptor designs on 16-QAM and AWGN, infinite k"
    with figure(out / "figure2.png", width=7.5, title=title) as (axes,):
        designs = {f"table1_{snr}db": f"Table I, {snr} dB" for snr in DESIGN_SNRS} | REFERENCES
        for index, (name, label) in enumerate(designs.items()):
            points = rs.analyze(name, "0:1:14", modulation="16qam")
            x, y = [point.esn0_db for point in points], [point.efficiency for point in points]
            line(
                axes,
                x,
                y,
                label,
                color=colour(index),
                marker=marker(index),
                linestyle="--" if name in REFERENCES else "-",
            )
            rows += [{"design": name, "esn0_db": db, "efficiency": value} for db, value in zip(x, y, strict=True)]
        for index, (label, presets) in enumerate(OWN.items(), len(designs)):
            own = [(name, rs.analyze(name)[0]) for name in presets]
            style: dict[str, Any] = {"color": "black", "marker": marker(index), "linestyle": ":", "fillstyle": "none"}
            line(axes, [p.esn0_db for _, p in own], [p.efficiency for _, p in own], label, **style, markersize=6)
            rows += [{"design": name, "esn0_db": p.esn0_db, "efficiency": p.efficiency} for name, p in own]
        caps = [point.efficiency_cap for point in points]
        line(axes, x, caps, "cap of parallel independent decoding", color="grey", linestyle=":")
        rows += [{"design": "cap", "esn0_db": db, "efficiency": cap} for db, cap in zip(x, caps, strict=True)]
        for path in sorted(ENSEMBLES.glob("*.json")):
            (fixed,) = rs.analyze(ensemble=path, modulation="16qam")
            style = {"color": "black", "marker": "*", "markersize": 7, "linestyle": ""}
            line(axes, fixed.threshold_esn0_db, fixed.efficiency, "our fixed-rate multi-edge LDPC ensembles", **style)
            rows.append({"design": path.stem, "esn0_db": fixed.threshold_esn0_db, "efficiency": fixed.efficiency})
        axes.set(xlabel=ESN0, ylabel="efficiency by density evolution")
    write_atomically(out / "figure2.csv", f"{as_csv(rows, digits=4)}\n".encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results"), help="folder (default: results)")
    try:
        figure2(parser.parse_args().out)
    except (rs.InputError, rs.RunError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()

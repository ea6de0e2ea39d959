"""Run the universal presets beside the 5G code on 16-QAM, and draw the README's figure.

Both get the same k, CRC, receiver, effort and stop rule, on seeds that no design saw. Runs are saved in
results/runs, so a second call resumes them, or only redraws.
"""

import argparse
from pathlib import Path
from typing import Any

import raptorsim as rs
from raptorsim.report.figure import bars, colour, figure, line, marker
from raptorsim.report.plot import ESN0
from raptorsim.report.text import as_csv
from raptorsim.system.files import write_atomically

SNRS = range(2, 13)
# Each message length, and its frames at an SNR.
FRAMES = {8448: 512, 1024: 2048, 256: 4096}
CRC = 16
SCREENING_SEED, SEED = 2000, 1000
# The first transmission's rate as a share of capacity. 5G gets the best of these, or no interleaver.
MATCHES = (0.85, 0.92, 0.97)
LABELS = {"ours": "raptorsim: one stream", "nr": "5G: one stream", "matched": "5G: interleaver matched to each SNR"}


def run(out: Path, k: int, snr: float, frames: int, seed: int = SEED, **code: Any) -> rs.RatelessPoint:
    receiver: dict[str, Any] = {"modulation": "16qam", "demapping": "iterative", "crc": CRC, "density_evolution": False}
    path = out / "runs" / f"versus_5g_k{k}.h5"
    return rs.simulate(
        snr=snr, k=k, frames=frames, seed=seed, code_seed=seed, out=path, progress=True, **receiver, **code
    )[0]


def matched(out: Path, k: int, snr: float, frames: int) -> rs.RatelessPoint:
    """A sender that knows the SNR. Its interleaver is chosen on frames of its own."""
    capacity, code = rs.Modulation("16qam").capacity(snr) / 4, "nr-bg1" if k > 3840 else "nr-bg2"

    def screened(rate: float | None) -> float:
        return run(out, k, snr, max(32, frames), SCREENING_SEED, code=code, first_rate=rate).efficiency

    best = max([None, *(round(share * capacity, 3) for share in MATCHES)], key=screened)
    return run(out, k, snr, frames, code=code, first_rate=best)


def curves(out: Path, k: int, frames: int) -> dict[str, list[rs.RatelessPoint]]:
    return {
        "ours": [run(out, k, snr, frames, dist=f"universal_k{k}") for snr in SNRS],
        "nr": [run(out, k, snr, frames, code="nr") for snr in SNRS[::2]],
        "matched": [matched(out, k, snr, frames) for snr in SNRS[::2]],
    }


def work(point: rs.RatelessPoint) -> float:
    """Edge updates for a message bit, over all attempts."""
    return point.edge_updates / point.frames / point.message_bits


def draw(results: dict[int, dict[str, list[rs.RatelessPoint]]], path: Path) -> None:
    title = f"16-QAM on AWGN, iterative demapping, {CRC}-bit CRC; bars are 95% intervals"
    with figure(path, 2 * len(results), title=title, rows=2) as panels:
        for (k, codes), above, below in zip(results.items(), panels, panels[len(results) :], strict=False):
            for index, (name, points) in enumerate(codes.items()):
                x = [point.esn0_db for point in points]
                style = {
                    "color": colour(index),
                    "marker": marker(index),
                    "linestyle": "--" if name == "matched" else "-",
                }
                line(above, x, [point.efficiency for point in points], LABELS[name], **style)
                bars(above, x, [point.efficiency_ci for point in points], colour(index))
                line(below, x, list(map(work, points)), **style)
            above.set(title=f"k = {k}", ylabel="efficiency")
            below.set(xlabel=ESN0, ylabel="edge updates a message bit", ylim=(0, None))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results"), help="folder (default: results)")
    parser.add_argument("--share", type=float, default=1, help="of the usual number of frames (default: 1)")
    options = parser.parse_args()
    try:
        results = {k: curves(options.out, k, max(2, round(frames * options.share))) for k, frames in FRAMES.items()}
        draw(results, options.out / "versus_5g.png")
    except (rs.InputError, rs.RunError) as error:
        parser.exit(2, f"{error}\n")
    columns = ("k", "esn0_db", "frames", "failures", "undetected", "efficiency", "efficiency_ci")
    rows = [
        {"code": name, **{column: getattr(point, column) for column in columns}}
        | {"first_rate": point.settings.get("first_rate"), "edge_updates_per_bit": round(work(point))}
        for codes in results.values()
        for name, points in codes.items()
        for point in points
    ]
    write_atomically(options.out / "versus_5g.csv", f"{as_csv(rows, digits=4)}\n".encode())
    print(as_csv(rows, digits=4))


if __name__ == "__main__":
    main()

"""The decoding tunnel of density evolution as an EXIT chart."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

import numpy as np

from raptorsim.analysis.points import AnalysisPoint
from raptorsim.errors import InputError
from raptorsim.report.analysis_tables import setting_text
from raptorsim.report.figure import colour, figure, line


def plot_tunnel(points: Sequence[AnalysisPoint], out: str | Path) -> None:
    """Draw the points of `analyze(..., tunnel=True)` into a .png, .pdf or .svg file.

    The curves are those that the true densities follow, with no Gaussian assumption. At a threshold they all but
    touch, so a second panel shows the gap between them, which is what one iteration gains.
    """
    tunnels = [getattr(point, "tunnel", None) for point in points]
    if not tunnels or None in tunnels:
        raise InputError("there is no tunnel to draw: give the points of analyze(..., tunnel=True)")
    title = "; ".join(_subjects(points)) + (f", {setting_text(points[0])}" if len(points) == 1 else "")
    with figure(out, panels=2, title=fill(title, 110)) as (chart, gap):
        for number, (point, tunnel) in enumerate(zip(points, tunnels, strict=True)):
            assert tunnel is not None
            from_bits, from_checks = np.array(tunnel)
            before = np.append(0, from_checks[:-1])
            label, shade = f"{setting_text(point)}, rate {point.rate:.4f}", colour(number)
            if len(_subjects(points)) > 1:
                label = f"{point.code}, {point.link}, {label}"
            line(chart, before, from_bits, f"bits: {label}", color=shade)
            line(chart, from_checks, from_bits, f"checks: {label}", color=shade, linestyle="--")
            gaining = np.diff(from_bits) > 0
            line(gap, from_bits[:-1][gaining], np.diff(from_bits)[gaining], color=shade)
        chart.set(
            xlabel="information from checks to bits", ylabel="information from bits to checks", xlim=0, ylim=(0, 1)
        )
        gap.set(xlabel="information from bits to checks", ylabel="its gain in one iteration", xlim=(0, 1), yscale="log")


def _subjects(points: Sequence[AnalysisPoint]) -> list[str]:
    return list(dict.fromkeys(f"{point.code}, {point.link}" for point in points))

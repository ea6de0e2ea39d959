"""A constellation as people see it: its name, and its points with their labels."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.errors import InputError
from raptorsim.formats.loading import load_distribution, preset_names
from raptorsim.link.constellation import Constellation
from raptorsim.report.figure import colour, figure
from raptorsim.results.run import Run

# About the side of the panel in points, and the width of a digit as a share of the font's size.
_SIDE, _DIGIT = 170, 0.65


def modulation_in(run: Run) -> str:
    """Its name; or for points that a design brings, the design's."""
    sent, design = run.experiment.link.modulation, getattr(run.experiment.code, "design", None)
    if not sent.name.startswith("custom"):
        return sent.name
    # A design that was read from a results file has lost its points, but its command then gave no others.
    is_own = design and (design.modulation == sent or "modulation" not in run.notes.get("options", ["modulation"]))
    owner = run.experiment.code.name if is_own else _presets().get(sent)
    return f"{owner}'s {len(sent.points)} points" if owner else sent.name


@cache
def _presets() -> dict[Constellation, str]:
    return {load_distribution(name).constellation: name for name in preset_names()}


def plot_constellation(constellation: str | Constellation, path: str | Path | None = None, ax: Any = None) -> None:
    """Draw each point under its label, first bit first, into a .png, .pdf or .svg file or on matplotlib's axes `ax`.

    Labels shrink to fit, so those of over 256 points are best read in a .pdf. A point's area shows its probability.
    """
    if (path is None) == (ax is None):
        raise InputError("give either a file to draw into, or ax")
    if path is None:
        _draw(ax, Constellation.of(constellation))
    else:
        with figure(path) as (axes,):
            _draw(axes, Constellation.of(constellation))


def _draw(axes: Any, constellation: Constellation) -> None:
    points, bits = constellation.points, constellation.bits_per_symbol
    places, shares = np.unique(points.round(9)), constellation.probabilities
    gap = float(np.quantile([np.partition(np.abs(places - place), 1)[1] for place in places], 0.2))
    reach = np.abs(points.view(float)).max() + min(0.7 * gap, 0.4)
    width = bits if bits <= 5 else -(-bits // 2)  # long labels take two lines
    size = min(8.0, max(1.0, 0.8 * _SIDE * gap / (2 * reach) / (_DIGIT * width)))
    areas = size**2 / 6 * (1 if shares is None else 4 * shares / shares.max())
    axes.scatter(points.real, points.imag, s=areas, color=colour(0), linewidths=0)
    style = {"textcoords": "offset points", "ha": "center", "va": "bottom", "fontsize": size, "linespacing": 0.9}
    for number, point in enumerate(points):
        label = f"{number:0{bits}b}"
        # The labels of points that coincide stand above each other.
        height = size / 4 + size * -(-bits // width) * np.count_nonzero(np.abs(points[:number] - point) < 1e-9)
        axes.annotate(f"{label[:width]}\n{label[width:]}".strip(), (point.real, point.imag), (0, height), **style)
    limits = (-reach, reach)
    axes.set(title=constellation.name, xlabel="in-phase", ylabel="quadrature", xlim=limits, ylim=limits, aspect="equal")

"""A constellation with its labels."""

from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.errors import InputError
from raptorsim.link.constellation import Constellation
from raptorsim.report.figure import colour, figure

# About the side of the panel in points, and the width of a digit as a share of the font's size.
_SIDE, _DIGIT = 170, 0.65


def plot_constellation(constellation: str | Constellation, path: str | Path | None = None, ax: Any = None) -> None:
    """Draw each point under its label, first bit first, into a .png, .pdf or .svg file or on matplotlib's axes `ax`.

    Labels shrink to fit, so those of over 256 points are best read in a .pdf.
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
    gap = float(np.quantile([np.partition(np.abs(points - point), 1)[1] for point in points], 0.2))
    reach = np.abs(points.view(float)).max() + min(0.7 * gap, 0.4)
    width = bits if bits <= 5 else -(-bits // 2)  # long labels take two lines
    size = min(8.0, max(1.0, 0.8 * _SIDE * gap / (2 * reach) / (_DIGIT * width)))
    axes.scatter(points.real, points.imag, s=size**2 / 6, color=colour(0), linewidths=0)
    style = {"textcoords": "offset points", "ha": "center", "va": "bottom", "fontsize": size, "linespacing": 0.9}
    for number, point in enumerate(points):
        label = f"{number:0{bits}b}"
        axes.annotate(f"{label[:width]}\n{label[width:]}".strip(), (point.real, point.imag), (0, size / 4), **style)
    limits = (-reach, reach)
    axes.set(title=constellation.name, xlabel="in-phase", ylabel="quadrature", xlim=limits, ylim=limits, aspect="equal")

"""The look of every figure, and how it reaches its file."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from raptorsim.errors import InputError
from raptorsim.system.files import check_writable, write_atomically

_FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers do the same in grey print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>PX*h"
_STYLE: Any = {
    "font.size": 9,
    "legend.fontsize": 8,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "errorbar.capsize": 2,
    "savefig.dpi": 200,
    "text.usetex": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",
    "svg.hashsalt": "raptorsim",
}


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def check_figure_path(path: str | Path) -> str:
    """The file's format."""
    if (kind := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"a figure's name must end in .png, .pdf or .svg, not {Path(path).name!r}")
    check_writable(path)
    return kind


@contextmanager
def figure(
    path: str | Path, panels: int = 1, width: float = 5.2, title: str = "", rows: int = 1
) -> Iterator[list[Any]]:
    """Axes side by side in `rows`, saved on leaving under one legend of all that has a label."""
    kind = check_figure_path(path)
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing = Figure(figsize=(max(width, 3.6 * panels / rows), 3.2), layout="constrained")
        axes = [drawing.add_subplot(rows, panels // rows, number + 1) for number in range(panels)]
        if title:
            drawing.suptitle(title, fontsize=9, parse_math=False)
        yield axes
        # Entries that only explain a style come after the curves.
        artists = sorted((artist for panel in axes for artist in panel.lines), key=lambda a: a.get_color() == "grey")
        entries = {gid: artist for artist in artists if (gid := artist.get_gid())}
        columns = max(1, min(3, int(13 * drawing.get_figwidth() / (max(map(len, entries), default=0) * 0.8 + 6))))
        drawing.set_figheight(0.6 + 2.6 * rows + 0.17 * -(-len(entries) // columns))
        legend = drawing.legend(
            entries.values(), ["-"] * len(entries), loc="outside lower center", ncols=columns, frameon=False
        )
        # Set afterwards, a name's leading underscore hides nothing and its dollars start no formula.
        for text, (label, artist) in zip(legend.get_texts(), entries.items(), strict=True):
            text.set(text=label, parse_math=False)
            artist.set_gid(None)
        image = io.BytesIO()
        undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
        drawing.savefig(image, format=kind, metadata=undated, bbox_inches="tight")
    write_atomically(path, image.getvalue())


def line(axes: Any, x: Any, y: Any, label: str | None = None, **style: Any) -> None:
    """A curve, with an entry in the legend if it has a label."""
    axes.plot(x, y, gid=label, **style)


def bars(axes: Any, x: Any, intervals: Any, shade: str) -> None:
    """Intervals as vertical bars with caps."""
    low, high = zip(*intervals, strict=True)
    axes.errorbar(x, low, yerr=[[0] * len(low), [b - a for a, b in intervals]], fmt="none", color=shade, linewidth=0.8)

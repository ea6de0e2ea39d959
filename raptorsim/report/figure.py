"""The look of every figure, and how it reaches its file."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from raptorsim.arguments.values import shown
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
STYLES = {
    "screen": _STYLE,
    "column": _STYLE | {"font.size": 8, "legend.fontsize": 7, "lines.linewidth": 1.0, "savefig.dpi": 600},
}
STYLES["column"] |= {"font.family": "STIXGeneral", "mathtext.fontset": "stix", "errorbar.capsize": 1.5}
# Inches, as in the IEEE's journals.
_COLUMN_WIDTH = 3.5
_DASHES = ("-", (0, (4, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (1.5, 1)), (0, (8, 2)))
_MOST_ENTRIES = 60


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def dashes(index: int) -> Any:
    return _DASHES[index % len(_DASHES)]


def check_text(what: str, text: Any) -> str:
    """A user's title or label, in which dollars enclose a formula."""
    from matplotlib.cbook import is_math_text
    from matplotlib.mathtext import MathTextParser

    try:
        for part in filter(is_math_text, str(text).splitlines()):
            MathTextParser("path").parse(part)
    except ValueError:
        raise InputError(f"{what} has a formula that matplotlib cannot set: {shown(text)}") from None
    return str(text)


def check_figure_path(path: str | Path) -> str:
    """The file's format."""
    if (kind := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"a figure's name must end in .png, .pdf or .svg, not {Path(path).name!r}")
    check_writable(path)
    return kind


@contextmanager
def figure(
    path: str | Path | None, panels: int = 1, width: float = 5.2, title: str = "", rows: int = 1, style: str = "screen"
) -> Iterator[list[Any]]:
    """Axes side by side in `rows`, saved on leaving under one legend of all that has a label."""
    if path is not None:
        check_figure_path(path)
    import matplotlib

    from raptorsim.report.drawing import Drawing

    across, is_column = -(-panels // rows), style == "column"
    width = _COLUMN_WIDTH * across if is_column else max(width, 3.6 * across)
    with matplotlib.rc_context(STYLES[style]):
        drawing = Drawing(figsize=(width, 3.2), layout="constrained")
        drawing.style = STYLES[style]
        axes = [drawing.add_subplot(rows, across, number + 1) for number in range(panels)]
        if title:
            drawing.suptitle(_wrapped(title, 16 * width), fontsize="medium")
        yield axes
        for panel in axes:
            panel.set_title(_wrapped(panel.get_title(), 14 * width / across), fontsize="medium")
        labels, room = _entries(axes), (20 if is_column else 16) * width
        columns = max(1, min(4, int(room / (max(map(len, labels), default=0) + 9))))
        options = {"loc": "outside lower center", "frameon": False, "handlelength": 3, "columnspacing": 1.2}
        lines = legend(drawing, axes, room - 8, ncols=columns, **options) / columns
        drawing.set_figheight((0.45 + 2.1 * rows + 0.14 * lines) if is_column else (0.65 + 2.7 * rows + 0.17 * lines))
    if path is not None:
        save(drawing, path)


def save(drawing: Any, path: str | Path) -> None:
    kind, image = check_figure_path(path), io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing.figure.savefig(image, format=kind, metadata=undated)
    write_atomically(path, image.getvalue())


def legend(owner: Any, axes: Sequence[Any], longest: float = 80, **options: Any) -> int:
    """On a figure or a pair of axes, for the lines of all `axes`. Gives the lines of text."""
    if not (entries := _entries(axes)) or len(entries) > _MOST_ENTRIES:
        return 0
    texts = owner.legend(entries.values(), ["-"] * len(entries), **options).get_texts()
    # Set afterwards, a name's leading underscore hides nothing and its dollars start no formula.
    for text, label in zip(texts, entries, strict=True):
        text.set(text=_wrapped(label, longest), parse_math=isinstance(label, Formula))
    return sum(1 + text.get_text().count("\n") for text in texts)


class Formula(str):
    """A label that a user has chosen, as opposed to a code's name. It has passed `check_text`."""


def _entries(axes: Sequence[Any]) -> dict[str, Any]:
    """Entries that only explain a style come after the curves."""
    artists = [artist for panel in axes for artist in panel.lines if not artist.get_label().startswith("_child")]
    artists.sort(key=lambda artist: not len(artist.get_xdata()) and not hasattr(artist, "is_measured"))
    return {
        getattr(artist, "entry", artist.get_label()): artist for artist in artists if artist.get_label() != "_nolegend_"
    }


def _wrapped(text: str, width: float) -> str:
    return text if "$" in text or "\n" in text else textwrap.fill(text, int(width))


def line(axes: Any, x: Any, y: Any, label: str | None = None, **style: Any) -> Any:
    """A curve, with an entry in the legend if it has a label."""
    (artist,) = axes.plot(x, y, label=label or "_nolegend_", **style)
    artist.entry = label
    return artist


def bars(axes: Any, places: Any, intervals: Any, shade: str, across: bool = False) -> None:
    """Intervals as bars with caps: upright at these x, or `across` at these y."""
    low, high = (list(end) for end in zip(*intervals, strict=True))
    sizes = [[0] * len(low), [b - a for a, b in zip(low, high, strict=True)]]
    where = {"x": low, "y": places, "xerr": sizes} if across else {"x": places, "y": low, "yerr": sizes}
    axes.errorbar(**where, fmt="none", color=shade, linewidth=0.8, capthick=0.8)

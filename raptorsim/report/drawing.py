"""A matplotlib figure that keeps its style. Importing matplotlib is slow, so only `figure` imports this."""

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure


class Drawing(Figure):
    style: Any = None
    has_one_legend = True

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(self.style):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """For a notebook that has not imported pyplot."""
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()

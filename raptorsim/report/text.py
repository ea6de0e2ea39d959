"""Plain-text tables and CSV."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple


class Column(NamedTuple):
    """`cell` gives a row's value, which is shown in the format `spec`. None is shown as a dash."""

    title: str
    cell: Callable[[Any], Any]
    spec: str = ""
    width: int = 0

    def text(self, row: Any) -> str:
        value = self.cell(row)
        if isinstance(value, tuple):
            return "[" + ", ".join("-" if part is None else format(part, self.spec) for part in value) + "]"
        return "-" if value is None else format(value, self.spec)


def table(columns: Sequence[Column], rows: Iterable[Any]) -> str:
    cells = [
        [column.title for column in columns],
        *([column.text(row) for column in columns] for row in rows),
    ]
    widths = [max(column.width, *(len(line[i]) for line in cells)) for i, column in enumerate(columns)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in cells)


def as_csv(records: Sequence[dict[str, Any]], digits: int | None = None) -> str:
    """Intervals become two columns, and nested values one each. `digits` rounds to that many significant ones."""
    rows = [dict(_flattened("", record)) for record in records]
    if digits:
        rows = [{name: f"{v:.{digits}g}" if isinstance(v, float) else v for name, v in row.items()} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().rstrip("\n")


def _flattened(name: str, value: Any) -> Iterable[tuple[str, Any]]:
    if isinstance(value, dict) and name != "settings_precode":
        for key, inner in value.items():
            yield from _flattened(f"{name}_{key}" if name else key, inner)
    elif name.endswith("_ci"):
        yield from zip((f"{name}_low", f"{name}_high"), value, strict=True)
    elif isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        yield name, "'" + value  # a spreadsheet would run it as a formula
    else:
        yield name, value

"""How a result shows itself: as JSON, as a row of a pandas DataFrame, and in a notebook."""

import html
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, ClassVar, TypeVar, get_origin

_Value = TypeVar("_Value")
# A field that is no plain value, and so no column of `to_pandas`.
Nested = Annotated[_Value, "no column"]


def optional() -> Any:
    """Left out of the JSON where it does not apply."""
    return field(default=None, metadata={"json": "if given"})


def unlisted() -> Any:
    """Left out of the JSON and of comparisons."""
    return field(default=None, compare=False, repr=False, metadata={"json": "never"})


def column(default: Any = None) -> Any:
    """For pandas: an end of an interval, if named as `fer_ci_low` is, or else the setting of that name."""
    return field(repr=False, compare=False, default=default, metadata={"json": "never", "column": True})


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """A subclass is declared as this one is, with `eq=False`, and has `settings`. Equal JSON makes equal records."""

    # The columns of a notebook's table.
    shown: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for item in fields(type(self)):
            interval, _, end = (name := item.name).rpartition("_")
            if item.metadata.get("column") and interval.endswith("_ci"):
                vars(self)[name] = (getattr(self, interval) or (None, None))[end == "high"]
            elif item.metadata.get("column"):
                value = vars(self)["settings"].get(name, item.default)
                vars(self)[name] = "/".join(map(str, value)) if isinstance(value, list) else value

    def to_json(self) -> dict[str, Any]:
        """The point as `--json` prints it."""
        content = {}
        for item in fields(self):
            rule, value = item.metadata.get("json"), getattr(self, name := item.name)
            if rule != "never" and (value is not None or rule is None):
                content[name] = list(value) if isinstance(value, tuple) else value
        return content

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_json() == other.to_json()

    def _repr_html_(self) -> str | None:
        return Points([self])._repr_html_()


Result = TypeVar("Result", bound=Record)


class Points(list[Result]):
    """A list that a notebook shows as a table."""

    def __add__(self, other: Any) -> Any:
        return Points(super().__add__(other))

    def __getitem__(self, index: Any) -> Any:
        return Points(super().__getitem__(index)) if isinstance(index, slice) else super().__getitem__(index)

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with a row for each point, and only plain columns."""
        import pandas

        plain = ((point, [item for item in fields(point) if get_origin(item.type) is not Annotated]) for point in self)
        return pandas.DataFrame([{item.name: getattr(point, item.name) for item in items} for point, items in plain])

    def _repr_html_(self) -> str | None:
        if not self or not all(isinstance(point, Record) for point in self):
            return None
        tables = []
        for kind in dict.fromkeys(type(point) for point in self):
            own = [point for point in self if type(point) is kind]
            names = [name for name in kind.shown if any(getattr(point, name) is not None for point in own)]
            rows = ["".join(f"<th>{name}</th>" for name in names)]
            rows += ["".join(f"<td>{html.escape(_text(getattr(p, name)))}</td>" for name in names) for p in own]
            tables.append("<table>\n" + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>")
        return "\n".join(tables)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return " to ".join(map(_text, value))
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

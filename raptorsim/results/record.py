"""How a result shows itself: as JSON, as a row of a pandas DataFrame, and in a notebook."""

import html
import inspect
from dataclasses import Field, dataclass, field, fields
from typing import Annotated, Any, ClassVar, TypeVar, get_origin

_Value = TypeVar("_Value")
# A field that is no plain value, and so no column.
Nested = Annotated[_Value, "no column"]
# From pandas' call of `asdict` down to the fields.
_CALLS_BELOW_PANDAS = 5


class _FieldsByReader:
    """pandas makes a row of `asdict(point)`, and has no hook for another. So it alone is shown other fields.

    Where it is not recognised, it only gets nested values as columns too.
    """

    def __init__(self, every: dict[str, Field[Any]]) -> None:
        self._every = every
        self._own = {name: item for name, item in every.items() if not item.metadata.get("column")}
        self._flat = {name: item for name, item in every.items() if get_origin(item.type) is not Annotated}

    def __get__(self, point: object, kind: type) -> dict[str, Field[Any]]:
        caller = inspect.currentframe()
        for _ in range(_CALLS_BELOW_PANDAS):
            if (caller := caller and caller.f_back) and caller.f_code.co_name == "dataclasses_to_dicts":
                return self._flat
        return self._every if point is None else self._own


def flat_in_pandas(kind: type[_Value]) -> type[_Value]:
    """For a dataclass: pandas sees its `column` fields in place of its `Nested` ones."""
    kind.__dataclass_fields__ = _FieldsByReader(kind.__dataclass_fields__)  # type: ignore[attr-defined]
    return kind


def optional() -> Any:
    """Left out of the JSON where it does not apply."""
    return field(default=None, metadata={"json": "if given"})


def unlisted() -> Any:
    """Left out of the JSON and of comparisons."""
    return field(default=None, compare=False, repr=False, metadata={"json": "never"})


def column(default: Any = None) -> Any:
    """For pandas: an end of an interval, if named as `fer_ci_low` is, or else the setting of that name."""
    return field(init=False, repr=False, compare=False, default=default, metadata={"json": "never", "column": True})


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

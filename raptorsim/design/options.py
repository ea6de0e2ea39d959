"""The options of `optimize` that say how to search."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from raptorsim.arguments.limits import MAX_DEGREE, MAX_K, MAX_SEED, MIN_K
from raptorsim.arguments.values import check_choice, check_crc, check_integer, check_number, refuse_given, shown
from raptorsim.errors import InputError
from raptorsim.model.stages import MAX_BASE_COLUMNS

_OF_STREAMS = ("targets", "crc", "fer", "work_price", "moves", "candidates", "columns", "shannon")


@dataclass(frozen=True)
class DesignOptions:
    """Once checked, `k` is a list from the longest down, and `targets` a list."""

    method: str = "lp"
    max_degree: int | None = None
    target_ber: float = 1e-6
    bicm: bool = False
    stages: str | None = None
    targets: Any = None
    k: Any = None
    crc: int | None = None
    shape: bool = False
    shannon: bool = False
    fer: float | None = None
    work_price: float | None = None
    moves: int | None = None
    candidates: int | None = None
    columns: int | None = None
    seed: int = 1
    max_time: float | None = None
    out: str | Path | None = None

    def __post_init__(self) -> None:
        for name, (check, *allowed) in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = check(name, value, *allowed)
        given = {item.name: getattr(self, item.name) != item.default for item in fields(self)}
        if self.stages is None:
            of_streams = {name: given[name] for name in _OF_STREAMS} | {"a list of k": len(self.lengths) > 1}
            refuse_given(of_streams, "applies with --stages auto")
        else:
            refuse_given({name: given[name] for name in ("method", "bicm")}, "does not apply with stages")
        if not self.lengths:
            refuse_given({name: given[name] for name in ("crc", "fer", "candidates")}, "applies to one length: give -k")

    @property
    def lengths(self) -> Sequence[int]:
        return self.k or ()

    @property
    def highest_degree(self) -> int:
        return min([self.max_degree or 50, *self.lengths])


def _check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False")
    return value


def _check_lengths(name: str, k: object) -> list[int] | None:
    if isinstance(k, str):
        k = [int(word) if word.strip().isdecimal() and len(word) < 30 else word for word in k.split(",")]
    values = k if isinstance(k, list | tuple) else [k]
    return sorted({check_integer(name, value, MIN_K, MAX_K) for value in values}, reverse=True) or None


def _check_targets(name: str, targets: str | Sequence[float]) -> list[float]:
    try:
        values = [float(word) for word in targets.split(",")] if isinstance(targets, str) else list(targets)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be efficiencies such as 0.95,0.97, not {shown(targets)}") from None
    return [check_number("a target", value, 0, 1) for value in values]


_CHECKS: dict[str, tuple[Any, ...]] = {
    "method": (check_choice, ("lp", "ar-de")),
    "max_degree": (check_integer, 2, MAX_DEGREE),
    "stages": (check_choice, ["auto"]),
    "targets": (_check_targets,),
    "k": (_check_lengths,),
    "crc": (lambda _, crc: check_crc(crc) or None,),
    "fer": (check_number, 1e-6, 0.5),
    "work_price": (check_number, 0, 0.01),
    "moves": (check_integer, 1, 10**9),
    "candidates": (check_integer, 1, 1000),
    "columns": (check_integer, 4, MAX_BASE_COLUMNS // 2),
    "seed": (check_integer, 0, MAX_SEED),
    "max_time": (check_number, 0, 1e9),
} | dict.fromkeys(("bicm", "shape", "shannon"), (_check_flag,))

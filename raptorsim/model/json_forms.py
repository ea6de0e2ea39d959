"""Distributions, precodes and ensembles from their JSON form: the inverses of the `to_json` methods."""

from typing import Any

from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType
from raptorsim.model.precode import Precode


def distribution_from_json(content: Any, name: str = "custom") -> Distribution:
    fields = {"name": name, **content}
    fields.pop("version", None)
    fields["levels"] = [_degrees(level) for level in fields["levels"]]
    if "precode" in fields:
        fields["precode"] = precode_from_json(fields["precode"])
    return Distribution(**fields)


def precode_from_json(value: Any) -> Precode:
    if isinstance(value, dict):
        return Precode(_degrees(value["variables"]), _degrees(value["checks"]))
    return Precode.regular(*map(int, value.split(",") if isinstance(value, str) else value))


def ensemble_from_json(content: Any, name: str = "ensemble") -> Ensemble:
    return Ensemble(
        tuple(VariableType(v["fraction"], v["channel"], tuple(v["degrees"])) for v in content["variables"]),
        tuple(CheckType(c["fraction"], tuple(c["degrees"])) for c in content["checks"]),
        content.get("name", name),
    )


def _degrees(level: Any) -> dict[int, float]:
    return {int(degree): weight for degree, weight in level.items()}

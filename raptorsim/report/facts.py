"""What `inspect` found, a line for each fact."""

from typing import Any

_MOST_TERMS = 30
_TITLES = {
    "bit_degrees": "bits by degree",
    "check_degrees": "checks by degree",
    "cycles_by_entry": "those by (row, column) from 0",
    "design_esn0_db": "design Es/N0 in dB",
    "esn0_db": "Es/N0 in dB",
    "shannon_capacity": "Shannon's capacity",
    "parallel_capacity": "sum over the bits",
    "lambda": "lambda by degree",
    "rho": "rho by degree",
}


def facts_text(facts: dict[str, Any]) -> str:
    lines = []
    for key, value in facts.items():
        if key == "levels":
            lines += [(f"level {number} by degree", _shown(level)) for number, level in enumerate(value, 1)]
        elif key == "level_capacities":
            lines += [(f"a bit of level {number}", _columns(level)) for number, level in enumerate(value, 1)]
        elif key == "esn0_db" or key.endswith("capacity"):
            lines.append((_TITLES.get(key, key), _columns(value)))
        else:
            lines.append((_TITLES.get(key, key.replace("_", " ")), _shown(value)))
    width = max(len(title) for title, _ in lines)
    return "\n".join(f"{title:{width}}  {value}" for title, value in lines)


def _columns(values: list[float]) -> str:
    return "".join(f"{value:<9.4f}" for value in values).rstrip()


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        terms = [f"{degree}: {_shown(weight)}" for degree, weight in value.items()]
        return ", ".join(terms[:_MOST_TERMS]) + f" and {len(terms) - _MOST_TERMS} more" * (len(terms) > _MOST_TERMS)
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    return "none" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)

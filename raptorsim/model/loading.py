"""Whatever a user may give for a distribution, a precode, an ensemble or a matrix."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.model.json_forms import distribution_from_json, ensemble_from_json, precode_from_json
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.model.precode import Precode

DistributionLike = Distribution | str | Path | Mapping[str, Any]
PrecodeLike = Precode | ParityCheckMatrix | str | Path | Sequence[int] | Mapping[str, Any]
EnsembleLike = Ensemble | str | Path | Mapping[str, Any]
MatrixLike = ParityCheckMatrix | str | Path | ArrayLike

_PRESETS = Path(__file__).parent / "presets"


def preset_names() -> list[str]:
    names = [path.stem for path in _PRESETS.glob("*.json")]
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name))


def load_distribution(source: DistributionLike) -> Distribution:
    if isinstance(source, Distribution):
        return source
    if isinstance(source, Mapping):
        return distribution_from_json(source)
    path = _PRESETS / f"{str(source).lower()}.json" if str(source).lower() in preset_names() else Path(source)
    return distribution_from_json(json.loads(path.read_text()), path.stem)


def load_precode(source: PrecodeLike) -> Precode:
    if isinstance(source, Precode):
        return source
    if isinstance(source, ParityCheckMatrix):
        return Precode.from_matrix(source)
    return precode_from_json(source)


def load_ensemble(source: EnsembleLike) -> Ensemble:
    if isinstance(source, Ensemble):
        return source
    if isinstance(source, Mapping):
        return ensemble_from_json(source)
    return ensemble_from_json(json.loads(Path(source).read_text()), Path(source).stem)


def load_matrix(source: MatrixLike) -> ParityCheckMatrix:
    if isinstance(source, ParityCheckMatrix):
        return source
    raise NotImplementedError

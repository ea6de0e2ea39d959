"""The one place where names and files become values. Each is read once, so it may be a pipe."""

import re
from typing import Any

from raptorsim.arguments.own_part import OwnPart
from raptorsim.arguments.values import shown
from raptorsim.codes.nr.graph import chosen_base_graph
from raptorsim.errors import InputError
from raptorsim.formats.loading import load_distribution, load_ensemble, load_matrix, load_modulation, load_precode
from raptorsim.link.channels import channel_options, load_channel


def loaded(keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords that were given, with values for sources. Those that say how to read a source are used up.

    Values stay as they are, so loading again changes nothing.
    """
    parts = {name: value for name, value in keywords.items() if value is not None}

    def used(*names: str) -> dict[str, Any]:
        return {name: parts.pop(name) for name in names if name in parts}

    if "modulation" in parts:
        parts["modulation"] = load_modulation(parts["modulation"])
    if "matrix" in parts:
        parts["matrix"] = load_matrix(_saved(parts["matrix"]), **used("lifting", "shifts", "puncture"))
    if "base_graph" in parts:
        parts["base_graph"] = chosen_base_graph(_saved(parts["base_graph"], digits=8))
        parts |= {} if parts.keys() & {"dist", "matrix", "code", "ensemble"} else {"code": "nr"}
    if "ensemble" in parts:
        parts["ensemble"] = load_ensemble(parts["ensemble"], **used("puncture"))
    if "precode" in parts:
        parts["precode"] = load_precode(_saved(parts["precode"]), **used("lifting", "shifts"))
    if "dist" in parts:
        matrix = parts["precode"].matrix if "precode" in parts else None
        parts["dist"] = load_distribution(parts["dist"], k=parts.get("k", matrix and matrix.k))
    if parts.keys() & {"channel", *channel_options()}:
        parts["channel"] = load_channel(parts.get("channel", "awgn"), **used(*channel_options()))
    if "decoder" in parts and not isinstance(decoder := parts["decoder"], OwnPart):
        if not callable(decoder) or isinstance(decoder, type):
            raise InputError(f"decoder must be a function of the checks and the LLRs, not {shown(decoder)}")
        parts["decoder"] = OwnPart.of("decoder", decoder)
    return parts


def _saved(source: Any, digits: int = 16) -> Any:
    """The matrix or base graph that a results file holds, if `source` names one as FILE.h5:DIGEST; or else `source`."""
    if not isinstance(source, str) or not (place := re.fullmatch(rf"(.+):([0-9a-f]{{{digits},}})", source)):
        return source
    from raptorsim.results.store import load_runs  # h5py is slow to import

    for run in load_runs(place[1]):
        if (matrix := run.experiment.code.matrix) and matrix.digest == place[2]:
            return matrix
        if run.experiment.settings.get("base_graph") == place[2]:
            return run.experiment.settings["own_graph"]
    raise InputError(f"{place[1]} holds no matrix or base graph {place[2]}")

"""The command that makes a saved point again. It is worked out from the settings, and checked against their hash."""

import contextlib
import json
import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from raptorsim.api.command import flags_of
from raptorsim.api.planning import COMMANDS, keywords_of, planned
from raptorsim.arguments.values import printable
from raptorsim.codes.nr.mcs_recipe import McsRecipe
from raptorsim.errors import InputError
from raptorsim.formats.loading import preset_names
from raptorsim.model.distribution import STRUCTURE_KEYS
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.results.run import Run
from raptorsim.results.store import load_runs
from raptorsim.simulation.experiment import Experiment

_ALONG = ("snr", "probability")


def commands_of(path: str | Path) -> list[str]:
    """A line for each curve of the file, or for each of its points where their counts differ."""
    curves: dict[str, list[float]] = {}
    needed: list[str] = []
    for run in (run for run in load_runs(path) if run.tally.frames and not run.notes.get("screening")):
        experiment = run.experiment
        if is_best := isinstance(code := experiment.code, McsRecipe) and code.is_best:
            experiment = replace(experiment, code=replace(code, is_best=False))  # type: ignore[call-arg]
        if (keywords := _fewest(experiment, needed)) is None:
            curves[f"# {_why_none(run)}"] = []
            continue
        needed, along = list(keywords), "snr" if "snr" in keywords else "probability"
        if is_best:
            keywords |= {"mcs": "best"} | ({"rounds": len(keywords["rounds"])} if "rounds" in keywords else {})
        spelt = {name: _spelt(value, path) for name, value in keywords.items() if name != along}
        words = ["raptorsim", experiment.command, *flags_of(spelt | _stop(run)), f"--{along}"]
        curves.setdefault(shlex.join(words), []).append(keywords[along])
    return [f"{line}={','.join(f'{x:.12g}' for x in points)}" if points else line for line, points in curves.items()]


def saved_matrix(place: object) -> ParityCheckMatrix | None:
    """The matrix that a results file holds, if `place` names one as FILE.h5:DIGEST."""
    if not isinstance(place, str) or not (parts := re.fullmatch(r"(.+):([0-9a-f]{16,})", place)):
        return None
    for run in load_runs(parts[1]):
        if (matrix := run.experiment.code.matrix) and matrix.digest == parts[2]:
            return matrix
    raise InputError(f"{parts[1]} holds no matrix {parts[2]}")


def _fewest(experiment: Experiment, likely: list[str]) -> dict[str, Any] | None:
    """The keywords that give it, without those at their default. `likely` are the ones that the last run needed."""

    def gives_it(keywords: dict[str, Any]) -> bool:
        with contextlib.suppress(InputError):
            return [point.experiment for point in planned(COMMANDS[experiment.command], keywords)] == [experiment]
        return False

    for keywords in _candidates(experiment):
        few = {name: value for name, value in keywords.items() if name in (*likely, *_ALONG)}
        if likely and gives_it(few):
            return few
        if gives_it(keywords):
            for name in [name for name in reversed(keywords) if name not in _ALONG]:
                if gives_it(fewer := {key: value for key, value in keywords.items() if key != name}):
                    keywords = fewer
            return keywords
    return None


def _candidates(experiment: Experiment) -> Iterator[dict[str, Any]]:
    settings = experiment.settings
    if "own_channel" in settings or "decoder" in settings:
        return
    same = {name: value for name, value in settings.items() if name in keywords_of(experiment.command)}
    same = {name: same[name] for name in sorted(same, key="k".__ne__) if name not in ("matrix", "precode")}
    if experiment.link.esn0_db is None:
        del same["modulation"]
    elif "mcs" in same:
        same = {name: same[name] for name in same if name != "modulation"} | {"snr": experiment.link.esn0_db}
    else:
        same |= {"modulation": experiment.link.modulation, "snr": experiment.link.esn0_db}
    if "rounds" in same:
        del same["step"], same["max_bits"]
    lengths: list[dict[str, Any]] = [{}]
    if not experiment.is_rateless:
        lengths = [{"rate": settings["first_rate"]}] if "first_rate" in settings else []
        lengths += [{}, {"symbols": experiment.max_bits // experiment.link.bits_per_symbol}]
    for own in _codes(experiment):
        for length in lengths:
            yield own | length | same


def _codes(experiment: Experiment) -> Iterator[dict[str, Any]]:
    """The shortest names first."""
    settings, code = experiment.settings, experiment.code
    if code.option == "matrix":
        yield {"matrix": code.matrix}
    elif code.option in ("code", "mcs"):
        yield from ({"code": name} for name in dict.fromkeys([code.name, "nr", f"nr-bg{settings.get('base_graph')}"]))
    else:
        precode = {"precode": code.matrix} if code.matrix else {}
        structure = {key: settings[key] for key in STRUCTURE_KEYS if key in settings and key not in precode}
        if code.name in preset_names() or "soliton" in code.name:
            yield {"dist": code.name} | (precode or {key: settings[key] for key in settings.keys() & {"precode"}})
        yield {"dist": json.dumps({"name": code.name, **structure}, separators=(",", ":"))} | precode


def _spelt(value: Any, path: str | Path) -> Any:
    if isinstance(value, ParityCheckMatrix):
        return f"{path}:{value.digest}"
    return value.to_json() if hasattr(value, "to_json") else value


def _stop(run: Run) -> dict[str, int]:
    if run.experiment.is_rateless:
        return {"frames": run.tally.frames}
    if run.stopped == "errors" and run.tally.frames <= 10**7:
        return {"errors": run.tally.frame_errors}
    return {"frames": run.tally.frames, "errors": 0}


def _why_none(run: Run) -> str:
    version = printable(str(run.versions.get("raptorsim")))
    if run.experiment.settings.keys() & {"own_channel", "decoder"}:
        return "only its author's script makes a run with their own channel or decoder"
    return f"no command of this version makes the frames of {run.experiment.key[:8]}; raptorsim {version} made them"

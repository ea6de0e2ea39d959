"""The commands that make saved points again, each checked against the hash of its point."""

import contextlib
import inspect
import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from raptorsim.api.command import HOW_TO_RUN, SAVED_MATRIX, flags_of, spelt, text_of
from raptorsim.api.planning import COMMANDS, keywords_of, planned
from raptorsim.arguments.values import printable
from raptorsim.errors import InputError
from raptorsim.formats.loading import preset_names
from raptorsim.model.distribution import STRUCTURE_KEYS
from raptorsim.results.run import Run
from raptorsim.results.store import load_runs
from raptorsim.simulation.experiment import Experiment


def commands_of(path: str | Path) -> list[str]:
    """A line for each curve of the file, or for each of its points where their counts differ."""
    curves: dict[str, list[float]] = {}
    for run in (run for run in load_runs(path) if run.tally.frames):
        experiment = run.experiment
        along = "probability" if experiment.link.esn0_db is None else "snr"
        candidates = (_as_typed(options, experiment, path) for options in _candidates(run))
        if options := next((options for options in candidates if _gives(experiment, options, along)), None):
            words = ["raptorsim", experiment.command, *flags_of(options | _stop(run)), f"--{along}"]
            curves.setdefault(shlex.join(words), []).append(experiment.link.operating_point)
        else:
            curves[f"# {_why_none(run)}"] = []
    return [f"{line}={','.join(f'{x:.12g}' for x in points)}" if points else line for line, points in curves.items()]


def _as_typed(options: dict[str, Any], experiment: Experiment, path: str | Path) -> dict[str, Any]:
    """The flags of its command, without those at their default."""
    flags = inspect.signature(COMMANDS[experiment.command]).parameters
    options = options | {"revision": experiment.earlier_revision}
    if "own_graph" in experiment.settings:
        options["base_graph"] = f"{path}:{experiment.settings['base_graph']}"
    matrix = experiment.code.matrix and f"{path}:{experiment.code.matrix.digest}"
    return {
        name: matrix if value == SAVED_MATRIX else text_of(value) if isinstance(value, dict) else value
        for name, value in options.items()
        if name in flags and name not in HOW_TO_RUN and value not in (None, flags[name].default)
    }


def _gives(experiment: Experiment, options: dict[str, Any], along: str) -> bool:
    if options.get("mcs") == "best":  # choosing it again would take frames
        options = options | {"mcs": experiment.settings["mcs"]}
        experiment = replace(experiment, code=replace(experiment.code, is_best=False))  # type: ignore[call-arg]
    with contextlib.suppress(InputError):
        points = planned(COMMANDS[experiment.command], options | {along: experiment.link.operating_point})
        return [point.experiment for point in points] == [experiment]
    return False


def _candidates(run: Run) -> Iterator[dict[str, Any]]:
    """The options that it saved. Files from before 1.5 and runs of a code object have only their settings."""
    experiment, settings = run.experiment, run.experiment.settings
    if isinstance(saved := run.notes.get("options"), dict):
        yield saved
    if settings.keys() & {"own_channel", "decoder", "sender"}:
        return
    skipped = {"matrix", "precode", "base_graph", "modulation", "probability"}
    skipped |= {"step", "max_bits"} if "rounds" in settings else set()
    same = {name: settings[name] for name in sorted(settings.keys() & keywords_of(experiment.command) - skipped)}
    if "mcs_choice" in settings:
        same |= {"mcs": "best", "rounds": len(settings.get("rounds", ())) or None}
    elif experiment.link.esn0_db is not None:
        same["modulation"] = spelt(experiment.link.modulation)
    symbols = experiment.max_bits // experiment.link.bits_per_symbol
    for code in _codes(experiment):
        for length in ({"rate": settings.get("first_rate")}, {"symbols": symbols}):
            yield code | length | same


def _codes(experiment: Experiment) -> Iterator[dict[str, Any]]:
    """The shortest names first."""
    settings, code = experiment.settings, experiment.code
    if code.option == "matrix":
        yield {"matrix": SAVED_MATRIX}
    elif code.option != "dist":
        yield from ({"code": name} for name in (code.name, f"nr-bg{settings.get('base_graph')}"))
        yield {"base_graph": settings.get("base_graph")}
    else:
        precode = {"precode": SAVED_MATRIX if code.matrix else settings.get("precode")}
        if code.name in preset_names() or "soliton" in code.name:
            yield {"dist": code.name} | precode
        structure = {key: settings[key] for key in STRUCTURE_KEYS if key in settings and key != "precode"}
        yield {"dist": {"name": code.name, **structure}} | precode


def _stop(run: Run) -> dict[str, int]:
    if run.experiment.command == "goodput":
        return {"slots": int(run.tally.records["slots"].sum())}
    if run.experiment.is_rateless:
        return {"frames": run.tally.frames}
    if run.stopped == "errors" and run.tally.frames <= 10**7:
        return {"errors": run.tally.frame_errors}
    return {"frames": run.tally.frames, "errors": 0}


def _why_none(run: Run) -> str:
    version = printable(str(run.versions.get("raptorsim")))
    if run.experiment.settings.keys() & {"own_channel", "decoder", "own_sender", "trace"}:
        return "only its author can make a run with their own channel, trace, decoder or sender"
    return f"no command of this version makes the frames of {run.experiment.key[:8]}; raptorsim {version} made them"

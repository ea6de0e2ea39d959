"""A whole study: checked first, then run as one campaign, then drawn."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raptorsim.api.planning import COMMANDS, planned
from raptorsim.arguments.limits import MAX_STUDY_POINTS, MAX_TEXT_BYTES
from raptorsim.arguments.snr import snr_points
from raptorsim.arguments.values import printable
from raptorsim.campaign.session import Session
from raptorsim.errors import InputError
from raptorsim.formats.containers.source import read_source
from raptorsim.formats.containers.text import located
from raptorsim.study.outputs import Figure, Results, Table
from raptorsim.study.runs import Call, calls_of
from raptorsim.study.toml_tables import entries, listed, parsed, text_of
from raptorsim.system.files import check_writable


@dataclass(frozen=True)
class PlannedPoint:
    """A point of a study, with the frames that its results file has already."""

    run: str
    point: str
    experiment: str
    frames: int
    done: bool


@dataclass(frozen=True)
class Study:
    """What `run` gives. `points` has those of each run by its name, and `planned` their state before it began.

    A search, as for a target FER, plans only as far as its first point that is not done.
    """

    out: Path
    planned: list[PlannedPoint]
    points: dict[str, list[Any]]
    written: list[Path]


def run(
    study: str | Path,
    *,
    dry_run: bool = False,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Study:
    """Simulate what a study file asks for and its results file lacks, then write its tables and figures.

    The whole file is checked first. A `dry_run` ends there, and changes no file.
    """
    if not isinstance(study, str | os.PathLike):
        raise InputError("study must be the path of a TOML file")
    with located(study):
        text, folder = read_source(study, MAX_TEXT_BYTES).text, Path(study).expanduser().parent
        content = entries(parsed(text), ("out", "defaults", "run", "table", "figure"))
        if not content.get("run"):
            raise InputError("a study needs at least one [[run]]")
        out = Path(out) if out else folder / Path(text_of(content, "out", f"{Path(study).stem}.h5")).expanduser()
        calls = calls_of(listed(content["run"]), content.get("defaults", {}), folder)
        outputs = list(_outputs(content, calls, folder))
        written = [file for output in outputs for file in output.files]
        _check_distinct([out, *written], study, calls)
        plan = _plan(calls, out)
    if dry_run:
        return Study(out, plan, {}, [])
    with Session(workers, scheduler, progress, text, total=len({point.experiment for point in plan})) as session:
        results: Results = [
            (call, COMMANDS[call.command](**call.options, out=out, scheduler=session)) for call in calls
        ]
    points: dict[str, list[Any]] = {}
    for call, own in results:
        points.setdefault(call.name, []).extend(own)
    for output in outputs:
        with located(output.out):
            output.write(results)
    return Study(out, plan, points, written)


def _outputs(content: dict[str, Any], calls: list[Call], folder: Path) -> Iterator[Table | Figure]:
    for key, kind in (("table", Table), ("figure", Figure)):
        for number, table in enumerate(listed(content.get(key, [])), 1):
            with located(f"{key} {number}"):
                yield kind.checked(table, calls, folder)


def _check_distinct(files: list[Path], study: str | Path, calls: list[Call]) -> None:
    inputs = [study, *(value for call in calls for value in call.options.values() if isinstance(value, str))]
    taken = {Path(os.path.realpath(path)) for path in inputs if os.path.isfile(path)}
    for file in files:
        if (target := check_writable(file)) in taken:
            raise InputError(f"out names {printable(str(file))}, which is another output or an input of the study")
        taken.add(target)


def _plan(calls: list[Call], out: Path) -> list[PlannedPoint]:
    """The SNRs are counted first, since the choice of an MCS plans only as far as its first that is not done."""
    plan: list[PlannedPoint] = []
    with Session(dry_run=True) as dry:
        dry.saved_in(out)
        asked = 0
        for call in calls:
            with located(f"run {str(call).removeprefix('run ')}"):
                _check_size(asked := asked + len(snr_points(call.options.get("snr", 0))))
        for call in calls:
            with located(f"run {str(call).removeprefix('run ')}"):
                for experiment, frames, done in planned(COMMANDS[call.command], call.options | {"out": out}, dry):
                    plan.append(PlannedPoint(str(call), experiment.link.label, experiment.key, frames, done))
                _check_size(len(plan))
    return plan


def _check_size(points: int) -> None:
    if points > MAX_STUDY_POINTS:
        raise InputError(f"it takes the study past {MAX_STUDY_POINTS} points")

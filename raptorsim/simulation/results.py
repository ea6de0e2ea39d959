"""Reading and pooling saved results."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from raptorsim.errors import InputError
from raptorsim.simulation.points import Point, point_of
from raptorsim.simulation.run import Run
from raptorsim.simulation.store import Store, combined, load_runs


def load_results(path: str | Path, *more: str | Path) -> list[Point]:
    """The points of files that `simulate`, `ber` or `merge` wrote. One that is in several files is given once."""
    return _points(_distinct_runs([path, *more]))


def merge(paths: Iterable[str | Path], out: str | Path) -> list[Point]:
    """Add the runs of these files to `out`, and return its points.

    Runs that differ only in their seeds become one point. Frames that two files share count once.
    """
    runs = _distinct_runs([paths] if isinstance(paths, str | Path) else paths)
    if not runs:
        raise InputError("there are no results to merge")
    store = Store(out)
    store.save(replace(run, pooled=True) for run in [*store.runs.values(), *runs])
    return _points(store.runs.values())


def _distinct_runs(paths: Iterable[str | Path]) -> list[Run]:
    runs: dict[str, Run] = {}
    for path in paths:
        for run in load_runs(path):
            runs[run.experiment.key] = combined(runs.get(run.experiment.key), run)
    return list(runs.values())


def _points(runs: Iterable[Run]) -> list[Point]:
    pools: dict[str, list[Run]] = {}
    for run in runs:
        pools.setdefault(run.experiment.family if run.pooled else run.experiment.key, []).append(run)
    return [point_of(pool) for pool in pools.values()]

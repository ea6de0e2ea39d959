"""Reading and pooling saved results."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from raptorsim.arguments.identity import as_known
from raptorsim.errors import InputError
from raptorsim.results.points import Point, point_of
from raptorsim.results.record import Points
from raptorsim.results.run import Run
from raptorsim.results.store import Store, combined, load_runs

Paths = str | Path | Iterable[str | Path]

_log = logging.getLogger(__name__)


def load_results(paths: Paths) -> list[Point]:
    """The points of one or more results files. One that is in several files is given once."""
    return _points(_distinct_runs(paths))


def merge(paths: Paths, out: str | Path) -> list[Point]:
    """Add the runs of these files to `out`, and return its points.

    Runs that differ only in their seeds become one point. Frames that two files share count once.
    """
    store = Store(out)
    runs = _distinct_runs(paths, store.runs.values())
    if not runs:
        raise InputError("there are no results to merge")
    store.save(replace(run, pooled=True) for run in [*store.runs.values(), *runs])
    return _points(store.runs.values())


def _distinct_runs(paths: Paths, beside: Iterable[Run] = ()) -> list[Run]:
    runs: dict[str, Run] = {}
    known = [probe for run in beside for probe in run.experiment.probes]
    for path in [paths] if isinstance(paths, str | Path) else paths:
        for run in load_runs(path):
            if probes := as_known(run.experiment.probes, known):
                run = replace(run, experiment=replace(run.experiment, known_probes=probes))
                known += probes
            runs[run.experiment.key] = combined(runs.get(run.experiment.key), run)
    for fault, count in Counter(filter(None, (run.experiment.fault for run in runs.values()))).items():
        _log.warning("%d of these points are of a revision that %s: run them again for the right numbers", count, fault)
    return list(runs.values())


def _points(runs: Iterable[Run]) -> list[Point]:
    pools: dict[str, list[Run]] = {}
    for run in runs:
        pools.setdefault(run.experiment.family if run.pooled else run.experiment.key, []).append(run)
    return Points(map(point_of, pools.values()))

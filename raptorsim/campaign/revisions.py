"""What a command does with the frames that an earlier release saved for it."""

import logging
from typing import Any

from raptorsim.arguments.values import printable
from raptorsim.results.run import Run
from raptorsim.simulation.experiment import SEEDS, Experiment
from raptorsim.simulation.revisions import at_revision

_ALONG_A_CURVE = {"revision", *SEEDS, "point_probe", "esn0_db", "probability", "first_bits", "coarse_bits", "max_bits"}

_log = logging.getLogger(__name__)


def continued(experiments: list[Experiment], saved: list[Run], out: object) -> list[Experiment]:
    """At the revision that the file's curve began with, so that it stays one curve and its runs pool.

    A curve whose numbers were wrong does not go on.
    """
    curve, latest = _curve_of(experiments[0]), experiments[0].revision
    sound = (run.experiment for run in saved if run.experiment.can_be_remade and not run.experiment.fault)
    revisions = (experiment.revision for experiment in sound if _curve_of(experiment) == curve)
    first = next((revision for revision in revisions if revision <= latest), latest)
    if first != latest:
        advice = "%s has this curve at revision %d, and it goes on so; --revision %d starts a newer one beside it"
        _log.info(advice, out, first, latest)
    return [experiment.at_revision(first) for experiment in experiments]


def _curve_of(experiment: Experiment) -> dict[str, Any]:
    return {name: value for name, value in experiment.settings.items() if name not in _ALONG_A_CURVE}


def note_superseded(experiments: list[Experiment], saved: list[Run], out: object) -> None:
    keys = {run.experiment.key for run in saved}
    fresh = [experiment for experiment in experiments if experiment.key not in keys]
    if old := [run for run in saved if any(_supersedes(new, run.experiment) for new in fresh)]:
        _log.warning(
            "%s has %d frames of this command from raptorsim %s, %s: "
            "their counts are kept, and a new experiment starts beside them",
            out,
            sum(run.tally.frames for run in old),
            " and ".join(sorted({printable(str(run.versions.get("raptorsim"))) for run in old})),
            f"which {fault}" if (fault := old[0].experiment.fault) else "and frames come out differently now",
        )


def note_own_parts(experiments: list[Experiment], saved: list[Run], out: object, whole_curve: bool) -> None:
    parts, curve = " and ".join(f"{part.role} {part}" for part in experiments[0].own_parts), _curve_of(experiments[0])
    reused = [
        run for run in saved if run.experiment in experiments or whole_curve and _curve_of(run.experiment) == curve
    ]
    if reused:
        advice = "%s has %d %s of your %s, which are reused. A probe shows no change: after one, use another file"
        _log.warning(advice, out, sum(run.tally.frames for run in reused), experiments[0].unit, parts)
    elif any(run.experiment.own_parts and not run.experiment.probes for run in saved):
        _log.warning("%s has counts from before 1.5, with no probe to compare your %s with: it starts anew", out, parts)


def _supersedes(new: Experiment, old: Experiment) -> bool:
    """Whether the command that makes `new` made `old` at an earlier revision."""
    return old.revision < new.revision and at_revision(new, old.revision) == old

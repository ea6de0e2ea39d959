"""What a command does with the frames that an earlier release saved for it."""

import logging

from raptorsim.arguments.values import printable
from raptorsim.results.run import Run
from raptorsim.simulation.experiment import OLDEST_REVISION, Experiment

_log = logging.getLogger(__name__)


def continued(experiments: list[Experiment], saved: list[Run], out: object) -> list[Experiment]:
    """At the revision that the file has them in, with any seeds, so that its curves stay whole and its runs pool."""
    families = {run.experiment.family for run in saved}
    older = [experiment.at_revision(OLDEST_REVISION) for experiment in experiments]
    if families.isdisjoint(one.family for one in older) or not families.isdisjoint(one.family for one in experiments):
        return experiments
    advice = "%s has this run at revision %d, and it goes on so; --revision %d starts a faster one beside it"
    _log.info(advice, out, OLDEST_REVISION, experiments[0].revision)
    return older


def note_superseded(experiments: list[Experiment], saved: list[Run], out: object) -> None:
    keys = {run.experiment.key for run in saved}
    fresh = [experiment for experiment in experiments if experiment.key not in keys]
    if old := [run for run in saved if any(_supersedes(new, run.experiment) for new in fresh)]:
        _log.warning(
            "%s has %d frames of this command from raptorsim %s, and frames come out differently now: "
            "their counts are kept, and a new experiment starts beside them",
            out,
            sum(run.tally.frames for run in old),
            " and ".join(sorted({printable(str(run.versions.get("raptorsim"))) for run in old})),
        )


def _supersedes(new: Experiment, old: Experiment) -> bool:
    """Whether the command that makes `new` made `old` at an earlier revision."""
    return old.revision < new.revision and new.at_revision(old.revision) == old

"""What a command does with the frames that its file has already, also those of an earlier release."""

import logging
import math
from dataclasses import replace
from functools import cache
from typing import Any

from raptorsim.arguments.values import printable
from raptorsim.codes.recipe import Recipe
from raptorsim.results.run import Run
from raptorsim.simulation.experiment import SEEDS, Experiment
from raptorsim.simulation.revisions import supersedes

_ALONG_A_CURVE = {"revision", *SEEDS, "point_probe", "esn0_db", "probability", "first_bits", "coarse_bits", "max_bits"}
# Far below the 2^-32 to which a stream resolves its weights.
_ROUNDING = 1e-14

_log = logging.getLogger(__name__)


def resumed(
    experiments: list[Experiment], saved: list[Run], out: object, follows_file: bool, whole_curve: bool
) -> list[Experiment]:
    """The points of one curve, in the form that lets the file's curve go on. A search may reuse the `whole_curve`."""
    if has_own_parts := bool(out and experiments[0].own_parts):
        known = tuple(probe for run in saved for probe in run.experiment.probes)
        experiments = [replace(experiment, known_probes=known) for experiment in experiments]
    experiments = _with_saved_weights(experiments, saved)
    experiments = _continued(experiments, saved, out) if follows_file else experiments
    _note_superseded(experiments, saved, out)
    if has_own_parts:
        _note_own_parts(experiments, saved, out, whole_curve)
    return experiments


def _with_saved_weights(experiments: list[Experiment], saved: list[Run]) -> list[Experiment]:
    """In place of those that differ only by rounding, as a soliton's did under another numpy."""
    codes = [run.experiment.code for run in saved]

    @cache
    def adopted(code: Recipe) -> Recipe:
        settings = code.settings
        if "levels" not in settings:
            return code
        twins = [other for other in codes if other.k == code.k and _is_close(other.settings, settings)]
        is_new = twins and all(twin.settings != settings for twin in twins)
        return replace(twins[0], name=code.name) if is_new else code

    return [each if adopted(each.code) is each.code else replace(each, code=adopted(each.code)) for each in experiments]


def _is_close(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_close(value, other[key]) for key, value in one.items())
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_is_close, one, other))
    floats = isinstance(one, float) and isinstance(other, float)
    return math.isclose(one, other, rel_tol=_ROUNDING) if floats else bool(one == other)


def _continued(experiments: list[Experiment], saved: list[Run], out: object) -> list[Experiment]:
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


def _note_superseded(experiments: list[Experiment], saved: list[Run], out: object) -> None:
    keys = {run.experiment.key for run in saved}
    fresh = [experiment for experiment in experiments if experiment.key not in keys]
    if old := [run for run in saved if any(supersedes(new, run.experiment) for new in fresh)]:
        _log.warning(
            "%s has %d frames of this command from raptorsim %s, %s: "
            "their counts are kept, and a new experiment starts beside them",
            out,
            sum(run.tally.frames for run in old),
            " and ".join(sorted({printable(str(run.versions.get("raptorsim"))) for run in old})),
            f"which {fault}" if (fault := old[0].experiment.fault) else "and frames come out differently now",
        )


def _note_own_parts(experiments: list[Experiment], saved: list[Run], out: object, whole_curve: bool) -> None:
    parts, curve = " and ".join(f"{part.role} {part}" for part in experiments[0].own_parts), _curve_of(experiments[0])
    reused = [
        run for run in saved if run.experiment in experiments or whole_curve and _curve_of(run.experiment) == curve
    ]
    if reused:
        advice = "%s has %d %s of your %s, which are reused. A probe shows no change: after one, use another file"
        _log.warning(advice, out, sum(run.tally.frames for run in reused), experiments[0].unit, parts)
    elif any(run.experiment.own_parts and not run.experiment.probes for run in saved):
        _log.warning("%s has counts from before 1.5, with no probe to compare your %s with: it starts anew", out, parts)

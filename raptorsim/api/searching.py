"""A search of the optimiser, however it ends: its best design is labelled with its command, and saved."""

import itertools
import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from raptorsim.api.command import command_line
from raptorsim.design.problem import Design
from raptorsim.design.progress import Progress, TimeIsUp
from raptorsim.design.result import Stopped
from raptorsim.formats.saving import save_distribution, save_ensemble
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.system.signals import exit_status

_log = logging.getLogger(__name__)


def run_search(
    job: Callable[[Progress], object], purpose: str, options: dict[str, Any], defaults: dict[str, Any], show: bool
) -> tuple[Design, Stopped, Path | None]:
    """The best design however the job ends, labelled with where it comes from, and where it was saved.

    A request to stop other than Ctrl-C goes on once the design is saved, so that the program ends.
    """
    progress = Progress(options["max_time"], show)
    stopped: Stopped = "finished"
    stop = None
    try:
        job(progress)
    except TimeIsUp:
        stopped = "max_time"
    except KeyboardInterrupt as request:
        if progress.best is None:
            raise
        stopped, stop = "interrupted", request
    finally:
        progress.close()
    assert progress.best is not None
    out = options.pop("out")
    design = replace(
        progress.best,
        name="optimized" if out is None else Path(out).stem,
        source=f"raptorsim's own design for {purpose}" + ("" if stopped == "finished" else "; stopped early"),
        command=command_line(options | {"out": out}, defaults),
    )
    if isinstance(design, Distribution) and len(options["k"] or ()) == 1:
        design = replace(design, design_k=options["k"][0], design_crc=options["crc"])
    path = None if out is None else _unused_beside(Path(out)) if stop else Path(out)
    if path is not None:
        save_ensemble(design, path) if isinstance(design, Ensemble) else save_distribution(design, path)
        if stop and (path != Path(out) or not is_ctrl_c(stop)):
            kept = f", and {out} is as it was" if path != Path(out) else ""
            _log.warning("the search was stopped; its best design so far is in %s%s", path, kept)
    if stop and not is_ctrl_c(stop):
        raise stop
    return design, stopped, path


def is_ctrl_c(stop: KeyboardInterrupt) -> bool:
    return exit_status(stop) == exit_status(KeyboardInterrupt())


def _unused_beside(path: Path) -> Path:
    """The path itself if no file lies there, or else the first free one of mine.stopped1.json and so on."""
    others = (path.with_name(f"{path.stem}.stopped{number}{path.suffix}") for number in itertools.count(1))
    return next(each for each in itertools.chain([path], others) if not each.is_file())

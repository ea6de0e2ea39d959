"""A search of the optimiser, however it ends: its best design is labelled with its command, and saved."""

import itertools
import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from raptorsim.design.options import DesignOptions
from raptorsim.design.progress import Progress, TimeIsUp
from raptorsim.design.result import Optimized, Stopped
from raptorsim.formats.saving import save_distribution, save_ensemble
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import Ensemble
from raptorsim.system.signals import exit_status

_log = logging.getLogger(__name__)


def run_search(
    job: Callable[[Progress], object], purpose: str, command: str, options: DesignOptions, show: bool
) -> Optimized:
    """The best design however the job ends, labelled with where it comes from, and not yet evaluated.

    A request to stop other than Ctrl-C goes on once the design is saved, so that the program ends.
    """
    progress, out = Progress(options.max_time, show), None if options.out is None else Path(options.out)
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
    design = replace(
        progress.best,
        name="optimized" if out is None else out.stem,
        source=f"raptorsim's own design for {purpose}" + ("" if stopped == "finished" else "; stopped early"),
        command=command,
    )
    if isinstance(design, Distribution) and len(options.lengths) == 1:
        design = replace(design, design_k=options.k[0], design_crc=options.crc)
    path = _unused_beside(out) if out and stop else out
    if path is not None:
        save_ensemble(design, path) if isinstance(design, Ensemble) else save_distribution(design, path)
        if stop and (path != out or not is_ctrl_c(stop)):
            kept = f", and {out} is as it was" if path != out else ""
            _log.warning("the search was stopped; its best design so far is in %s%s", path, kept)
    if stop and not is_ctrl_c(stop):
        raise stop
    distribution, ensemble = (None, design) if isinstance(design, Ensemble) else (design, None)
    return Optimized(distribution, ensemble, (), (), stopped, path)


def is_ctrl_c(stop: KeyboardInterrupt) -> bool:
    return exit_status(stop) == exit_status(KeyboardInterrupt())


def _unused_beside(path: Path) -> Path:
    """The path itself if no file lies there, or else the first free one of mine.stopped1.json and so on."""
    others = (path.with_name(f"{path.stem}.stopped{number}{path.suffix}") for number in itertools.count(1))
    return next(each for each in itertools.chain([path], others) if not each.is_file())

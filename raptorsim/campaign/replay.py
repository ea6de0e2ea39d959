"""One saved frame again, an iteration at a time."""

import logging
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.arguments.values import check_integer
from raptorsim.codec.batch import Batch
from raptorsim.errors import InputError
from raptorsim.model.snr import snr_points
from raptorsim.results.points import point_of
from raptorsim.results.run import Run
from raptorsim.results.store import load_runs
from raptorsim.simulation.experiment import REVISION
from raptorsim.simulation.transmitter import Transmitter
from raptorsim.simulation.trial import memory_needed
from raptorsim.system.memory import require_memory

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Replay:
    """After each iteration: the bits received, and the wrong message bits. `accepted` is the decoder's verdict."""

    experiment: str
    esn0_db: float
    frame: int
    accepted: bool
    bits: int
    bit_errors: int
    bits_by_iteration: list[int]
    errors_by_iteration: list[int]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def replay(
    path: str | Path,
    frame: int,
    *,
    snr: float | None = None,
    ebn0: float | None = None,
    experiment: str | None = None,
) -> Replay:
    """Rerun a frame. Where the file has several experiments, `snr` (Es/N0), `ebn0` or the start of a hash picks one."""
    run = _chosen(load_runs(path), {"esn0_db": snr, "ebn0_db": ebn0}, experiment or "")
    settings, frame = run.experiment, check_integer("frame", frame, 0, run.tally.frames - 1)
    if settings.revision != REVISION:
        raise InputError(f"these frames are of raptorsim {run.versions['raptorsim']}, and only it can replay them")
    require_memory(memory_needed(settings, 1), "this frame")
    number, index = divmod(frame, settings.codes)
    transmitter = Transmitter(settings, index)
    batch = Batch(transmitter.decoder, 1)
    bits, errors = [settings.first_bits], []

    def watch(ended: int) -> None:
        wrong, attempt = batch.state_of_first_frame()
        errors.append(wrong)
        if not ended:
            bits.append(int(settings.attempts[attempt]))

    batch.decode(transmitter.chunks(range(number, number + 1)), watch, sweeps=1)
    saved = run.tally.records[run.tally.records["frame"] == frame]
    if len(saved) and not np.array_equal(
        saved[["bits", "bit_errors", "iterations"]][0].item(), (bits[-1], errors[-1], len(errors))
    ):
        _log.warning(
            "this frame ends otherwise than it did when saved; a CPU without fused multiply-add rounds differently"
        )
    accepted = bool(batch.outcomes["accepted"][0])
    return Replay(settings.key, settings.link.setting, frame, accepted, bits[-1], errors[-1], bits, errors)


def _chosen(runs: list[Run], snrs: dict[str, float | None], key: str) -> Run:
    matching = [run for run in runs if run.experiment.key.startswith(key)]
    for name, snr in snrs.items():
        if snr is not None:
            # Tables show two decimals.
            wanted = snr_points(snr)[0]
            matching = [run for run in matching if abs(getattr(point_of([run]), name, np.inf) - wanted) < 0.0051]
    if len(matching) != 1:
        listed = ", ".join(
            f"{run.experiment.key[:8]} (Es/N0 {run.experiment.link.setting:.2f} dB)" for run in (matching or runs)[:12]
        )
        raise InputError(f"{len(matching)} experiments match; pick one with --snr or --experiment: {listed}")
    return matching[0]

"""What a simulation found at one SNR, derived from the counts of one run or of several pooled ones."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.link.capacity import capacity
from raptorsim.model.snr import ebn0_from_esn0
from raptorsim.simulation.experiment import SEEDS
from raptorsim.simulation.run import Run
from raptorsim.simulation.statistics import (
    Floats,
    Interval,
    binomial_interval,
    error_rate_interval,
    ratio_interval,
)

_PERCENTILES = (5, 50, 95, 99)


@dataclass(frozen=True, kw_only=True)
class _Point:
    """`experiment` is the hash of `settings`, and `stopped` says why the run ended.

    `n` is the length of the precode or the matrix. Intervals are 95%.
    """

    name: str
    esn0_db: float
    k: int
    n: int
    frames: int
    undetected: int
    mean_iterations: float
    edge_updates: int
    stopped: str
    experiment: str
    settings: dict[str, Any] = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        """The point as `--json` prints it."""
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}


@dataclass(frozen=True, eq=False)
class OverheadCurves:
    """At each attempt: the share of frames not yet delivered, and of message bits still wrong."""

    overhead: Floats
    fer: Floats
    ber: Floats
    _squares: Floats = field(repr=False)
    _frames: int = field(repr=False)

    @cached_property
    def fer_ci(self) -> Floats:
        """Shape (attempts, 2). It takes the frames as independent, also where they come from several codes."""
        return np.array([binomial_interval(fer * self._frames, self._frames) for fer in self.fer])

    @cached_property
    def ber_ci(self) -> Floats:
        pairs = zip(self.ber * self._frames, self._squares, strict=True)
        return np.array([error_rate_interval([total], squares, [self._frames]) for total, squares in pairs])


@dataclass(frozen=True, kw_only=True)
class RatelessPoint(_Point):
    """efficiency = q k (delivered frames) / (C (all bits sent)), so failed and undetected frames count against it.

    `failures` reached the cap, and `undetected` were accepted with wrong bits. A quantile that falls among
    them is None. `overheads` has one value a frame, infinite for those.
    """

    failures: int
    mean_bits: float
    capacity: float
    efficiency: float
    efficiency_ci: Interval
    efficiency_de: float | None
    published_efficiency: float | None
    overhead_quantiles: dict[str, float | None]
    decode_seconds: float = field(compare=False)
    overheads: Floats = field(compare=False, repr=False)
    curves: OverheadCurves = field(compare=False, repr=False)


@dataclass(frozen=True, kw_only=True)
class BerPoint(_Point):
    """Errors are counted on the message bits. `undetected` are the frame errors that the decoder accepted.

    `rate` is message bits per sent bit. `failed_frames` has the first 10,000 indices of each run, for `replay`.
    """

    ebn0_db: float
    rate: float
    frame_errors: int
    bit_errors: int
    fer: float
    fer_ci: Interval
    ber: float
    ber_ci: Interval
    decode_seconds: float
    failed_frames: NDArray[np.int64] = field(compare=False, repr=False)


Point = RatelessPoint | BerPoint


def point_of(runs: list[Run]) -> Point:
    """The runs are distinct experiments of one family."""
    return rateless_point(runs) if runs[0].experiment.is_rateless else ber_point(runs)


def rateless_point(runs: list[Run]) -> RatelessPoint:
    experiment = runs[0].experiment
    records = np.concatenate([run.tally.records for run in runs])
    seeds = [run.experiment.code_seed + run.tally.records["frame"] % run.experiment.codes for run in runs]
    bits, frames, k = records["bits"].astype(float), len(records), experiment.k
    delivered = (records["accepted"] == 1) & (records["bit_errors"] == 0)
    limit = experiment.link.bits_per_symbol * k / capacity(experiment.link)
    efficiency = float(limit * delivered.sum() / bits.sum())
    if frames > 1 and delivered.any():
        interval = ratio_interval(limit * delivered, bits, np.unique(np.concatenate(seeds), return_inverse=True)[1])
    else:
        interval = (
            0.0,
            max(
                efficiency,
                min(1.0, binomial_interval(delivered.sum(), frames)[1] * limit / experiment.first_bits),
            ),
        )
    overheads = np.where(delivered, bits / limit - 1, np.inf)
    quantiles = np.sort(overheads)[[-(-percent * frames // 100) - 1 for percent in _PERCENTILES]]
    errors, squares = sum(run.tally.by_attempt for run in runs).T / [[k], [k * k]]  # type: ignore[union-attr]
    waiting = frames - np.searchsorted(np.sort(bits[delivered]), experiment.attempts, side="right")
    return RatelessPoint(
        **_shared(runs),
        failures=int((records["accepted"] == 0).sum()),
        mean_bits=float(bits.mean()),
        capacity=capacity(experiment.link),
        efficiency=efficiency,
        efficiency_ci=interval,
        efficiency_de=next((run.efficiency_de for run in runs if run.efficiency_de is not None), None),
        published_efficiency=runs[0].published_efficiency,
        overhead_quantiles={
            str(percent): float(value) if value < np.inf else None
            for percent, value in zip(_PERCENTILES, quantiles, strict=True)
        },
        overheads=overheads,
        curves=OverheadCurves(experiment.attempts / limit - 1, waiting / frames, errors / frames, squares, frames),
    )


def ber_point(runs: list[Run]) -> BerPoint:
    experiment, k = runs[0].experiment, runs[0].experiment.k
    by_seed: dict[int, Any] = {}
    for run in runs:
        for index, counts in enumerate(run.tally.by_code[: run.tally.frames]):
            frames = len(range(index, run.tally.frames, run.experiment.codes))
            seed = run.experiment.code_seed + index
            by_seed[seed] = by_seed.get(seed, 0) + np.array([frames, *counts])
    frames_by_code, frame_errors, _, bit_errors, squares = np.array(list(by_seed.values())).T
    rate, frames = k / experiment.max_bits, int(frames_by_code.sum())
    return BerPoint(
        **_shared(runs),
        ebn0_db=round(ebn0_from_esn0(experiment.link.esn0_db, rate * experiment.link.bits_per_symbol), 8) + 0.0,
        rate=rate,
        frame_errors=int(frame_errors.sum()),
        bit_errors=int(bit_errors.sum()),
        fer=int(frame_errors.sum()) / frames,
        fer_ci=error_rate_interval(frame_errors, frame_errors.sum(), frames_by_code),
        ber=int(bit_errors.sum()) / (frames * k),
        ber_ci=error_rate_interval(bit_errors / k, squares.sum() / k**2, frames_by_code),
        failed_frames=np.concatenate([run.tally.records["frame"] for run in runs]),
    )


def _shared(runs: list[Run]) -> dict[str, Any]:
    first, frames = runs[0].experiment, sum(run.tally.frames for run in runs)
    seeds = {name: [getattr(run.experiment, name) for run in runs] for name in SEEDS} if len(runs) > 1 else {}
    return {
        "name": first.code.name,
        "esn0_db": first.link.esn0_db,
        "k": first.k,
        "n": runs[0].n,
        "frames": frames,
        "undetected": sum(int(run.tally.by_code[:, 1].sum()) for run in runs),
        "mean_iterations": sum(run.tally.iterations for run in runs) / frames,
        "edge_updates": sum(run.tally.edge_updates for run in runs),
        "decode_seconds": sum(run.tally.decode_seconds for run in runs),
        "stopped": runs[0].stopped if len(runs) == 1 else "merged",
        "experiment": first.key if len(runs) == 1 else first.family,
        "settings": first.settings | seeds,
    }

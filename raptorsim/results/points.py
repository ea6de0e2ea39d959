"""What a simulation found at one SNR, derived from the counts of one run or of several pooled ones."""

from collections import UserList
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Floats, Integers
from raptorsim.arguments.snr import ebn0_from_esn0
from raptorsim.link.channels.awgn import Awgn
from raptorsim.link.channels.block import Block
from raptorsim.results.efficiency import Frames, delivery_interval
from raptorsim.results.intervals import Interval, binomial_interval, error_rate_interval
from raptorsim.results.limits import fer_limit, shannon_capacity, shannon_esn0_db
from raptorsim.results.record import Nested, Record, column, optional, unlisted
from raptorsim.results.run import Run, joined_versions, united
from raptorsim.simulation.experiment import SEEDS, Experiment
from raptorsim.simulation.span import NEAR_ML_WORK

_WHERE = ("name", "k", "modulation", "channel", "mcs", "esn0_db", "probability")
_PERCENTILES = (5, 50, 95, 99)


class Runs(UserList[Run]):
    """`asdict` of a point leaves these as they are, where it would copy a list's runs, with a user's own objects."""

    def __deepcopy__(self, _: object) -> "Runs":
        return self

    def __repr__(self) -> str:
        return f"Runs({', '.join(run.experiment.key for run in self)})"


@dataclass(frozen=True, kw_only=True, eq=False)
class BasePoint(Record):
    """`experiment` is the hash of `settings`, and `stopped` says why the run ended.

    `k` includes the CRC, and `n` is the length of the precode or the matrix. Intervals are 95%. A channel has
    either an SNR or a `probability`. On block fading, `outage` is the share of frames that no code could deliver.
    Work `per_bit` is for each message bit sent; a demapper update weighs the points of one axis, or of the plane.
    With `osd`, a frame has these means besides: of its runs of that step, the words searched, and the inactivations.
    """

    name: str
    esn0_db: Any
    k: int
    n: int
    frames: int
    undetected: int
    mean_iterations: float
    edge_updates: int
    edge_updates_per_bit: float | None = optional()
    demapper_updates_per_bit: float | None = optional()
    mean_osd_runs: float | None = optional()
    mean_candidates: float | None = optional()
    mean_inactivations: float | None = optional()
    stopped: str
    experiment: str
    settings: Nested[dict[str, Any]] = field(repr=False)
    mcs: int | None = optional()
    probability: float | None = optional()
    outage: float | None = optional()
    modulation: str = column()
    channel: str = column()
    crc: int = column(0)
    iterations: int = column()
    rule: str = column("exact")
    demapping: str = column("once")
    seed: int | str = column()
    description: Nested[str] = unlisted()
    runs: Nested[Runs] = unlisted()

    @property
    def message_bits(self) -> int:
        return self.runs[0].experiment.code.message_bits

    @property
    def notes(self) -> dict[str, Any]:
        return reduce(united, (run.notes for run in self.runs))

    @property
    def study(self) -> str | None:
        """The text of the study that made it."""
        return next((run.study for run in self.runs if run.study), None)

    @property
    def versions(self) -> dict[str, str]:
        """Of the software that made its frames."""
        return reduce(joined_versions, (run.versions for run in self.runs))


class _Curve(NamedTuple):
    """By code: the frames, then at each attempt the sum of their shares in error, and that of the squares."""

    frames: Floats
    sums: Floats
    squares: Floats

    def rates(self) -> Floats:
        return self.sums.sum(axis=0) / self.frames.sum()

    def intervals(self) -> Floats:
        pairs = zip(self.sums.T, self.squares.sum(axis=0), strict=True)
        return np.array([error_rate_interval(sums, squares, self.frames) for sums, squares in pairs])


class OverheadCurves:
    """At each attempt's `overhead`: the share `fer` of frames not yet delivered, and `ber` of message bits wrong.

    Their intervals have the shape (attempts, 2).
    """

    def __init__(self, overhead: Floats, frame_errors: _Curve, bit_errors: _Curve) -> None:
        self.overhead, self.fer, self.ber = overhead, frame_errors.rates(), bit_errors.rates()
        self._frame_errors, self._bit_errors = frame_errors, bit_errors

    @cached_property
    def fer_ci(self) -> Floats:
        return self._frame_errors.intervals()

    @cached_property
    def ber_ci(self) -> Floats:
        return self._bit_errors.intervals()


@dataclass(frozen=True, kw_only=True, eq=False)
class RatelessPoint(BasePoint):
    """`throughput` is the message bits delivered over the symbols of all frames, and efficiency that over `capacity`.

    `capacity` is the constellation's, and `shannon_capacity` that with Gaussian inputs. On block fading each is the
    throughput of a perfect code with the same cap on its bits, and overheads are against that mean. On a user's channel
    it is an estimate within `capacity_ci`. With HARQ rounds, `round_fer` is the share not delivered after each.

    `failures` reached the cap, and `undetected` were accepted with wrong bits. A quantile that falls among
    them is None. `overheads` has one value a frame, infinite for those.
    """

    shown = (*_WHERE, "frames", "failures", "throughput", "efficiency", "efficiency_ci", "shannon_efficiency")

    failures: int
    mean_bits: float
    capacity: float
    capacity_ci: Nested[Interval | None] = optional()
    efficiency: float
    efficiency_ci: Nested[Interval]
    efficiency_ci_low: float = column()
    efficiency_ci_high: float = column()
    efficiency_de: float | None
    published_efficiency: float | None
    overhead_quantiles: Nested[dict[str, float | None]]
    throughput: float = 0.0
    throughput_ci: Nested[Interval]
    throughput_ci_low: float = column()
    throughput_ci_high: float = column()
    shannon_capacity: float | None = optional()
    shannon_efficiency: float | None = optional()
    shannon_efficiency_ci: Nested[Interval | None] = optional()
    shannon_efficiency_ci_low: float | None = column()
    shannon_efficiency_ci_high: float | None = column()
    mean_rounds: float | None = optional()
    round_fer: Nested[tuple[float, ...] | None] = optional()
    decode_seconds: float = unlisted()
    overheads: Nested[Floats] = unlisted()
    curves: Nested[OverheadCurves] = unlisted()

    @property
    def goes_by_throughput(self) -> bool:
        """With rounds or block fading, a frame's overhead says little of the code."""
        return self.round_fer is not None or self.outage is not None


@dataclass(frozen=True, kw_only=True, eq=False)
class BerPoint(BasePoint):
    """Errors are counted on the message bits. `undetected` are the frame errors that the decoder accepted.

    `rate` is message bits per sent bit. `failed_frames` has the first 10,000 indices of each run, for `replay`.
    On AWGN, `shannon_gap_db` is the Es/N0 above Shannon's limit for `bits_per_symbol` message bits a symbol, and
    `fer_limit` the normal approximation of the best code's FER at this length.
    """

    shown = (*_WHERE, "rate", "ebn0_db", "frames", "frame_errors", "fer", "fer_ci", "ber", "fer_limit")

    ebn0_db: Any
    rate: float
    bits_per_symbol: float
    frame_errors: int
    bit_errors: int
    fer: float
    fer_ci: Nested[Interval]
    fer_ci_low: float = column()
    fer_ci_high: float = column()
    ber: float
    ber_ci: Nested[Interval]
    ber_ci_low: float = column()
    ber_ci_high: float = column()
    shannon_gap_db: float | None = optional()
    fer_limit: float | None = optional()
    decode_seconds: float
    failed_frames: Nested[Integers] = unlisted()

    @property
    def throughput(self) -> float:
        """Message bits a symbol in the frames that arrive."""
        return self.bits_per_symbol * (1 - self.fer)

    @property
    def throughput_ci(self) -> Interval:
        return self.bits_per_symbol * (1 - self.fer_ci[1]), self.bits_per_symbol * (1 - self.fer_ci[0])


Point = RatelessPoint | BerPoint


def point_of(runs: list[Run]) -> Point:
    """The runs are distinct experiments of one family."""
    if runs[0].experiment.command == "goodput":
        from raptorsim.results.goodput import goodput_point  # which builds on this module

        return goodput_point(runs)  # type: ignore[return-value]
    return rateless_point(runs) if runs[0].experiment.is_rateless else ber_point(runs)


def rateless_point(runs: list[Run]) -> RatelessPoint:
    experiment = runs[0].experiment
    records = np.concatenate([run.tally.records for run in runs])
    graphs = _graph_numbers(runs)
    codes = np.concatenate([own[run.tally.records["frame"] % len(own)] for run, own in zip(runs, graphs, strict=True)])
    bits, frames, k = records["bits"].astype(float), len(records), experiment.code.message_bits
    delivered = (records["accepted"] == 1) & (records["bit_errors"] == 0)
    capacity, *capacity_ci = (max(value, 1e-300) for value in runs[0].capacity or _ideal_rate(experiment)[:1])
    limit = experiment.link.bits_per_symbol * k / capacity
    efficiency = float(limit * delivered.sum() / bits.sum())
    if frames > 1 and delivered.any():
        low, high = (limit * end for end in delivery_interval(runs, Frames(1.0 * delivered, bits, codes)))
    else:
        # With no spread to go by, only the share of delivered frames bounds it.
        low, high = 0.0, binomial_interval(delivered.sum(), frames)[1]
    # No code passes a capacity, but one may pass the estimate for a user's channel.
    low, high = min(low, efficiency), max(efficiency, high if capacity_ci else min(high, 1.0))
    least, most = capacity_ci or (capacity, capacity)
    shannon = shannon_capacity(experiment.link.channel, experiment.link.esn0_db, _lowest_rate(experiment))
    share = capacity / max(shannon or 0, 1e-300)
    overheads = np.where(delivered, bits / limit - 1, np.inf)
    quantiles = np.sort(overheads)[[-(-percent * frames // 100) - 1 for percent in _PERCENTILES]]
    by_code = np.bincount(codes).astype(float)
    deliveries = np.zeros((len(by_code), len(experiment.attempts)))
    np.add.at(deliveries, (codes[delivered], np.searchsorted(experiment.attempts, bits[delivered])), 1)
    waiting = by_code[:, None] - deliveries.cumsum(axis=1)
    errors = _by_graph(graphs, [run.tally.by_attempt for run in runs]) / [k, k * k]
    curves = _Curve(by_code, waiting, waiting), _Curve(by_code, errors[..., 0], errors[..., 1])
    return RatelessPoint(
        **shared_fields(runs),
        failures=int((records["accepted"] == 0).sum()),
        mean_bits=float(bits.mean()),
        capacity=capacity,
        throughput=efficiency * capacity,
        mean_rounds=float(np.searchsorted(experiment.attempts, bits).mean() + 1) if experiment.tries.rounds else None,
        round_fer=tuple(curves[0].rates().tolist()) if experiment.tries.rounds else None,
        efficiency=efficiency,
        efficiency_ci=(low * (capacity / most), min(high * (capacity / least), 1e300)),
        throughput_ci=(low * capacity, high * capacity),
        capacity_ci=(least, most) if capacity_ci else None,
        shannon_capacity=shannon,
        shannon_efficiency=None if shannon is None else efficiency * share,
        shannon_efficiency_ci=None if shannon is None else (low * share, high * share),
        efficiency_de=next((run.efficiency_de for run in runs if run.efficiency_de is not None), None),
        published_efficiency=runs[0].published_efficiency,
        overhead_quantiles={
            str(percent): float(value) if value < np.inf else None
            for percent, value in zip(_PERCENTILES, quantiles, strict=True)
        },
        overheads=overheads,
        curves=OverheadCurves(experiment.attempts / limit - 1, *curves),
    )


def ber_point(runs: list[Run]) -> BerPoint:
    experiment, k = runs[0].experiment, runs[0].experiment.code.message_bits
    graphs = _graph_numbers(runs)
    shares = [(run.tally.frames - 1 - np.arange(run.experiment.codes)) // run.experiment.codes + 1 for run in runs]
    frames_by_code = _by_graph(graphs, shares)
    frame_errors, _, bit_errors, squares = _by_graph(graphs, [run.tally.by_code for run in runs]).T
    rate, frames = k / experiment.max_bits, int(frames_by_code.sum())
    link, bits_per_symbol = experiment.link, rate * experiment.link.bits_per_symbol
    awgn_db = link.esn0_db if type(link.channel) is Awgn else None
    return BerPoint(
        **shared_fields(runs),
        ebn0_db=None if link.esn0_db is None else round(ebn0_from_esn0(link.esn0_db, bits_per_symbol), 8) + 0.0,
        rate=rate,
        bits_per_symbol=bits_per_symbol,
        shannon_gap_db=None if awgn_db is None else awgn_db - shannon_esn0_db(bits_per_symbol),
        fer_limit=None if awgn_db is None else fer_limit(k, k / bits_per_symbol, awgn_db),
        frame_errors=int(frame_errors.sum()),
        bit_errors=int(bit_errors.sum()),
        fer=int(frame_errors.sum()) / frames,
        fer_ci=error_rate_interval(frame_errors, frame_errors.sum(), frames_by_code),
        ber=int(bit_errors.sum()) / (frames * k),
        ber_ci=error_rate_interval(bit_errors / k, squares.sum() / k**2, frames_by_code),
        failed_frames=np.concatenate([run.tally.records["frame"] for run in runs]),
    )


@lru_cache(maxsize=64)
def _ideal_rate(experiment: Experiment) -> tuple[float, float | None]:
    return experiment.link.channel.ideal_rate(experiment.link, _lowest_rate(experiment))


def _lowest_rate(experiment: Experiment) -> float:
    return experiment.link.bits_per_symbol * experiment.code.message_bits / experiment.max_bits


def _graph_numbers(runs: list[Run]) -> list[Integers]:
    """For each run, a number from 0 for each code that has had a frame. Runs with one code seed share a graph."""
    seeds = [run.experiment.seeds.code_seed + np.arange(min(run.experiment.codes, run.tally.frames)) for run in runs]
    if not runs[0].experiment.code.seed_picks_graph:
        return [0 * own for own in seeds]
    distinct = np.unique(np.concatenate(seeds))
    return [np.searchsorted(distinct, own) for own in seeds]


def _by_graph(graphs: list[Integers], counts: list[Integers]) -> NDArray[Any]:
    """The sum over runs of counts that each has by code."""
    totals = np.zeros((1 + max(own.max() for own in graphs), *counts[0].shape[1:]), np.int64)
    for own, values in zip(graphs, counts, strict=True):
        totals[own] += values[: len(own)]
    return totals


def shared_fields(runs: list[Run]) -> dict[str, Any]:
    first, frames = runs[0].experiment, sum(run.tally.frames for run in runs)
    seeds = {name: [getattr(run.experiment.seeds, name) for run in runs] for name in SEEDS} if len(runs) > 1 else {}
    sent, demapped = frames * first.code.message_bits, [run.tally.demapper_updates for run in runs]
    edge_updates = sum(run.tally.edge_updates for run in runs)
    near_ml = dict(zip(NEAR_ML_WORK, np.sum([run.tally.near_ml_work for run in runs], axis=0).tolist(), strict=False))
    near_ml.pop("candidates" if first.is_erasure else "inactivations", None)
    return {
        **{f"mean_{name}": total / frames for name, total in near_ml.items()},
        "runs": Runs(runs),
        "mcs": first.settings.get("mcs"),
        "name": first.code.name,
        "esn0_db": first.link.esn0_db,
        "probability": first.link.probability,
        "outage": _ideal_rate(first)[1] if type(first.link.channel) is Block else None,
        "description": first.code.description(runs[0].n),
        "k": first.k,
        "n": runs[0].n,
        "frames": frames,
        "undetected": sum(int(run.tally.by_code[:, 1].sum()) for run in runs),
        "mean_iterations": sum(run.tally.iterations for run in runs) / frames,
        "edge_updates": edge_updates,
        "edge_updates_per_bit": None if first.decoder else edge_updates / sent,
        "demapper_updates_per_bit": None if first.decoder or None in demapped else sum(filter(None, demapped)) / sent,
        "decode_seconds": sum(run.tally.decode_seconds for run in runs),
        "stopped": runs[0].stopped if len(runs) == 1 else "merged",
        "experiment": first.key if len(runs) == 1 else first.family,
        "settings": first.settings | seeds,
    }

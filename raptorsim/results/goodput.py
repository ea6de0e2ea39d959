"""What a link over time delivered, from the episodes of one run or of several pooled ones."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.results.intervals import Interval, binomial_interval, ratio_interval
from raptorsim.results.points import BasePoint, shared_fields
from raptorsim.results.record import Nested, column, unlisted
from raptorsim.results.run import Run
from raptorsim.traffic.episode import THOUSANDTHS
from raptorsim.traffic.experiment import GoodputExperiment


@dataclass(frozen=True, kw_only=True, eq=False)
class GoodputPoint(BasePoint):
    """`goodput` is the message bits delivered right over all symbols, those of grants too.

    `shannon_capacity` is the mean of log2(1 + SNR) that those very slots had. Delays are in slots, from a packet's
    first symbol, and None if nothing arrived. `delays[d]` packets took d + 1. `lost` is the share that did not arrive
    right, and `first_fer` the share that its first round did not deliver. `frames` counts the episodes.
    """

    shown = ("name", "sender", "esn0_db", "slots", "goodput", "goodput_ci", "shannon_efficiency", "mean_delay", "lost")

    sender: str
    slots: int
    packets: int
    goodput: float
    goodput_ci: Nested[Interval]
    goodput_ci_low: float = column()
    goodput_ci_high: float = column()
    shannon_capacity: float
    shannon_efficiency: float
    shannon_efficiency_ci: Nested[Interval]
    shannon_efficiency_ci_low: float = column()
    shannon_efficiency_ci_high: float = column()
    mean_delay: float | None
    mean_delay_ci: Nested[Interval | None]
    delay_95: int | None
    lost: float | None
    first_fer: float | None
    mean_rounds: float | None
    grants_per_slot: float
    doppler: float = column(0.0)
    feedback_delay: int = column()
    decode_seconds: float = unlisted()
    delays: Nested[Integers] = unlisted()


def goodput_point(runs: list[Run]) -> GoodputPoint:
    experiment = cast(GoodputExperiment, runs[0].experiment)
    protocol, episodes = experiment.protocol, np.concatenate([run.tally.records for run in runs])
    delays = sum(run.tally.by_attempt[0, :, 0] for run in runs)
    bits, arrived = episodes["delivered_bits"] / THOUSANDTHS, episodes["packets"] - episodes["lost"]
    data_symbols = 1.0 * protocol.slot_symbols * episodes["slots"]
    symbols, packets = data_symbols + protocol.grant_symbols * episodes["grants"], int(episodes["packets"].sum())
    capacities = np.maximum(episodes["capacity"], 1e-9) / THOUSANDTHS / data_symbols
    goodput, capacity = float(bits.sum() / symbols.sum()), float(np.average(capacities, weights=data_symbols))
    efficiency = goodput / capacity
    # The capacity moves with the goodput, so their ratio is known far better than either.
    data_share = data_symbols.sum() / symbols.sum()
    net_bits = data_share * bits + goodput * (data_symbols - data_share * symbols)  # linear in each episode's grants
    low, high = _interval(net_bits, capacities * data_symbols, packets, 1.0)

    def per_packet(name: str) -> float | None:
        return float(episodes[name].sum() / packets) if packets else None

    own: dict[str, Any] = {
        "undetected": int(episodes["undetected"].sum()),
        "mean_iterations": per_packet("iterations") or 0.0,
        "edge_updates_per_bit": float(episodes["edge_updates"].sum() / max(1, episodes["sent_bits"].sum())),
        "demapper_updates_per_bit": None,
        "outage": None,
    }
    return GoodputPoint(
        **shared_fields(runs) | own,
        sender=str(experiment.sender) if "own_sender" in experiment.settings else experiment.sender.name,
        slots=int(episodes["slots"].sum()),
        packets=packets,
        goodput=goodput,
        goodput_ci=_interval(bits, symbols, packets, capacity),
        shannon_capacity=capacity,
        shannon_efficiency=efficiency,
        shannon_efficiency_ci=(low, max(efficiency, min(high, 1.0))),
        mean_delay=float(episodes["delay"].sum() / arrived.sum()) if arrived.any() else None,
        mean_delay_ci=_interval(1.0 * episodes["delay"], 1.0 * arrived, packets, protocol.deadline)
        if arrived.any()
        else None,
        delay_95=int(np.searchsorted(np.cumsum(delays), 0.95 * arrived.sum())) + 1 if arrived.any() else None,
        lost=per_packet("lost"),
        first_fer=per_packet("first_failures"),
        mean_rounds=per_packet("rounds"),
        grants_per_slot=float(episodes["grants"].sum() / episodes["slots"].sum()),
        delays=cast(Integers, delays),
    )


def _interval(tops: Floats, bottoms: Floats, packets: int, most: float) -> Interval:
    """Episodes that all fared alike say nothing of a rare packet that fares otherwise, so that is allowed for."""
    ratio, unseen = float(tops.sum() / bottoms.sum()), binomial_interval(0, max(1, packets))[1]
    if len(tops) < 2 or not ratio:
        return 0.0, max(ratio, most * (unseen if len(tops) > 1 else 1))
    low, high = ratio_interval(tops, bottoms, np.zeros(len(tops), np.int64))
    return min(low, ratio * (1 - unseen / 2)), max(high, ratio * (1 + unseen / 2))

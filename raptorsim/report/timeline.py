"""One episode of a link over time: the SNR of each slot, the rounds of each packet, and its delivery."""

from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.report.figure import colour, figure, line
from raptorsim.traffic.episode import Episode, Slot
from raptorsim.traffic.experiment import GoodputExperiment
from raptorsim.traffic.forecast import in_db
from raptorsim.traffic.sender import Packet

_MOST_SLOTS = 100
_ROUNDS = ("first round", "second round", "later rounds")


def plot_timeline(experiment: GoodputExperiment, out: str | Path) -> None:
    """The start of episode 0. Packets have a row each, and a round lies where its symbols do in their slot."""
    shown, slots = range(min(_MOST_SLOTS, experiment.place_of(0)[1])), list[Slot]()
    Episode(experiment, 0).run(lambda slot: slots.append(slot) if slot.number in shown else None)
    rows: dict[Packet, int] = {}
    with figure(out, 2, 7.2, rows=2) as (upper, lower):
        snrs_db = in_db(np.array([slot.capacity for slot in slots]))
        line(upper, np.arange(len(slots) + 1), [*snrs_db, snrs_db[-1]], color="black", drawstyle="steps-post")
        pieces: list[list[Any]] = [[] for _ in _ROUNDS]
        for slot in slots:
            for sent, number in slot.rounds:
                row = rows.setdefault(sent.packet, len(rows))
                ends = (
                    slot.number + np.array([sent.start, sent.start + sent.symbols]) / experiment.protocol.slot_symbols
                )
                pieces[min(number, len(_ROUNDS)) - 1] += [(ends[0], row), (ends[1], row), (np.nan, np.nan)]
        for number, (label, own) in enumerate(zip(_ROUNDS, pieces, strict=True)):
            x, y = np.reshape(own, (-1, 2)).T
            line(lower, x, y, label, color=colour(number), linewidth=2, marker="s", markersize=1.2)
        x, y = np.reshape([(slot.number + 1, rows[own]) for slot in slots for own in slot.delivered], (-1, 2)).T
        line(lower, x, y, "delivered", color="black", marker="|", linestyle="")
        upper.set(xlim=(0, len(slots)), ylabel="effective SNR (dB)")
        lower.set(xlim=(0, len(slots)), xlabel="slot", ylabel="packet")

"""How many symbols beyond its message a rateless frame had to receive on the BEC."""

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.errors import InputError
from raptorsim.link.noise import events
from raptorsim.native.random import random_words
from raptorsim.results.intervals import error_rate_interval
from raptorsim.results.run import Run
from raptorsim.simulation.transmitter import noise_key


def failures_by_extra_symbols(runs: list[Run]) -> tuple[Integers, Floats, Floats]:
    """Each m from 0, the share of frames not delivered with m extra symbols, and its interval, of shape (m, 2).

    The erasures are drawn again from the seeds. A frame that was never delivered fails at every m.
    """
    if not runs[0].experiment.is_erasure or runs[0].experiment.tries.rounds:
        raise InputError("extra symbols are counted on the bec, without rounds")
    by_graph: dict[int, list[float]] = {}
    for run in runs:
        experiment = run.experiment
        for index in range(min(experiment.codes, run.tally.frames)):
            records = run.tally.records[index :: experiment.codes]
            keys = random_words(noise_key(experiment, index), 0, len(records))[:, None]
            pairs = zip(keys, records["bits"].tolist(), strict=True)
            erased = [np.count_nonzero(events(key, bits, experiment.link.operating_point)) for key, bits in pairs]
            extra = np.where(records["accepted"], records["bits"] - erased - experiment.code.message_bits, np.inf)
            by_graph.setdefault((experiment.seeds.code_seed + index) * experiment.code.seed_picks_graph, []).extend(
                extra
            )
    counts = np.arange(max(1, *(int(max(set(own) - {np.inf}, default=0)) for own in by_graph.values())))
    frames = np.array([len(own) for own in by_graph.values()])
    failures = frames - np.array([np.searchsorted(np.sort(own), counts, "right") for own in by_graph.values()]).T
    intervals = [error_rate_interval(own, own.sum(), frames) for own in failures]
    return counts, failures.sum(axis=1) / frames.sum(), np.array(intervals)

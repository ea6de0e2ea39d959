"""How many symbols beyond its message a rateless frame had to receive on the BEC."""

from collections import defaultdict

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.errors import InputError
from raptorsim.link.noise import events
from raptorsim.results.intervals import error_rate_interval
from raptorsim.results.run import Run
from raptorsim.simulation.transmitter import frame_keys


def failures_by_extra_symbols(runs: list[Run]) -> tuple[Integers, Floats, Floats]:
    """Each m from 0, the share of frames not delivered with m extra symbols, and its interval, of shape (m, 2).

    The erasures are drawn again from the seeds. A frame that was never delivered fails at every m.
    """
    if not runs[0].experiment.is_erasure or runs[0].experiment.tries.rounds:
        raise InputError("extra symbols are counted on the bec, without rounds")
    by_graph: dict[int, list[float]] = defaultdict(list)
    for run in runs:
        experiment, code = run.experiment, run.experiment.code
        keys = frame_keys(experiment, run.tally.frames)[:, None]
        for frame, bits, accepted in run.tally.records[["frame", "bits", "accepted"]].tolist():
            received = bits - np.count_nonzero(events(keys[frame], bits, experiment.link.operating_point))
            graph = (experiment.seeds.code_seed + frame % experiment.codes) * code.seed_picks_graph
            by_graph[graph].append(received - code.message_bits if accepted else np.inf)
    counts = np.arange(int(max({1}.union(*by_graph.values()) - {np.inf})))
    frames = np.array([len(own) for own in by_graph.values()])
    failures = frames - np.array([np.searchsorted(np.sort(own), counts, "right") for own in by_graph.values()]).T
    intervals = [error_rate_interval(own, own.sum(), frames) for own in failures]
    return counts, failures.sum(axis=1) / frames.sum(), np.array(intervals)

"""Raw counts of consecutive frames. They add; rates are derived from them late."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Integers
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.span import WORK, Span

CODE_COLUMNS = ("frame_errors", "undetected", "bit_errors", "squared_bit_errors")
# `ber` lists no more failed frames than this, so that its memory and its checkpoints stay flat.
LISTED_FAILURES = 10_000


@dataclass(frozen=True)
class Tally:
    """`records` has every frame of a rateless experiment, and the failed frames of a fixed-rate one.

    `by_code` has the `CODE_COLUMNS` of each code. For each code and attempt of a rateless experiment,
    `by_attempt` has the sum of the frames' bit errors and that of their squares. `demapper_updates` is None
    for a run that began before they were counted. `near_ml_work` has the totals of `NEAR_ML_WORK`, or is empty.
    """

    frames: int
    iterations: int
    edge_updates: int
    decode_seconds: float
    records: NDArray[Any]
    by_code: Integers
    by_attempt: Integers
    demapper_updates: int | None = 0
    near_ml_work: tuple[int, ...] = ()

    @classmethod
    def empty(cls, experiment: Experiment) -> "Tally":
        shape = experiment.codes * experiment.is_rateless, len(experiment.attempts), len(experiment.attempt_columns)
        records = np.zeros(0, experiment.record)
        return cls(0, 0, 0, 0.0, records, _by_code(records, experiment.codes), np.zeros(shape, np.int64))

    @property
    def frame_errors(self) -> int:
        return int(self.by_code[:, 0].sum())

    def extended(self, span: Span) -> "Tally":
        rateless = len(self.by_attempt) > 0
        listed = span.records if rateless else span.records[: max(0, LISTED_FAILURES - len(self.records))]
        return Tally(
            self.frames + len(span.frames),
            self.iterations + int(span.work[-1, 0]),
            self.edge_updates + int(span.work[-1, 1]),
            self.decode_seconds + span.decode_seconds,
            np.concatenate([self.records, listed]),
            self.by_code + _by_code(span.records, len(self.by_code)),
            self.by_attempt + span.by_attempt if rateless else self.by_attempt,
            None if self.demapper_updates is None else self.demapper_updates + int(span.work[-1, 2]),
            tuple(map(sum, zip_longest(self.near_ml_work, span.work[-1, len(WORK) :].tolist(), fillvalue=0))),
        )


def _by_code(records: NDArray[Any], codes: int) -> Integers:
    counts = np.zeros((codes, len(CODE_COLUMNS)), np.int64)
    if "bit_errors" in (records.dtype.names or ()):  # an episode has none
        errors = records["bit_errors"].astype(np.int64)
        columns = [errors > 0, (errors > 0) & (records["accepted"] == 1), errors, errors**2]
        np.add.at(counts, records["frame"] % codes, np.column_stack(columns))
    return counts

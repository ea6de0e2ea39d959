"""The outcomes of consecutive frames."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Integers

RECORD = np.dtype([("frame", "<i8"), ("bits", "<i4"), ("accepted", "i1"), ("bit_errors", "<i4"), ("iterations", "<i8")])
WORK = ("iterations", "edge_updates", "demapper_updates")
# Only a receiver with `osd` counts these, after the others.
NEAR_ML_WORK = ("osd_runs", "candidates", "inactivations")


@dataclass(frozen=True)
class Span:
    """What a worker returns. `work` has the counts of `WORK` up to each record, then in all."""

    frames: range
    records: NDArray[Any]
    work: Integers
    by_attempt: Integers
    decode_seconds: float
    seconds: float

    def through_error(self, count: int) -> "Span":
        """A fixed-rate span up to its `count`th failed frame, so that a stop does not depend on batch sizes."""
        if count > len(self.records):
            return self
        return replace(
            self,
            frames=range(self.frames.start, int(self.records["frame"][count - 1]) + 1),
            records=self.records[:count],
            work=self.work[:count],
            decode_seconds=self.decode_seconds * float(self.work[count - 1, 1] / max(1, self.work[-1, 1])),
        )

"""When a run has enough frames."""

from dataclasses import dataclass

from raptorsim.arguments.limits import MAX_FRAMES
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.results.tally import Tally


@dataclass(frozen=True)
class StopRule:
    """Totals of frames and frame errors, and the seconds that this run may add. 0 errors is no limit."""

    frames: int
    errors: int = 0
    max_time: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "frames", check_integer("frames", self.frames, 1, MAX_FRAMES))
        object.__setattr__(self, "errors", check_integer("errors", self.errors, 0, MAX_FRAMES))
        if self.max_time is not None:
            object.__setattr__(self, "max_time", check_number("max_time in seconds", self.max_time, 1e-3, 1e9))

    def met_by(self, tally: Tally) -> str | None:
        if 0 < self.errors <= tally.frame_errors:
            return "errors"
        return "frames" if tally.frames >= self.frames else None

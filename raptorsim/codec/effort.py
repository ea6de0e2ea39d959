"""How hard a batch decoder tries."""

from dataclasses import dataclass

from raptorsim.arguments.limits import MAX_ITERATIONS
from raptorsim.arguments.values import check_choice, check_integer, check_number
from raptorsim.model.options import DECODINGS, SCHEDULES


@dataclass(frozen=True)
class Effort:
    """`iterations` bounds one attempt, which also ends once progress stays below `stall`, if that is not 0."""

    iterations: int
    schedule: str = "layered"
    decoding: str = "joint"
    stall: float = 0.0

    def __post_init__(self) -> None:
        vars(self).update(
            iterations=check_integer("iterations", self.iterations, 1, MAX_ITERATIONS),
            schedule=check_choice("schedule", self.schedule, SCHEDULES),
            decoding=check_choice("decoding", self.decoding, DECODINGS),
            stall=check_number("stall", self.stall, 0, 1),
        )

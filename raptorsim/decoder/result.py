"""What an attempt of a user's decoder gives."""

from dataclasses import dataclass, field
from typing import Any

from raptorsim.aliases import Bits


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """`message` is the best guess, and `llrs` its log P(0) / P(1). Trust it only on `success`.

    For one frame, `success` is a bool and the counts are whole numbers. For a batch, every field has a row a frame.
    `candidates` and `inactivations` count the work of `osd`, and are 0 without it.
    """

    success: Any
    message: Bits
    iterations: Any
    edge_updates: Any
    llrs: Any = field(repr=False)
    candidates: Any = 0
    inactivations: Any = 0


def _llrs(result: DecodeResult) -> Any:
    """A decoder gives the function that makes them, since they take eight bytes a bit and are seldom read."""
    if callable(llrs := vars(result)["llrs"]):
        llrs = vars(result)["llrs"] = llrs()
    return llrs


DecodeResult.llrs = property(_llrs, lambda result, llrs: vars(result).update(llrs=llrs))

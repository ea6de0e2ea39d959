"""What a user's decoder has been given so far, by position in the stream."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Indices, Integers, Singles
from raptorsim.decoder.llr_range import count_past

_FEW_ZEROS = 64


class Received(NamedTuple):
    """`values` has the shape (1, frames, positions) and holds LLRs, unless there are `members`.

    Those have the shape (groups, levels), and index `positions`; an index past the last is no bit.
    `values` then holds likelihoods of shape (labels, frames, groups).
    """

    positions: Integers
    values: Singles
    members: Indices | None = None

    def lies_as(self, other: "Received") -> bool:
        return (self.positions is other.positions or np.array_equal(self.positions, other.positions)) and (
            self.members is other.members or np.array_equal(self.members, other.members)  # type: ignore[arg-type]
        )


def heard_in(llrs: Singles) -> NDArray[np.bool_]:
    """The positions at which some frame has an LLR."""
    heard = llrs[0] != 0
    if len(llrs) > 1:
        heard[~heard] = llrs[:, ~heard].any(axis=0)
    return heard


class Receptions:
    """LLRs, and groups of bits with joint likelihoods. Where both name a position, they are two receptions of it."""

    def __init__(self, frames: int) -> None:
        self.changed = True
        self._frames = frames
        self._llrs: list[tuple[Integers, Singles, bool]] = []
        self._groups: dict[int, list[tuple[Integers, Singles]]] = {}

    def add_llrs(self, positions: Integers, llrs: Singles, combine: bool) -> None:
        """At rising positions, of shape (frames, positions). An LLR of 0 was not received."""
        # A few zeros stay, so that frames with erased or quantised LLRs share a layout.
        fewest = len(positions) - max(_FEW_ZEROS, len(positions) // 4)
        if count_past(llrs[0], 0.0) < fewest and np.count_nonzero(heard := heard_in(llrs)) < fewest:
            positions, llrs = positions[heard], llrs[:, heard]
        self._llrs.append((positions, llrs, combine))
        self.changed = True

    def add_groups(self, positions: Integers, likelihoods: Singles, combine: bool) -> None:
        """Of shapes (groups, levels) and (labels, frames, groups)."""
        parts = self._groups.setdefault(positions.shape[1], [])
        for number, (held, values) in enumerate([] if combine else parts):
            kept = ~np.isin(held[:, 0], positions[:, 0])
            if not kept.all():
                parts[number] = held[kept], values[..., kept]
        parts.append((positions, likelihoods))
        self.changed = True

    def merged(self) -> Received:
        positions, llrs = self._merged_llrs()
        if not self._groups:
            return Received(positions, llrs[None])
        # A lone bit is a group too, and a smaller group is one whose last bits do not matter.
        parts = [
            (positions[:, None], np.exp(np.minimum([llrs, -llrs], np.float32(0)))),
            *(p for same in self._groups.values() for p in same),
        ]
        levels, last = max(self._groups), np.iinfo(np.int64).max
        padded = np.concatenate(
            [np.hstack([held, np.full((len(held), levels - held.shape[1]), last)]) for held, _ in parts]
        )
        # Rising positions are the quickest to lay out.
        order, members = np.argsort(padded, axis=None, kind="stable"), np.empty(padded.size, np.int32)
        members[order] = np.arange(padded.size)
        values = np.concatenate([values.repeat((1 << levels) // len(values), axis=0) for _, values in parts], axis=2)
        return Received(
            padded.ravel()[order[: sum(held.size for held, _ in parts)]], values, members.reshape(-1, levels)
        )

    def _merged_llrs(self) -> tuple[Integers, Singles]:
        if len(self._llrs) != 1:
            positions = np.sort(np.concatenate([np.zeros(0, np.int64), *(own for own, _, _ in self._llrs)]))
            positions = positions[np.diff(positions, prepend=-1) > 0]
            llrs = np.zeros((self._frames, len(positions)), np.float32)
            for own, values, combine in self._llrs:
                at = np.searchsorted(positions, own)
                llrs[:, at] = llrs[:, at] + values if combine else np.where(values != 0, values, llrs[:, at])
            self._llrs = [(positions, llrs, False)]
        return self._llrs[0][:2]

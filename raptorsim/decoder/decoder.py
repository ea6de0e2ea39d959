"""The receiver in a user's own chain."""

from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Floats, Indices, Integers, Singles
from raptorsim.arguments.arrays import check_numbers, check_rows
from raptorsim.arguments.limits import MAX_ITERATIONS
from raptorsim.arguments.values import check_integer, check_stretch, shown
from raptorsim.decoder.graph import CodeGraph
from raptorsim.decoder.llr_range import fitted, limited
from raptorsim.decoder.many_frames import ManyFrames
from raptorsim.decoder.near_ml.retry import Retry
from raptorsim.decoder.one_frame import OneFrame
from raptorsim.decoder.payload import unframed
from raptorsim.decoder.receptions import Received, Receptions
from raptorsim.decoder.result import DecodeResult as DecodeResult
from raptorsim.errors import InputError
from raptorsim.model.receiver import Receiver

_ITERATIONS = 200


class JointDemapper(Protocol):
    """`Modulation` is one."""

    def likelihoods(self, y: ArrayLike, n0: Any, gain: ArrayLike = 1.0) -> tuple[Indices, Floats]: ...


class Decoder:
    """Belief propagation over a code's whole graph. `code.decoder()` makes one.

    One frame keeps its messages between attempts. In a batch, frames that have succeeded keep their result, and
    each attempt starts the others afresh.
    """

    def __init__(self, code: CodeGraph, receiver: Receiver, frames: int | None = None) -> None:
        self._code, self._receiver, self._frames = code, receiver, frames
        self.reset()

    def reset(self) -> None:
        """Forget all that has been added and decoded, for the next frame or batch."""
        code, receiver, frames = self._code, self._receiver, self._frames
        self._receptions = Receptions(frames or 1)
        self._engine = OneFrame(code, receiver) if frames is None else ManyFrames(code, receiver, frames)
        self._retry = None if receiver.osd is None else Retry(code, receiver.osd)
        self._next = 0

    def add(self, llrs: ArrayLike, start: int | None = None, *, combine: bool = False) -> None:
        """Take the log P(0) / P(1) of the stretch that begins at `start`, by default where the last one ended.

        The shape is (count,), or (frames, count) for a batch. An LLR of 0 means not received. Any other replaces
        what was given for its position before, or with `combine` is added to it.
        """
        values = self._checked_llrs(llrs)
        start = self._stretch(start, values.shape[1])
        self._receptions.add_llrs(_positions(start, values.shape[1]), values, bool(combine))

    def add_symbols(
        self,
        y: ArrayLike,
        n0: ArrayLike,
        modulation: JointDemapper,
        start: int | None = None,
        *,
        gain: ArrayLike = 1.0,
        combine: bool = False,
    ) -> None:
        """Take received symbols, which every iteration then demaps anew. `start` counts bits.

        `y` has the shape (symbols,), or (frames, symbols) for a batch, and `n0` and `gain` must broadcast to it.
        Symbols replace those given for the same positions before, or with `combine` count as a second reception.
        """
        if not hasattr(modulation, "likelihoods"):
            raise InputError(f"modulation must be a Modulation, not {shown(modulation)}")
        symbols = check_rows("y", y, self._frames, "iufc")
        gains = _for_each_symbol("gain", gain, y)
        noise = _for_each_symbol("n0", n0, y) if np.ndim(n0) else n0
        if self._receiver.snr_error:
            noise = check_numbers("n0", noise, dimensions=(np.ndim(noise),)) * 10 ** (-self._receiver.snr_error / 10)
        members, likelihoods = modulation.likelihoods(symbols.ravel(), noise, gains)
        members = members[: len(members) // len(symbols)]
        start = self._stretch(start, members.size)
        by_frame = likelihoods.astype(np.float32).reshape(len(likelihoods), len(symbols), len(members))
        self._receptions.add_groups(start + members.astype(np.int64), by_frame, bool(combine))

    def decode(self, iterations: int | None = None) -> DecodeResult:
        """Make one attempt with all that has been added. It ends early on success, or when it stops gaining.

        `iterations` is by default the receiver's, or else 200.
        """
        iterations = (self._receiver.iterations or _ITERATIONS) if iterations is None else iterations
        iterations = check_integer("iterations", iterations, 1, MAX_ITERATIONS)
        if self._receptions.changed:
            self._fitted = self._fit(self._receptions.merged())
            self._receptions.changed = False
        result = self._engine.decode(*self._fitted, iterations)
        return self._retry.improved(result, self._receptions.merged()) if self._retry else result

    def decode_bytes(self, iterations: int | None = None) -> bytes | None:
        """The bytes that were encoded, or None until decoding succeeds and their CRC-32 matches."""
        if self._frames is not None:
            raise InputError("decode_bytes is for one frame; a batch has decode")
        result = self.decode(iterations)
        return unframed(result.message) if result.success else None

    def _fit(self, received: Received) -> tuple[Received, Singles]:
        """In the decoder's range, with the gain that each frame has got for that."""
        if received.members is not None:
            return received, np.ones(self._frames or 1, np.float32)
        llrs, gains = fitted(received.values[0], self._code.k, self._receiver)
        return Received(received.positions, llrs[None]), gains

    def _checked_llrs(self, llrs: ArrayLike) -> Singles:
        """Of shape (frames, count), and no longer the caller's array."""
        frames = () if self._frames is None else (self._frames,)
        if type(llrs) is np.ndarray and llrs.dtype.kind == "f" and llrs.ndim and llrs.shape[:-1] == frames:
            return limited(llrs if frames else llrs[None])  # which finds a NaN as it copies
        values = check_rows("llrs", llrs, self._frames)
        if values.dtype.kind == "u":
            raise InputError(f"llrs must be signed, not {values.dtype}, in which 1 - 2 * bits wraps round")
        return limited(values)

    def _stretch(self, start: int | None, count: int) -> int:
        start, count = check_stretch(self._next if start is None else start, count)
        self._next = start + count
        return start


def _for_each_symbol(name: str, values: ArrayLike, y: ArrayLike) -> NDArray[Any]:
    try:
        return np.broadcast_to(values, np.shape(y)).ravel()
    except ValueError:
        raise InputError(f"{name} must be one number, or fit the shape {np.shape(y)} of y") from None


@lru_cache(maxsize=4)
def _positions(start: int, count: int) -> Integers:
    """The same array for frame after frame, which then is quickly known to lie as the last one did."""
    return np.arange(start, start + count)

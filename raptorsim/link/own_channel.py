"""A channel that a user writes, and the model that sends frames through it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Floats, Singles, Words
from raptorsim.arguments.arrays import check_numbers
from raptorsim.arguments.own_part import OwnPart
from raptorsim.errors import InputError
from raptorsim.link.demapper import DemapRule, likelihoods_of, llrs_of
from raptorsim.link.gaussian import SymbolChannel
from raptorsim.link.information_rate import InformationRate, information_rate
from raptorsim.link.link import Link

Symbols = NDArray[np.complex128]

# A capacity is estimated from this many frames, and as many symbols of each as this many likelihoods allow.
_FRAMES, _LIKELIHOODS, _LONGEST = 256, 1 << 21, 512
_LARGEST = 1e12


class Channel(ABC):
    """Derive your own channel from this, best as a frozen dataclass, and give an instance as `channel=`.

    >>> @dataclass(frozen=True)
    ... class Clipping(Channel):
    ...     peak: float
    ...     def transmit(self, x, n0, random):
    ...         noise = random.normal(0, np.sqrt(n0 / 2), (len(x), 2)) @ [1, 1j]
    ...         return x * np.minimum(1, self.peak / np.abs(x)) + noise
    >>> Clipping(1.0).transmit(np.array([2j]), 0.0, np.random.default_rng(1)).tolist()
    [1j]
    """

    # Set it where every frame sees the channel's average. Intervals then leave no room for rare bad frames.
    ergodic: ClassVar[bool] = False

    @abstractmethod
    def transmit(self, x: Symbols, n0: float, random: np.random.Generator) -> Any:
        """What is received for one frame's symbols `x`: `y`, `(y, gain)` or `(y, gain, n0)`.

        The receiver takes `y` for `gain * x` plus Gaussian noise of variance `n0`, of which each is one number or
        one for each symbol. Draw only from `random`, the frame's own generator, and keep no state between frames.
        """


@dataclass(frozen=True)
class OwnChannel(SymbolChannel):
    """Its capacity is only bounded from below, so frames get the room that those on block fading get."""

    part: OwnPart
    is_declared_ergodic: bool
    name = "own"
    ergodic = False

    @property
    def has_bad_frames(self) -> bool:
        return not self.is_declared_ergodic

    def llrs(self, link: Link, bits: Bits, keys: Words, rule: DemapRule) -> Singles:
        return llrs_of(link.modulation, *self.received(link, bits, keys), rule)

    def likelihoods(self, link: Link, bits: Bits, keys: Words, rule: DemapRule) -> Singles:
        return likelihoods_of(link.modulation, *self.received(link, bits, keys), rule)

    def received(self, link: Link, bits: Bits, keys: Words) -> tuple[Symbols, Symbols, Floats]:
        """y, the gain and N0, each of shape (frames, symbols)."""
        sent = link.modulation.symbols_of(bits)
        y, gain, n0 = np.empty_like(sent), np.ones_like(sent), np.full(sent.shape, link.n0)
        for frame, key in enumerate(keys.tolist()):
            answer = self.part.live.transmit(sent[frame], link.n0, np.random.Generator(np.random.PCG64(key)))
            values = answer if isinstance(answer, tuple) else (answer,)
            if not 1 <= len(values) <= 3:
                raise InputError(f"{self}.transmit must return y, (y, gain) or (y, gain, n0), not {len(values)} values")
            for what, value, target in zip(("y", "gain", "n0"), values, (y, gain, n0), strict=False):
                target[frame] = self._checked(what, value, sent.shape[1])
        return y, gain, n0

    def _checked(self, what: str, value: Any, symbols: int) -> NDArray[Any]:
        try:
            array = check_numbers(what, np.atleast_1d(value), "iuf" if what == "n0" else "iufc")
            if len(array) != symbols and (what == "y" or len(array) > 1):
                raise InputError(f"{what} has {len(array)} values for {symbols} symbols")
            if np.abs(array).max() > _LARGEST or what == "n0" and array.min() < 1 / _LARGEST:
                raise InputError(f"{what} must be {'positive, and ' * (what == 'n0')}at most {_LARGEST:g} in size")
        except InputError as error:
            raise InputError(f"in what {self}.transmit returns, {error}") from None
        return array

    def outcomes(self, link: Link, mixing: Floats | None = None) -> Iterator[Floats]:
        raise InputError(f"density evolution needs a channel's law, and {self} gives only samples")

    def informations(self, link: Link) -> tuple[float, ...]:
        """From short frames: a guess that sets the length of a run's frames, rounded so that all CPUs agree on it."""
        rate = _estimate(link, _LONGEST)
        return tuple(float(f"{bits:.3g}") for bits in (rate.symbol, *rate.levels))

    def capacity_estimate(self, link: Link, symbols: int = _LONGEST) -> tuple[float, float, float]:
        """On frames of that length, with the ends of its 95% interval."""
        rate = _estimate(link, symbols)
        # A share of frames too small to have been seen may carry nothing.
        floor = rate.symbol * 0.025 ** (1 / _FRAMES) if self.has_bad_frames else rate.symbol
        return rate.symbol, min(rate.interval[0], floor), float(rate.interval[1])

    @property
    def settings(self) -> dict[str, Any]:
        return {"channel": self.name, "own_channel": self.part.settings | {"ergodic": self.is_declared_ergodic}}

    def __str__(self) -> str:
        return str(self.part)


def sample_frames(link: Link, frames: int, symbols: int, kept: int) -> tuple[Bits, Symbols, Symbols, Floats]:
    """Bits, y, gain and N0 of `kept` symbols from all over each frame. The draws are the same at every SNR."""
    assert isinstance(link.channel, OwnChannel)
    modulation, random, rows = link.modulation, np.random.Generator(np.random.PCG64(0)), []
    for key in random.integers(0, 1 << 64, (frames, 1), dtype=np.uint64):
        labels = random.choice(1 << modulation.levels, (symbols, modulation.axes), p=modulation.group_probabilities)
        bits = modulation.labels.astype(np.uint8)[labels].swapaxes(1, 2)
        places = (np.arange(kept) * symbols + random.integers(0, symbols, kept)) // kept
        received = link.channel.received(link, bits.reshape(1, -1), key)
        rows.append((bits[places].ravel(), *(values[0, places] for values in received)))
    return tuple(map(np.array, zip(*rows, strict=True)))  # type: ignore[return-value]


@lru_cache(maxsize=1024)
def _estimate(link: Link, symbols: int) -> InformationRate:
    kept = min(_LONGEST, max(8, _LIKELIHOODS // _FRAMES // link.modulation.axes >> link.modulation.levels))
    return information_rate(link.modulation, *sample_frames(link, _FRAMES, symbols, min(kept, symbols)))

"""A constellation as a value: its points, their labels, and how often each is sent."""

import hashlib
import inspect
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Floats, Indices, Integers
from raptorsim.arguments.arrays import check_numbers
from raptorsim.errors import InputError
from raptorsim.link.named import QAM_LEVELS, modulation_name, named_amplitudes

MAX_POINTS = 4096
# As a share of the largest coordinate.
_CLOSEST = 1e-9

Kind = TypeVar("Kind", bound="Constellation")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Constellation:
    """A symbol is `axes` groups of `levels` bits, and the groups meet the noise independently.

    `amplitudes[j]` is where a group with the label j lies: on a real axis, or in the complex plane if `is_planar`.
    Bit b of a symbol is of level b // axes, in group b % axes. The `name` of a user's own follows from its points.
    `probabilities[j]` is that of `points[j]`, and the field is None where all are equal.
    """

    name: str
    amplitudes: NDArray[Any]
    axes: int
    is_named: bool
    probabilities: Floats | None
    _shares: Floats | None
    _known_as: str | None

    def __init__(
        self,
        name: str | None = None,
        *,
        points: ArrayLike | None = None,
        axis: ArrayLike | None = None,
        probabilities: ArrayLike | None = None,
    ):
        if sum(given is not None for given in (name, points, axis)) > 1:
            raise InputError("a modulation takes one of a name, points and an axis")
        if points is not None:
            amplitudes, axes = _checked("points", check_numbers("points", points, "iufc").astype(complex), 1), 1
        elif axis is not None:
            amplitudes, axes = _checked("axis", check_numbers("axis", axis).astype(float), 2), 2
        else:
            name = modulation_name("16qam" if name is None else name)
            amplitudes, axes = named_amplitudes(name)
        vars(self).update(amplitudes=amplitudes, axes=axes)
        shares = None if probabilities is None else _shares(probabilities, len(amplitudes), axes)
        if shares is not None and len(shares) > len(amplitudes):  # the axes depend on each other, or differ
            amplitudes, axes, name = self.symbols_of(_binary(self.bits_per_symbol).ravel()), 1, None
        if name is None or shares is not None:
            amplitudes = _normalised(amplitudes, axes, shares)
        amplitudes.flags.writeable = False
        vars(self).update(amplitudes=amplitudes, axes=axes, _shares=shares, _known_as=name)
        vars(self).update(is_named=name is not None and shares is None, probabilities=_of_symbols(shares, axes))
        vars(self)["name"] = name or f"custom{len(self.points)}-{_digest(self.to_json())}"

    @classmethod
    def of(cls: type[Kind], given: "str | Constellation") -> Kind:
        """From a name or a constellation."""
        if isinstance(given, cls):
            return given
        return cls.from_json(given.to_json()) if isinstance(given, Constellation) else cls(modulation_name(given))

    @classmethod
    def qam_with(cls: type[Kind], levels: int) -> Kind:
        """The smallest square QAM, or BPSK, with that many bit levels."""
        for name, count in QAM_LEVELS.items():
            if count == levels:
                return cls(name)
        raise InputError(f"no QAM has {levels} bit levels: give the constellation with --modulation")

    @classmethod
    def from_json(cls: type[Kind], content: Any) -> Kind:
        """The inverse of `to_json`."""
        if not isinstance(content, dict):
            return cls(modulation_name(content))
        forms = content.keys() - {"probabilities"}
        if forms in ({"axis"}, {"name"}):
            return cls(**content)
        if forms != {"points"} or (pairs := check_numbers("points", content["points"], "iuf", (2,))).shape[1] != 2:
            raise InputError('a constellation is {"axis": [amplitudes]} or {"points": [[re, im], ...]}')
        return cls(points=pairs[:, 0] + 1j * pairs[:, 1], probabilities=content.get("probabilities"))

    def to_json(self) -> str | dict[str, Any]:
        """Its name if it is built in, or else its points; with the probabilities of a group's labels, if any."""
        if self.is_named:
            return self.name
        shaping = {} if self._shares is None else {"probabilities": self._shares.tolist()}
        if self._known_as:
            return {"name": self._known_as, **shaping}
        if self.is_planar:
            return {"points": [[point.real, point.imag] for point in self.amplitudes.tolist()], **shaping}
        return {"axis": self.amplitudes.tolist(), **shaping}

    @property
    def settings(self) -> dict[str, Any]:
        content = self.to_json()
        return {"modulation": self.name} | ({"constellation": content} if isinstance(content, dict) else {})

    @property
    def is_planar(self) -> bool:
        return self.amplitudes.dtype.kind == "c"

    @property
    def levels(self) -> int:
        return len(self.amplitudes).bit_length() - 1

    @property
    def bits_per_symbol(self) -> int:
        return self.axes * self.levels

    @property
    def labels(self) -> Integers:
        """Shape (2^levels, levels): the bits of each of a group's amplitudes, level 1 first."""
        return _binary(self.levels)

    @property
    def group_probabilities(self) -> Floats:
        """Shape (2^levels,): how often a group has each label."""
        return np.full(len(self.amplitudes), 0.5**self.levels) if self._shares is None else self._shares.copy()

    @property
    def entropy(self) -> float:
        """In bits a symbol."""
        return self.axes * entropy(self.group_probabilities)

    @cached_property
    def points(self) -> NDArray[np.complex128]:
        """Shape (2^bits_per_symbol,), of unit mean energy. Point j has the label j in binary, first bit first."""
        points = self.symbols_of(_binary(self.bits_per_symbol).ravel())
        points.flags.writeable = False
        return points

    def symbols_of(self, bits: NDArray[Any]) -> NDArray[np.complex128]:
        """Checked bits of shape (..., symbols * bits_per_symbol) to shape (..., symbols)."""
        groups = bits.reshape(*bits.shape[:-1], bits.shape[-1] // self.bits_per_symbol, self.levels, self.axes)
        return self.amplitudes[(1 << np.arange(self.levels)[::-1]) @ groups] @ np.array([1, 1j])[: self.axes]

    def groups(self, bits: int) -> Indices:
        """Shape (groups, levels): which of that many bits, in whole symbols, each group carries."""
        return (
            np.arange(bits, dtype=np.int32).reshape(-1, self.levels, self.axes).swapaxes(1, 2).reshape(-1, self.levels)
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constellation) and self.name == other.name and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"Modulation({self.name!r}{'' if self.probabilities is None else ', probabilities=...'})"

    def __format__(self, spec: str) -> str:
        return format(self.name, spec)


def check_not_overridden(modulation: Constellation) -> None:
    """Commands map and demap by the points alone."""
    kind = type(modulation)
    ours = next(base for base in kind.__mro__ if base.__module__.startswith("raptorsim."))
    for name in dir(ours):
        if name[:2] != "__" and inspect.getattr_static(kind, name) is not inspect.getattr_static(ours, name):
            raise InputError(f"{kind.__name__} changes {name}, which no command would see: give its points")


def check_sent_as_given(modulation: Constellation) -> None:
    """Refuse what a command that sends all points equally often would not honour."""
    check_not_overridden(modulation)
    if modulation.probabilities is not None:
        raise InputError(f"{modulation} has probabilities, which only ber with --shaping keeps to")


def check_probabilities(given: ArrayLike) -> Floats:
    """Scaled to a sum of 1. Those that have it stay as they are, so that saved ones come back with the same hash."""
    shares = check_numbers("probabilities", given).astype(float)
    if not ((shares >= 0) & (shares < 1e300)).all() or not (total := math.fsum(shares)):
        raise InputError("probabilities must be finite, none negative, and not all 0")
    return (shares if abs(total - 1) < 1e-13 else shares / total) + 0.0


def entropy(probabilities: Floats) -> float:
    """In bits."""
    return -math.fsum(p * math.log2(p) for p in probabilities.tolist() if p > 0)


def bit_entropies(constellation: Constellation) -> list[float]:
    """Of one bit of each level."""
    return [entropy(np.array([1 - bit, bit]) @ constellation.group_probabilities) for bit in constellation.labels.T]


def _binary(width: int) -> Integers:
    return (np.arange(1 << width)[:, None] >> np.arange(width - 1, -1, -1)) & 1


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:6]


def _checked(what: str, values: NDArray[Any], axes: int) -> NDArray[Any]:
    count, most = len(values), round(MAX_POINTS ** (1 / axes))
    if not 2 <= count <= most or count & (count - 1):
        raise InputError(f"the number of values in {what} must be a power of two from 2 to {most}, not {count}")
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"{what} must be finite, not {values[~finite][0]} at index {finite.argmin()}")
    return values


def _normalised(values: NDArray[Any], axes: int, shares: Floats | None) -> NDArray[Any]:
    shares = np.full(len(values), 1 / len(values)) if shares is None else shares
    # Scaling by a power of two is exact, and keeps the squares in range.
    parts = values.view(float)
    small = np.ldexp(parts, -math.frexp(np.abs(parts).max())[1])
    if np.abs((sent := small.view(values.dtype)[shares > 0]) - sent[0]).max() < _CLOSEST:
        raise InputError("all the points that are sent coincide")
    size = math.sqrt(axes * math.fsum(small**2 * shares.repeat(len(parts) // len(values))))
    # Points that are already scaled stay as they are, so that saved ones come back with the same hash.
    return (parts if np.allclose(small / size, parts, rtol=1e-13, atol=0) else small / size).view(values.dtype) + 0.0


def _shares(given: ArrayLike, count: int, axes: int) -> Floats | None:
    """The probabilities of one group's `count` labels, if the axes share them, or else of a symbol's. None if equal."""
    shares = check_probabilities(given)
    if len(shares) not in (count, count**axes):
        wanted = f"{count**axes} points" + f", or of the {count} values of an axis" * (axes > 1)
        raise InputError(f"probabilities must have a value for each of the {wanted}, not {len(shares)}")
    if shares.min() == shares.max():
        return None
    if len(shares) == count:
        return shares
    of_axis = np.bincount(_labels_of_axes(count)[0], shares).astype(float)
    return of_axis if np.allclose(of_axis[_labels_of_axes(count)].prod(axis=0), shares, 1e-6, 1e-12) else shares


def _of_symbols(shares: Floats | None, axes: int) -> Floats | None:
    if shares is None:
        return None
    of_symbols: Floats = shares[_labels_of_axes(len(shares))].prod(axis=0) if axes == 2 else shares
    of_symbols.flags.writeable = False
    return of_symbols


def _labels_of_axes(count: int) -> Integers:
    """Shape (2, count^2): the label on either axis, for each label of a symbol."""
    levels = count.bit_length() - 1
    return ((1 << np.arange(levels)[::-1]) @ _binary(2 * levels).reshape(-1, levels, 2)).T

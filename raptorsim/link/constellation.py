"""A constellation as a value: its points and their labels."""

import hashlib
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Indices, Integers
from raptorsim.arguments.arrays import check_numbers
from raptorsim.errors import InputError
from raptorsim.link.named import QAM_LEVELS, modulation_name, named_amplitudes

MAX_POINTS = 4096
# In units of the root of the mean energy.
_CLOSEST = 1e-9

Kind = TypeVar("Kind", bound="Constellation")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Constellation:
    """A symbol is `axes` groups of `levels` bits, and the groups meet the noise independently.

    `amplitudes[j]` is where a group with the label j lies: on a real axis, or in the complex plane if `is_planar`.
    Bit b of a symbol is of level b // axes, in group b % axes. The `name` of a user's own follows from its points.
    """

    name: str
    amplitudes: NDArray[Any]
    axes: int
    is_named: bool

    def __init__(self, name: str | None = None, *, points: ArrayLike | None = None, axis: ArrayLike | None = None):
        if sum(given is not None for given in (name, points, axis)) > 1:
            raise InputError("a modulation takes one of a name, points and an axis")
        if points is not None:
            amplitudes, axes = _normalised("points", check_numbers("points", points, "iufc").astype(complex), 1), 1
        elif axis is not None:
            amplitudes, axes = _normalised("axis", check_numbers("axis", axis).astype(float), 2), 2
        else:
            name = modulation_name("16qam" if name is None else name)
            amplitudes, axes = named_amplitudes(name)
        amplitudes.flags.writeable = False
        vars(self).update(amplitudes=amplitudes, axes=axes, is_named=name is not None)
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
        if list(content) == ["axis"]:
            return cls(axis=content["axis"])
        if (
            list(content) != ["points"]
            or (pairs := check_numbers("points", content["points"], "iuf", (2,))).shape[1] != 2
        ):
            raise InputError('a constellation is {"axis": [amplitudes]} or {"points": [[re, im], ...]}')
        return cls(points=pairs[:, 0] + 1j * pairs[:, 1])

    def to_json(self) -> str | dict[str, Any]:
        """Its name if it is built in, or else its points."""
        if self.is_named:
            return self.name
        if self.is_planar:
            return {"points": [[point.real, point.imag] for point in self.amplitudes.tolist()]}
        return {"axis": self.amplitudes.tolist()}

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
        same_name = isinstance(other, Constellation) and self.name == other.name
        return same_name and np.array_equal(self.amplitudes, other.amplitudes)  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"Modulation({self.name!r})"

    def __format__(self, spec: str) -> str:
        return format(self.name, spec)


def _binary(width: int) -> Integers:
    return (np.arange(1 << width)[:, None] >> np.arange(width - 1, -1, -1)) & 1


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:6]


def _normalised(what: str, values: NDArray[Any], axes: int) -> NDArray[Any]:
    count, most = len(values), round(MAX_POINTS ** (1 / axes))
    if not 2 <= count <= most or count & (count - 1):
        raise InputError(f"the number of values in {what} must be a power of two from 2 to {most}, not {count}")
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"{what} must be finite, not {values[~finite][0]} at index {finite.argmin()}")
    # Scaling by a power of two is exact, and keeps the squares in range.
    parts = values.view(float)
    small = np.ldexp(parts, -math.frexp(np.abs(parts).max())[1])
    size = math.sqrt(axes * math.fsum(small**2) / count) or 1.0
    # Points that are already scaled stay as they are, so that saved ones come back with the same hash.
    scaled = (parts if np.allclose(small / size, parts, rtol=1e-13, atol=0) else small / size).view(values.dtype) + 0.0
    for index in range(1, count):
        if (close := np.abs(scaled[:index] - scaled[index]) < _CLOSEST).any():
            raise InputError(f"the points with the labels {close.argmax()} and {index} coincide, at {values[index]:g}")
    return scaled

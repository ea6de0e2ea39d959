"""Checks of the arrays that users pass in, made before any kernel sees them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Bits
from raptorsim.errors import InputError


def check_numbers(name: str, values: ArrayLike, kinds: str = "iuf", dimensions: tuple[int, ...] = (1,)) -> NDArray[Any]:
    """An array, flat by default, without NaN whose dtype is of one of these numpy kinds."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array of numbers") from None
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}")
    if array.ndim not in dimensions:
        wanted = " or ".join({1: "a flat array", 2: "an array with a row for each frame"}[each] for each in dimensions)
        raise InputError(f"{name} must be {wanted}, not one of shape {array.shape}")
    if array.dtype.kind in "fc" and np.isnan(array).any():
        raise InputError(f"{name} has a NaN at index {np.isnan(array).argmax()}")
    return array


def check_rows(name: str, values: ArrayLike, frames: int | None, kinds: str = "iuf") -> NDArray[Any]:
    """An array with a row for each frame. Without a number of frames, that is one flat array."""
    if frames is None:
        return check_numbers(name, values, kinds)[None]
    array = check_numbers(name, values, kinds, (2,))
    if len(array) != frames:
        raise InputError(f"{name} must have a row for each of the {frames} frames, not {len(array)}")
    return array


def check_bits(name: str, values: ArrayLike, dimensions: tuple[int, ...] = (1,)) -> Bits:
    array = check_numbers(name, values, "biuf", dimensions)
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        raise InputError(f"{name} must hold only 0 and 1, not {array[wrong][0]} at index {wrong.argmax()}")
    return array.astype(np.uint8, order="C")

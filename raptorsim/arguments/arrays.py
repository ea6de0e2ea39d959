"""Checks of the arrays that users pass in, made before any kernel sees them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raptorsim.aliases import Bits
from raptorsim.errors import InputError


def check_numbers(name: str, values: ArrayLike, kinds: str = "iuf") -> NDArray[Any]:
    """A flat array without NaN whose dtype is of one of these numpy kinds."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a flat array of numbers") from None
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}")
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat array, not one of shape {array.shape}")
    if array.dtype.kind in "fc" and np.isnan(array).any():
        raise InputError(f"{name} has a NaN at index {np.isnan(array).argmax()}")
    return array


def check_bits(name: str, values: ArrayLike) -> Bits:
    array = check_numbers(name, values, "biuf")
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        raise InputError(f"{name} must hold only 0 and 1, not {array[wrong][0]} at index {wrong.argmax()}")
    return array.astype(np.uint8)

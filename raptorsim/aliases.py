"""The array types, each under one name."""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Indices = NDArray[np.int32]
# Bit f of each word belongs to frame f, so one pass encodes 64 frames.
Words = NDArray[np.uint64]

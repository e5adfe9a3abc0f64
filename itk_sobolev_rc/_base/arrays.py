"""The array type, and ways to go through a large array."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Box = tuple[slice, ...]

BYTES_PER_PIXEL = 10.3  # That any run needs: labels, image, stamps and two bit sets.
_SLAB = 2**16  # Pixels whose float64 temporaries stay in the cache.


def slabs(shape: tuple[int, ...]) -> Iterator[slice]:
    """Parts of the first axis, small enough for temporaries of their size to stay in the cache."""
    step = max(_SLAB // math.prod(shape[1:]), 1)
    return (slice(start, start + step) for start in range(0, shape[0], step))


def scaled_to_unit(values: Array, low: float, high: float) -> Array:
    """With ``low`` at 0 and ``high`` at 1, and clipped to these."""
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.subtract(values, low, dtype=np.float64)
        scaled /= high - low or 1
    return np.asarray(scaled.clip(0, 1, out=scaled))

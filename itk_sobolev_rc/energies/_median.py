"""A median for kernels."""

import numpy as np

from .._base.arrays import Array
from .._base.jit import inlined, int64


@inlined
def median(values: Array, high: int) -> float:
    """The upper median of values[:high], which are reordered. The partitions do not branch on the data."""
    low, middle = int64(0), high // 2
    while high - low > 1:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot, split = max(min(a, b), min(max(a, b), c)), low
        for i in range(low, high):
            value = values[np.uint64(i)]
            values[np.uint64(i)], values[np.uint64(split)] = values[np.uint64(split)], value
            split += value < pivot
        if middle < split:
            high = split
        elif split > low:
            low = split
        else:  # The pivot is the smallest: step over its copies.
            for i in range(low, high):
                value = values[i]
                values[i], values[low] = values[low], value
                low += not value > pivot
            if middle < low:
                return float(pivot)
    return float(values[middle])

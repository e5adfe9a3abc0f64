"""Counts and look-ups for each label of an image, without a copy of it."""

import numpy as np

from .._base.arrays import Array, slabs


def sizes(labels: Array) -> Array:
    """The number of pixels of each label."""
    counts = np.zeros(int(labels.max()) + 1, np.int64)
    for slab in slabs(labels.shape):
        found = np.bincount(labels[slab].ravel())
        counts[: len(found)] += found
    return counts


def maxima(values: Array, labels: Array) -> Array:
    """The highest value of each label."""
    found = np.full(int(labels.max()) + 1, -np.inf, values.dtype)
    for slab in slabs(labels.shape):
        np.maximum.at(found, labels[slab].ravel(), values[slab].ravel())
    return found


def at_edge(labels: Array) -> Array:
    """For each label, whether it reaches the image's edge."""
    reaches = np.zeros(int(labels.max()) + 1, bool)
    for axis in range(labels.ndim):
        reaches[np.moveaxis(labels, axis, 0)[[0, -1]]] = True
    return reaches


def looked_up(table: Array, labels: Array) -> Array:
    """``table[labels]``, without NumPy's 64-bit copy of all the labels."""
    result = np.empty(labels.shape, table.dtype)
    for slab in slabs(labels.shape):
        result[slab] = table.take(labels[slab])
    return result


def keep(labels: Array, kept: Array) -> Array:
    """The labels for which ``kept`` is true, as 1, 2, ... in uint16, or uint32 if they need it."""
    numbers = np.append(0, np.cumsum(kept[1:]) * kept[1:])
    return looked_up(numbers.astype(np.uint16 if numbers.max() < 2**16 else np.uint32), labels)

"""From the network's two maps to numbered objects."""

import numpy as np

from ..._base.arrays import Array, slabs
from .. import splitting

_SHALLOWEST = 0.5  # The depth that an object reaches somewhere, where a perfect answer would reach 1.
_CUT_OFF = 0.3  # An object that the image's edge cuts off needs only this share of the least size.


def hills(height: Array, mask: Array, neck: float) -> Array:
    """Labels for the mask, cut wherever the way from a peak to a higher one dips below ``neck`` of its height."""
    return splitting.split_peaks(height, mask, neck)


def at_the_edge(labels: Array) -> Array:
    """The values that the outermost pixels have."""
    faces = [labels.take([0, -1], axis).ravel() for axis in range(labels.ndim) if labels.shape[axis] > 1]
    return np.unique(np.concatenate([np.zeros(1, labels.dtype), *faces]))


def find(inside: Array, depth: Array, neck: float, smallest: float) -> Array:
    """Cut the likely pixels where the depth dips, and drop what is shallow or has fewer than ``smallest`` pixels."""
    labels = hills(depth, inside > 0.5, neck)
    count = int(labels.max()) + 1
    sizes, deep, needed = np.zeros(count, np.int64), np.zeros(count, bool), np.full(count, smallest)
    for slab in slabs(labels.shape):
        sizes += np.bincount(labels[slab].ravel(), minlength=count)
        deep[labels[slab][depth[slab] > _SHALLOWEST]] = True
    needed[at_the_edge(labels)] *= _CUT_OFF
    kept = deep & (sizes >= needed)
    kept[0] = False
    numbers = (np.cumsum(kept) * kept).astype(np.uint16 if kept.sum() < 2**16 else np.uint32)
    return np.asarray(numbers[labels])

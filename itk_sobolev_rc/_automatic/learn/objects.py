"""From the network's two maps to numbered objects."""

import numpy as np

from ..._base.arrays import Array, slabs
from .. import splitting

_SHALLOWEST = 0.5  # The depth that an object reaches somewhere, where a perfect answer would reach 1.


def find(inside: Array, depth: Array, neck: float, smallest: float) -> Array:
    """Cut the likely pixels where the depth dips, and drop what is shallow or has fewer than ``smallest`` pixels."""
    labels = splitting.split_peaks(depth, inside > 0.5, neck)
    count = int(labels.max()) + 1
    sizes, deep = np.zeros(count, np.int64), np.zeros(count, bool)
    for slab in slabs(labels.shape):
        sizes += np.bincount(labels[slab].ravel(), minlength=count)
        deep[labels[slab][depth[slab] > _SHALLOWEST]] = True
    kept = deep & (sizes >= smallest)
    kept[0] = False
    numbers = (np.cumsum(kept) * kept).astype(np.uint16 if kept.sum() < 2**16 else np.uint32)
    return np.asarray(numbers[labels])

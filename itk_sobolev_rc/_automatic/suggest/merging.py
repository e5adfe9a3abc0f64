"""Join neighbouring regions across weak borders."""

import numpy as np

from ..._base.arrays import Array, slabs
from .. import tallies


def merged(labels: Array, heights: Array, lowest: float, smallest: float | Array) -> Array:
    """Labels in which every border has a mean height of ``lowest`` or more, and no region is under ``smallest``.

    ``smallest`` is one size, or one for each label. In each round a region joins the larger neighbour behind its
    weakest border, and the means are taken anew.
    """
    sizes = tallies.sizes(labels)
    limits = np.broadcast_to(smallest, sizes.shape)
    owners = numbers = np.arange(len(sizes))
    pairs, sums, counts = _borders(labels, heights)
    while True:
        a, b = pairs >> 32, pairs & 0xFFFFFFFF
        smaller, larger = np.where(sizes[a] <= sizes[b], (a, b), (b, a))
        means = sums / counts
        weak = np.flatnonzero((means < lowest) | (sizes[smaller] < limits[smaller]))
        if not len(weak):
            return tallies.looked_up(owners.astype(np.int32), labels)
        weak = weak[np.argsort(means[weak], kind="stable")]
        weakest = weak[np.unique(smaller[weak], return_index=True)[1]]
        joined = numbers.copy()
        joined[smaller[weakest]] = larger[weakest]
        while (joined[joined] != joined).any():
            joined = joined[joined]
        owners, sizes = joined[owners], np.bincount(joined, sizes, len(sizes))
        apart = joined[a] != joined[b]
        pairs, sums, counts = _summed(_pair(joined[a], joined[b])[apart], sums[apart], counts[apart])


def _pair(a: Array, b: Array) -> Array:
    return np.asarray(np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b))


def _summed(pairs: Array, sums: Array, counts: Array) -> tuple[Array, Array, Array]:
    pairs, index = np.unique(pairs, return_inverse=True)
    return pairs, np.bincount(index, sums, len(pairs)), np.bincount(index, counts, len(pairs))


def _borders(labels: Array, heights: Array) -> tuple[Array, Array, Array]:
    """Each pair of touching regions as one number, with the sum of the heights between them and their count."""
    found = []
    for slab in slabs(labels.shape):
        for axis in range(labels.ndim):
            rows = slice(slab.start, slab.stop + (axis == 0))
            regions, values = (np.moveaxis(array[rows], axis, 0) for array in (labels, heights))
            border = (regions[1:] != regions[:-1]) & (regions[1:] > 0) & (regions[:-1] > 0)
            crests = np.maximum(values[1:][border], values[:-1][border])
            found.append(_summed(_pair(regions[1:][border], regions[:-1][border]), crests, np.ones(len(crests))))
    return _summed(*map(np.concatenate, zip(*found, strict=True)))

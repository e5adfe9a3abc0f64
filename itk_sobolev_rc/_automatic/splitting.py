"""Cut a mask into the objects that touch in it.

``flooding.hills`` does the same faster, but rounds heights and breaks ties otherwise. It would change the seeds of
``seeds.otsu``, and with them the labels of stored settings.
"""

import numpy as np
from scipy import ndimage

from .._base.arrays import Array

_NECK = 0.88  # A neck narrower than this share of the smaller part's width separates two objects.


def depth(mask: Array, spacing: Array, sigma: float = 1) -> Array:
    """Distance from the background, evened out over the pixel grid's steps."""
    distance = ndimage.distance_transform_edt(mask, spacing).astype(np.float32)
    return np.asarray(ndimage.gaussian_filter(distance, sigma / spacing))


def split(mask: Array, spacing: Array) -> Array:
    """Labels for the mask's components, each cut at its necks."""
    return mask.astype(np.int32) if mask.all() else split_peaks(depth(mask, spacing), mask, _NECK)


def split_peaks(relief: Array, mask: Array, saddle: float) -> Array:
    """A watershed of the relief, in which a peak counts if every way to a higher one dips below ``saddle`` of it."""
    basins, peaks = _basins(relief, mask)
    count = len(peaks) - 1
    parent = list(range(count + 1))

    def root(basin: int) -> int:
        while parent[basin] != basin:
            parent[basin] = parent[parent[basin]]
            basin = parent[basin]
        return basin

    for a, b, height in _passes(basins, relief):
        low, high = sorted((root(a), root(b)), key=peaks.__getitem__)
        if height >= saddle * peaks[low]:
            parent[low] = high
    return np.asarray(
        np.unique([root(basin) for basin in range(count + 1)], return_inverse=True)[1].astype(np.int32)[basins]
    )


def _basins(relief: Array, mask: Array) -> tuple[Array, Array]:
    """For each pixel the peak that steepest ascent leads to, and the peaks' heights.

    Importing scikit-image's watershed would take longer than this does on a typical image.
    """
    padded = np.pad(np.where(mask, relief, -np.inf), 1, constant_values=-np.inf)
    heights, pixels = padded.ravel(), np.flatnonzero(np.pad(mask, 1))
    uphill = pixels.copy()
    for stride in np.cumprod([1, *padded.shape[:0:-1]]):
        for neighbours in (pixels + stride, pixels - stride):  # A plateau drains towards its end in memory.
            here, there = heights[uphill], heights[neighbours]
            np.copyto(uphill, neighbours, where=(there > here) | (there == here) & (neighbours > uphill))
    top = np.searchsorted(pixels, uphill)
    is_peak = top == np.arange(len(top))
    while not is_peak[top].all():
        top = top[top]
    basins = np.zeros(mask.shape, np.int32)
    basins[mask] = np.cumsum(is_peak)[top]
    return basins, np.append(0, heights[pixels[is_peak]])


def _passes(basins: Array, relief: Array) -> list[tuple[int, int, float]]:
    """The highest crossing between each two touching basins, highest first."""
    pairs, heights = [], []
    for axis in range(basins.ndim):
        labels, values = np.moveaxis(basins, axis, 0), np.moveaxis(relief, axis, 0)
        border = (labels[1:] != labels[:-1]) & (labels[1:] > 0) & (labels[:-1] > 0)
        pairs.append(np.sort([labels[1:][border], labels[:-1][border]], axis=0).astype(np.int64))
        heights.append(np.minimum(values[1:][border], values[:-1][border]))
    (a, b), height = np.concatenate(pairs, axis=1), np.concatenate(heights)
    order = np.argsort(-height, kind="stable")
    best = order[np.sort(np.unique((a << 32 | b)[order], return_index=True)[1])]
    return list(zip(a[best].tolist(), b[best].tolist(), height[best].tolist(), strict=True))

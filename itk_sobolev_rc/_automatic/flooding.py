"""Divide a relief among its prominent peaks."""

import numpy as np

from .._base.arrays import Array, slabs
from .._base.forest import find_root
from .._base.jit import int64, kernel

_LEVELS = 2**14


def hills(
    relief: Array, mask: Array, prominence: float, summit: float = -np.inf, span: tuple[float, float] | None = None
) -> Array:
    """Labels 1, 2, ... for a watershed of the mask, as int32.

    A peak has a hill of its own if it reaches ``summit``, and every way to a higher one first descends by
    ``prominence``. The highest of each part of the mask always has. Heights are told apart to one part in 16,000
    of ``span``, by default the relief's range.
    """
    low, high = span or (float(relief.min()), float(relief.max()))
    scale = (_LEVELS - 2) / (high - low or 1)
    heights = np.zeros(np.add(mask.shape, 2), np.uint16)  # 0 is outside the mask.
    if heights.size >= 2**31:
        raise ValueError(f"an image of shape {mask.shape} with objects this small needs to be segmented in blocks")
    inside = (slice(1, -1),) * mask.ndim
    for slab in slabs(mask.shape):
        heights[inside][slab] = ((relief[slab].clip(low, high) - low) * scale + 1) * mask[slab]
    strides = np.array(heights.strides) // heights.itemsize
    labels = np.zeros(heights.shape, np.int32)
    order, ends = np.empty(np.count_nonzero(heights), np.int32), np.zeros(_LEVELS + 1, np.int64)
    rules = max(prominence * scale, 1.0), (summit - low) * scale
    _flood(heights.ravel(), np.append(strides, -strides), *rules, order, ends, labels.ravel())
    return labels[inside]


@kernel
def _flood(
    heights: Array, faces: Array, prominence: float, summit: float, order: Array, ends: Array, parents: Array
) -> None:
    """From the top down, each pixel joins its highest neighbour. A hill is known by the pixel of its peak."""
    for pixel in range(len(heights)):
        if heights[pixel]:
            ends[_LEVELS - heights[pixel]] += 1
    for level in range(_LEVELS):
        ends[level + 1] += ends[level]
    for pixel in range(len(heights)):
        if heights[pixel]:
            rank = _LEVELS - 1 - heights[pixel]
            order[ends[rank]] = pixel
            ends[rank] += 1

    for k in range(len(order)):
        pixel = uphill = int64(order[k])
        for face in faces:
            if parents[pixel + face] and (uphill == pixel or heights[pixel + face] > heights[uphill]):
                uphill = pixel + face
        own = pixel if uphill == pixel else find_root(parents, uphill)
        parents[pixel] = own
        for face in faces:
            if parents[pixel + face] and parents[pixel + face] != own:
                other = find_root(parents, pixel + face)
                lower, higher = (own, other) if heights[own] < heights[other] else (other, own)
                if heights[lower] < summit or heights[lower] < heights[pixel] + prominence:
                    parents[lower] = own = higher

    for k in range(len(order)):
        parents[order[k]] = find_root(parents, int64(order[k]))
    count = 0
    for pixel in range(len(parents)):  # Numbers are negative until all are given, to tell them from pixels.
        peak = parents[pixel]
        if peak > 0:
            if parents[peak] > 0:
                count += 1
                parents[peak] = -count
            parents[pixel] = parents[peak]
    for pixel in range(len(parents)):
        parents[pixel] = -parents[pixel]

"""Parts of an image, as tuples of slices with plain bounds."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._base.arrays import Array, Box


def between(low: Any, high: Any, shape: tuple[int, ...]) -> Box:
    """The pixels from ``low`` to ``high``, both included and rounded outwards, as far as the shape has them."""
    return tuple(
        slice(min(max(math.floor(first), 0), size), max(min(math.ceil(last) + 1, size), 0))
        for first, last, size in zip(low, high, shape, strict=True)
    )


def starts(box: Box) -> Array:
    return np.array([part.start for part in box])


def stops(box: Box) -> Array:
    return np.array([part.stop for part in box])


def centre(box: Box) -> Array:
    return np.asarray((starts(box) + stops(box) - 1) / 2)


def whole(shape: tuple[int, ...]) -> Box:
    return tuple(slice(0, size) for size in shape)


def of_pixels(pixels: Array) -> Box:
    """Around rows of indices."""
    ends = zip(pixels.min(axis=0).tolist(), pixels.max(axis=0).tolist(), strict=True)
    return tuple(slice(low, high + 1) for low, high in ends)


def of_mask(mask: Array) -> Box:
    """Around a mask that is not empty."""
    box: list[slice] = []
    for axis in range(mask.ndim):
        held = np.flatnonzero(mask[tuple(box)].any(axis=tuple(other for other in range(mask.ndim) if other != axis)))
        box.append(slice(int(held[0]), int(held[-1]) + 1))
    return tuple(box)


def widened(box: Box, margin: Any, shape: tuple[int, ...]) -> Box:
    return between(starts(box) - margin, stops(box) - 1 + margin, shape)


def shifted(box: Box, offset: Array) -> Box:
    return tuple(slice(part.start + step, part.stop + step) for part, step in zip(box, offset.tolist(), strict=True))


def without(box: Box, axis: int) -> Box:
    return box[:axis] + box[axis + 1 :]


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


def lines(box: Box) -> list[Array]:
    """The box's indices along each axis."""
    return [np.arange(part.start, part.stop) for part in box]


def holds(box: Box, pixels: Array) -> Array:
    """For each row of indices, whether it lies in the box."""
    return np.asarray(((pixels >= starts(box)) & (pixels < stops(box))).all(axis=1))


def painted(box: Box, pixels: Array) -> Array:
    """A mask of the box that is set at those rows of indices that lie in it."""
    mask = np.zeros(shape_of(box), bool)
    mask[tuple((pixels[holds(box, pixels)] - starts(box)).T)] = True
    return mask


def within(box: Box, outer: Box) -> Box:
    """What the box shares with the outer one, counted from the latter's corner."""
    corner = starts(outer)
    return between(starts(box) - corner, stops(box) - corner - 1, shape_of(outer))


def around(boxes: list[Box]) -> Box:
    return tuple(
        slice(min(part.start for part in parts), max(part.stop for part in parts)) for parts in zip(*boxes, strict=True)
    )


def overlap(first: Box, second: Box) -> bool:
    return all(a.start < b.stop and b.start < a.stop for a, b in zip(first, second, strict=True))


def overlapping(parts: list[Box]) -> Iterator[tuple[int, int]]:
    """The numbers of each two boxes that overlap."""
    low, high = np.array([starts(box) for box in parts]), np.array([stops(box) for box in parts])
    for first in range(1, len(parts)):
        for second in np.flatnonzero(((low[:first] < high[first]) & (low[first] < high[:first])).all(axis=1)):
            yield int(second), first

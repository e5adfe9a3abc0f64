"""Parts of an image, as tuples of slices with plain bounds."""

import math
from typing import Any

import numpy as np

from ..._base.arrays import Array

Box = tuple[slice, ...]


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


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


def holds(box: Box, pixels: Array) -> Array:
    """For each row of indices, whether it lies in the box."""
    return np.asarray(((pixels >= starts(box)) & (pixels < stops(box))).all(axis=1))


def within(box: Box, outer: Box) -> Box:
    """What the box shares with the outer one, counted from the latter's corner."""
    corner = starts(outer)
    return between(starts(box) - corner, stops(box) - corner - 1, shape_of(outer))


def around(boxes: list[Box]) -> Box:
    return tuple(
        slice(min(part.start for part in parts), max(part.stop for part in parts)) for parts in zip(*boxes, strict=True)
    )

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


def lines(box: Box) -> list[Array]:
    """The box's indices along each axis."""
    return [np.arange(part.start, part.stop) for part in box]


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


def overlap(first: Box, second: Box) -> bool:
    return all(a.start < b.stop and b.start < a.stop for a, b in zip(first, second, strict=True))


def clusters(parts: list[Box], least_gap: int) -> list[list[int]]:
    """The boxes' numbers, in groups between which lie empty slabs of at least ``least_gap`` pixels."""
    low, high = np.array([starts(box) for box in parts]), np.array([stops(box) for box in parts])
    found, pending = [], [np.arange(len(parts))]
    while pending:
        group = pending.pop()
        sizes = high[group].max(axis=0) - low[group].min(axis=0)
        for axis, size in enumerate(sizes):
            ordered = group[np.argsort(low[group, axis], kind="stable")]
            gaps = low[ordered[1:], axis] - np.maximum.accumulate(high[ordered, axis])[:-1]
            cuts = 1 + np.flatnonzero(gaps * (sizes.prod() / size) >= least_gap)
            if len(cuts):
                pending += np.split(ordered, cuts)[::-1]
                break
        else:
            found.append(sorted(group.tolist()))
    return found

"""The pixels on both sides of the objects' outlines, each with the nearest pixel of an outline."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .._base import checks
from .._base.arrays import Array, Box
from .._core.given import Given
from .._images.regions import regions
from ..energies._edge_fit import widened

_REACH = 0.7  # A band goes this many radii beyond its object, and two pixels more.
_MOST_WINDOWS = 50  # More objects are treated in one piece, as are those that fill much of the image.
_BYTES_PER_PIXEL = 60


class Band:
    """Of the objects with these ``values``, whose ``boxes`` have the band's reach around them.

    In ``numbers`` they count from 1, other objects have the number after theirs, and unusable pixels -1.
    """

    def __init__(self, given: Given, labels: Array, values: Array, boxes: list[Box], sizes: Array) -> None:
        self.values, self.boxes, self.sizes, self.spacing = values, boxes, sizes, given.image.scene_spacing
        self.box = tuple(
            slice(min(part.start for part in parts), max(part.stop for part in parts))
            for parts in zip(*boxes, strict=True)
        )
        self.image = given.image.scene_channels[self.box]
        checks.memory("the uncertainty of these objects", _BYTES_PER_PIXEL * labels[self.box].size)
        self.numbers = self._numbered(labels[self.box])
        if self.image.dtype.kind == "f":
            self.numbers[~np.isfinite(self.image).all(axis=-1) & (self.numbers == 0)] = -1
        if given.forbidden is not None:
            self.numbers[given.forbidden.reshape(labels.shape)[self.box] != 0] = -1
        self.radii = _radius(sizes, self.spacing)
        is_rim, self.areas, self.contacts = self._rims()
        self.rim = np.flatnonzero(is_rim)  #: the objects' outermost pixels, as flat positions in the box
        self._spread_from(is_rim)

    def sums(self, owners: Array, weights: Array | None = None) -> Array:
        """For each object. ``owners`` count from 0."""
        return np.bincount(owners, weights, len(self.values))

    def neighbours(self, pixels: Array) -> Iterator[tuple[Array, Array]]:
        """Along each axis, the flat positions before and after these. At the box's edge a pixel is its own."""
        shape = self.numbers.shape
        for axis, index in enumerate(np.unravel_index(pixels, shape)):
            stride = math.prod(shape[axis + 1 :])
            yield pixels - stride * (index > 0), pixels + stride * (index < shape[axis] - 1)

    def _numbered(self, labels: Array) -> Array:
        numbers, marked = np.zeros(labels.shape, np.int32), labels != 0
        found = labels[marked]
        at = self.values.searchsorted(found).clip(max=len(self.values) - 1)
        numbers[marked] = 1 + np.where(self.values[at] == found, at, len(self.values))
        return numbers

    def _rims(self) -> tuple[Array, Array, Array]:
        """Also each outline's length or area, counted in pixels' faces, and the share of it against other objects."""
        count, is_rim = len(self.values), np.zeros(self.numbers.shape, bool)
        areas, contacts = np.zeros(count), np.zeros(count)
        for axis, step in enumerate(self.spacing):
            lines, rims = np.moveaxis(self.numbers, axis, 0), np.moveaxis(is_rim, axis, 0)
            differ = np.nonzero(lines[1:] != lines[:-1])
            for own, other in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
                numbers, beside = lines[own][differ], lines[other][differ]
                counted = (numbers > 0) & (numbers <= count) & (beside >= 0)
                rims[own][tuple(index[counted] for index in differ)] = True
                areas += self.sums(numbers[counted] - 1) / step
                contacts += self.sums(numbers[counted] - 1, beside[counted] > 0) / step
        return is_rim, areas.clip(1), contacts / areas.clip(1)

    def _spread_from(self, is_rim: Array) -> None:
        shape, numbers = is_rim.shape, self.numbers.ravel()
        self.depths = np.zeros(shape, np.float32)  #: below the nearest outline; negative outside the objects
        self.pixels = self.sources = self.owners = np.empty(0, np.intp)
        if not len(self.rim):
            return
        nearest = ndimage.distance_transform_edt(~is_rim, self.spacing, return_distances=False, return_indices=True)
        own = np.indices(shape, np.int32, sparse=True)
        for axis, step in enumerate(self.spacing):
            self.depths += np.square((nearest[axis] - own[axis]) * np.float32(step), dtype=np.float32)
        np.sqrt(self.depths, out=self.depths)
        reaches = _reach(self.radii, self.spacing)
        pixels = np.flatnonzero(self.depths <= reaches.max())
        sources = np.ravel_multi_index(tuple(nearest.reshape(len(shape), -1)[:, pixels]), shape)
        owners = numbers[sources] - 1
        kept = (self.depths.ravel()[pixels] <= reaches[owners]) & (
            (numbers[pixels] == 0) | (numbers[pixels] == owners + 1)
        )
        self.depths = np.where(self.numbers > 0, 0.5 + self.depths, 0.5 - self.depths)
        self.pixels = pixels[kept]  #: of the band, as ascending flat positions in the box
        self.sources = (np.cumsum(is_rim, dtype=np.int32) - 1)[sources[kept]]  #: for each, its place in ``rim``
        self.owners = owners[kept]  #: for each, its object's place in ``values``


def bands(given: Given, labels: Array) -> Iterator[Band]:
    """Together they hold each object once. ``labels`` have the scene's axes."""
    spacing, values, boxes, sizes = given.image.scene_spacing, [], [], []
    for region in regions(labels):
        values.append(region.label)
        sizes.append(np.count_nonzero(region.mask))
        boxes.append(region.box)
    reaches = _reach(_radius(np.array(sizes), spacing), spacing)
    boxes = [widened(box, reach / spacing, labels.shape) for box, reach in zip(boxes, reaches, strict=True)]
    apart = len(boxes) <= _MOST_WINDOWS and sum(labels[box].size for box in boxes) < labels.size / 4
    for part in [slice(k, k + 1) for k in range(len(boxes))] if apart else [slice(None)]:
        yield Band(given, labels, np.array(values[part], labels.dtype), boxes[part], np.array(sizes[part]))


def _radius(sizes: Array, spacing: Array) -> Array:
    """Of a ball as large, in pixels of the finest axis."""
    ball = math.pi if len(spacing) == 2 else 4 / 3 * math.pi
    return np.asarray((sizes * spacing.prod() / ball) ** (1 / len(spacing)))


def _reach(radii: Array, spacing: Array) -> Array:
    return np.asarray(np.maximum(_REACH * radii + 2, spacing.max()))

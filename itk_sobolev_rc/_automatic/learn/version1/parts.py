"""Parts of an image in the layout that this folder works in, and a sample of parts that stands for the whole."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ...._base.arrays import Array, Box
from ...._images import validation
from ...._images.image import Image

_SAMPLE_PIXELS = 2**20  # A larger image is measured in windows.
_WINDOWS = 8
_LEAST_WINDOW = 10  # In radii.


def per_axis(values: Any, axes: tuple[int, ...], absent: float) -> Array:
    """For z, y and x, from a value for each of the image's axes; ``axes`` are those of its scene."""
    return np.array([absent] * (3 - len(axes)) + [values[axis] for axis in axes])


class ImagePart(NamedTuple):
    pixels: Array  #: with the axes (z, y, x, channel)
    forbidden: Array | None  #: with the axes (z, y, x)

    @classmethod
    def of(cls, pixels: Any, forbidden: Any, ndim: int, axes: tuple[int, ...]) -> "ImagePart":
        """From arrays with the ``ndim`` axes of an image."""
        shape = per_axis(pixels.shape, axes, 1).tolist()
        mask = None if forbidden is None else np.asarray(forbidden, bool).reshape(shape)
        return cls(np.asarray(pixels).reshape(*shape, math.prod(pixels.shape[ndim:])), mask)

    @property
    def shape(self) -> Array:
        return np.array(self.pixels.shape[:3])

    def cropped(self, box: Box) -> "ImagePart":
        return ImagePart(self.pixels[box], None if self.forbidden is None else self.forbidden[box])

    def check_finite(self) -> None:
        if self.pixels.dtype.kind == "f":
            validation.extremes(self.pixels, self.forbidden)


def sample(image: Image, forbidden: Any, radius: Array) -> list[ImagePart]:
    """A small image whole. Of a large one, which may be lazy, some windows: most of them where it varies most."""

    def read(box: Box) -> ImagePart:
        return ImagePart.of(
            image.pixels[box], None if forbidden is None else forbidden[box], image.ndim, image.scene_axes
        )

    if math.prod(image.shape) <= _SAMPLE_PIXELS:
        return [read((slice(None),) * image.ndim)]
    window = np.ones(image.ndim, int)
    window[list(image.scene_axes)] = _window_shape(
        per_axis(image.shape, image.scene_axes, 1), radius, _SAMPLE_PIXELS // _WINDOWS
    )[radius > 0]
    counts = np.array(image.shape) // window
    stride = np.maximum(window // max(round((_SAMPLE_PIXELS / counts.prod()) ** (1 / image.ndim)), 2), 1)
    lattice = read(tuple(slice(None, None, step) for step in stride.tolist()))
    cells = _variations(lattice, per_axis(counts, image.scene_axes, 1))
    ranks = np.unique(np.geomspace(1, len(cells), _WINDOWS).round().astype(int) - 1)
    chosen = np.transpose(np.unravel_index(np.argsort(-cells, kind="stable")[ranks], counts))
    corners = chosen * image.shape // counts
    return [read(tuple(map(slice, corner.tolist(), (corner + window).tolist()))) for corner in corners]


def _window_shape(shape: Array, radius: Array, pixels: int) -> Array:
    """About this many pixels, equally many radii long on each side as far as the shape allows."""
    side = float(_LEAST_WINDOW)
    while True:
        window = np.minimum(np.maximum(side * radius, 1).astype(int), shape)
        if window.prod() >= min(pixels, shape.prod()):
            return np.asarray(window)
        side *= 1.1


def _variations(lattice: ImagePart, counts: Array) -> Array:
    """The range of values in each of these many cells along each axis, which a single object in it widens."""
    pixels = np.nan_to_num(lattice.pixels.astype(np.float32), posinf=0, neginf=0)
    allowed = True if lattice.forbidden is None else ~lattice.forbidden[..., None]
    high, low = np.where(allowed, pixels, -np.inf), np.where(allowed, pixels, np.inf)
    for axis, count in enumerate(counts):
        starts = np.arange(count) * pixels.shape[axis] // count
        high, low = np.maximum.reduceat(high, starts, axis), np.minimum.reduceat(low, starts, axis)
    return np.asarray((high - low).sum(axis=-1).ravel())


def tiles(shape: Array, size: Array) -> list[Box]:
    """Boxes of at most this size that cover the shape."""
    spans = (
        [slice(at, min(at + step, end)) for at in range(0, end, step)] for end, step in zip(shape, size, strict=True)
    )
    return list(itertools.product(*spans))


def radius_along_axes(radius: float, image: Image) -> Array:
    """In pixels along z, y and x, from a radius in pixels of the finest axis; 0 along an axis that the scene lacks."""
    return np.concatenate([np.zeros(3 - len(image.scene_axes)), radius / image.scene_spacing])

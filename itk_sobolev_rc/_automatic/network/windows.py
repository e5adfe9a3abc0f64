"""A few square windows of an image at any magnification, which stand for the whole of it."""

import math

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array, Box
from ..._images.filtering import binned, lattice
from .. import resampling
from .picture import Picture

SIDE = 256  # Of a window, in the network's pixels.
_OVERVIEW = 2**20  # Pixels in which the windows' places are sought.
_MOST = 4
_CELL = 6  # In the network's pixels, the size of the detail that draws a window to it.
_READ = 4  # Of the image's pixels along an axis, no more than these are read for one of the network's.


class Overview:
    """Windows lie where there is most to see, and in a volume within its best resolved plane."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        box = lattice(tuple(picture.shape), _OVERVIEW)
        self._strides = np.array([span.step for span in box])
        values = picture.read(box)
        rows = values.reshape(-1, values.shape[-1])
        some = rows[:: len(rows) // 4096 | 1]
        some = some[np.isfinite(some[:, 0])].astype(float)
        self.middle = np.median(some, axis=0) if len(some) else np.zeros(rows.shape[1])
        extent = np.abs(some - self.middle).max(axis=0, initial=0)
        self._unit = np.where(extent > 0, extent, 1)
        self._values = np.nan_to_num(self._scaled(values), copy=False)
        self.spans = np.ptp(self._values.reshape(-1, len(extent)), axis=0) * self._unit
        coarsest_first = np.lexsort((picture.shape, -picture.spacing))
        self.axes = sorted(coarsest_first[-2:].tolist())

    def _scaled(self, values: Array) -> Array:
        """So that single precision loses nothing."""
        values -= self.middle.astype(values.dtype)
        values /= self._unit.astype(values.dtype)
        return values.astype(np.float32, copy=False)

    def extent(self, step: float) -> Array:
        """Of a section, in pixels that are ``step`` of the finest axis's."""
        return np.asarray((self.picture.shape * self.picture.spacing / step)[self.axes])

    def windows(self, step: float, side: int = SIDE, most: int = _MOST) -> list[Array]:
        """With the axes (y, x, channel), in the image's intensities; NaN where excluded."""
        shape, steps = self.picture.shape, step / self.picture.spacing
        size = np.rint(steps).clip(1, shape).astype(int)
        across = np.minimum(self.extent(step), side)
        sides = np.minimum(self.extent(step), side**2 / across[::-1])  # A narrow image gets long windows.
        size[self.axes] = np.ceil(sides * steps[self.axes]).clip(1, shape[self.axes])
        share = float(np.prod(size[self.axes] / shape[self.axes]))
        count = min(most, _MOST if len(shape) == 3 else math.ceil(0.25 / math.sqrt(share)))
        return [self._plane(box, steps) for box in self.boxes(size, steps, count)]

    def boxes(self, size: Array, steps: Array, count: int) -> list[Box]:
        """Of this size, around the most detail that is a few ``steps`` wide."""
        shape = self.picture.shape
        if (size >= shape).all():
            return [tuple(map(slice, 0 * shape, shape))]
        factors = np.rint(_CELL * steps / self._strides).clip(1).astype(int)
        cell, cells = factors * self._strides, binned(self._values, factors)
        detail = np.square(cells - ndimage.uniform_filter(cells, [3] * len(shape) + [1])).sum(axis=-1)
        reach = np.ceil(size / cell / 2).astype(int)
        detail = ndimage.gaussian_filter(detail, reach / 2, mode="constant", truncate=2)
        boxes: list[Box] = []
        while len(boxes) < count and detail.max() >= 0:
            place = np.array(np.unravel_index(detail.argmax(), detail.shape))
            start = (place * cell + (cell - size) // 2).clip(0, shape - size)
            boxes.append(tuple(map(slice, start, start + size)))
            apart = np.where(size > cell, 2 * reach, 0)
            detail[tuple(map(slice, (place - apart).clip(0), place + apart + 1))] = -1
        return boxes

    def _plane(self, box: Box, steps: Array) -> Array:
        strides = np.maximum(steps // _READ, 1).astype(int)
        sparse = tuple(slice(span.start, span.stop, stride) for span, stride in zip(box, strides, strict=True))
        values = self._scaled(self.picture.read(sparse))
        for axis, step in enumerate(steps / strides):
            if axis not in self.axes:
                values = values.mean(axis=axis, keepdims=True)
            elif step != 1:
                positions = np.arange(max(round(values.shape[axis] / step), 1)) * step
                values = _resampled(values, axis, resampling.interpolation(positions, step))
        plane = values.reshape(*(values.shape[axis] for axis in self.axes), -1)
        return np.asarray(plane * self._unit + self.middle)


def _resampled(values: Array, axis: int, taps: resampling.Taps) -> Array:
    """The kernel is fast only along the first axis of an array whose channels are last."""
    return np.moveaxis(resampling.along(np.moveaxis(values, axis, 0), 0, taps), 0, axis)

"""A part of an image on the network's grid, so that the work follows a structure's shape and not its pixel count."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..._base.arrays import Array
from . import boxes
from .boxes import Box

SIDE = {2: 64, 3: 32}  #: cells along each axis, by dimension
_SAMPLES = {2: 4, 3: 2}  # Pixels that are read for a wide cell, along each axis.
_STRETCH = 2.5  # The most by which a window's sides differ in length.


class Window:
    """Cells of one size around a centre. It may reach beyond the image, whose extent therefore does not move it."""

    def __init__(self, centre: Array, size: Array, side: int | None = None) -> None:
        """Both are in pixels. ``side`` is the number of cells along each axis, if not the network's."""
        side = side or SIDE[len(centre)]
        self.centre, self.size = centre, size
        self.shape = (side,) * len(centre)
        self.widths = size / side  #: of a cell, in pixels
        self.corner = centre - size / 2
        #: For each axis, the cells' centres as fractional pixel indices.
        self.lines = self.corner[:, None] + (np.arange(side) + 0.5) * self.widths[:, None]

    @classmethod
    def around(cls, box: Box, spacing: Array, margin: float | Array) -> "Window":
        """With a margin on each side, as a length in the unit of the spacing."""
        lengths = np.array(boxes.shape_of(box)) * spacing + 2 * margin
        return cls(boxes.centre(box), np.maximum(lengths, lengths.max() / _STRETCH) / spacing)

    def box(self, shape: tuple[int, ...]) -> Box:
        """Its pixels in an image of this shape."""
        return boxes.between(self.corner, self.corner + self.size, shape)

    def sampling(self, shape: tuple[int, ...]) -> tuple[Box, list[Array]]:
        """The pixels to read, and for each axis their weights in each cell. Beyond the image, its edge goes on."""
        read, weights = [], []
        for line, width, size in zip(self.lines, self.widths, shape, strict=True):
            stride = max(min(int(width / _SAMPLES[len(shape)]), size // 2), 1)
            first = math.floor(line[0] - width / 2)
            first = min(first if first >= 0 else first % stride, size - 1)
            read.append(slice(first, max(min(math.ceil(line[-1] + width / 2) + 1, size), first + 1), stride))
            pixels = np.arange(read[-1].start, read[-1].stop, stride)
            tents = np.maximum(1 - np.abs(line.clip(pixels[0], pixels[-1])[:, None] - pixels) / max(0.8 * width, 1), 0)
            weights.append((tents / tents.sum(axis=1, keepdims=True)).astype(np.float32))
        return tuple(read), weights

    def share(self, labels: Array, value: int) -> Array:
        """How much of each cell has this label."""
        read, weights = self.sampling(labels.shape)
        return along_axes(weights, (labels[read] == value).astype(np.float32))

    def cells_of(self, pixels: Array) -> Array:
        """For rows of pixel indices, those of their cells."""
        return np.asarray(np.floor((pixels - self.corner) / self.widths + 1e-6), np.intp)

    def pixels_of(self, cells: Array) -> Array:
        """For rows of cell indices, those of the pixels at their centres."""
        return np.asarray(np.rint(self.corner + (cells + 0.5) * self.widths), np.intp)

    def marked(self, pixels: Array) -> Array:
        """The cells that hold any of these rows of indices."""
        places = self.cells_of(pixels)
        places = places[((places >= 0) & (places < self.shape[0])).all(axis=1)]
        cells = np.zeros(self.shape, bool)
        cells[tuple(places.T)] = True
        return cells

    def within(self, box: Box) -> Array:
        """How much of each cell lies in a box."""
        shares = []
        for line, width, part in zip(self.lines, self.widths, box, strict=True):
            low, high = np.maximum(line - width / 2, part.start - 0.5), np.minimum(line + width / 2, part.stop - 0.5)
            shares.append(((high - low) / min(width, part.stop - part.start)).clip(0, 1).astype(np.float32))
        return np.asarray(functools.reduce(np.multiply.outer, shares))

    def interpolate(self, cells: Array, lines: Sequence[Array] | Array) -> Array:
        """Linearly at these pixel indices along each axis, as float32; 0 beyond the window."""
        weights = []
        for own, width, at in zip(self.lines, self.widths, lines, strict=True):
            tents = 1 - np.abs(at.clip(own[0], own[-1])[:, None] - own) / width
            tents[(at < own[0] - width / 2) | (at > own[-1] + width / 2)] = 0
            weights.append(np.maximum(tents, 0).astype(np.float32))
        return along_axes(weights, cells.astype(np.float32))

    def box_of(self, cells: Array, shape: tuple[int, ...]) -> Box:
        """The pixels that a mask of cells covers, in an image of this shape."""
        held = boxes.of_mask(cells)
        low, high = (self.corner + ends * self.widths for ends in (boxes.starts(held), boxes.stops(held)))
        last = np.array(shape) - 1
        low = np.floor(low + 0.5).clip(0, last)
        return boxes.between(low, np.ceil(high - 0.5).clip(low, last), shape)


def along_axes(matrices: list[Array], array: Array) -> Array:
    """Multiply each of the leading axes by its matrix."""
    for axis, matrix in enumerate(matrices):
        before, after = array.shape[:axis], array.shape[axis + 1 :]
        if math.prod(after) == 1:
            array = array.reshape(-1, array.shape[axis]) @ matrix.T
        else:
            array = matrix @ array.reshape(math.prod(before), array.shape[axis], -1)
        array = array.reshape(*before, len(matrix), *after)
    return array

"""A coarse grid over part of an image, so that the work follows a structure's shape and not its number of pixels."""

import functools
import math

import numpy as np

from ..._base.arrays import Array
from . import boxes
from .boxes import Box

_FEWEST_CELLS = 6  # Along an axis, however thin the box.
_BLUR = 0.4  # In cells. It keeps noise from aliasing, and leaves an edge about one cell wide.
_SIDE_FACTOR = {2: 2.2, 3: 1}  # A plane can afford more cells along each axis.
_SAMPLES = {2: 6, 3: 2.5}  # The most pixels that are read for a cell, along each axis.


class Grid:
    """In a volume about ``side`` cells along each axis, as cubic as they can be without being finer than the pixels."""

    def __init__(self, box: Box, spacing: Array, side: float) -> None:
        size = np.array(boxes.shape_of(box))
        lengths = size * spacing
        counts = np.round(lengths * side * _SIDE_FACTOR[len(box)] / lengths.prod() ** (1 / len(box)))
        counts = np.minimum(np.maximum(counts, _FEWEST_CELLS), size).astype(int)
        self.box, self.spacing, self.shape = box, spacing, tuple(counts.tolist())
        self.widths = size / counts  #: of a cell, in pixels
        self.steps = self.widths * spacing  #: of a cell, as lengths
        #: The cells' centres along each axis, as fractional pixel indices.
        self.centres = [
            part.start - 0.5 + (np.arange(count) + 0.5) * width
            for part, count, width in zip(box, counts, self.widths, strict=True)
        ]

    def sample(self, pixels: Array, forbidden: Array | None) -> tuple[Array, Array]:
        """Each cell's mean of an image that has a channel axis, and which cells are walls, for lack of valid pixels."""
        strides = np.ceil(self.widths / _SAMPLES[len(self.box)]).astype(int).tolist()
        part = tuple(slice(p.start + s // 2, p.stop, s) for p, s in zip(self.box, strides, strict=True))
        blurs = np.maximum(_BLUR * self.steps.min() / self.steps, 0.3) * self.widths
        weights = []
        for centres, read, blur in zip(self.centres, part, blurs, strict=True):
            bells = np.exp(-0.5 * ((centres[:, None] - np.arange(read.start, read.stop, read.step)) / blur) ** 2)
            bells[bells < 1e-4] = 0
            weights.append(bells / bells.sum(axis=1, keepdims=True))

        values = pixels[part].astype(float)
        valid = np.isfinite(values).all(axis=-1) if pixels.dtype.kind == "f" else np.ones(values.shape[:-1], bool)
        if forbidden is not None:
            valid &= forbidden[part] == 0
        if valid.all():
            return _along_axes(weights, values), np.zeros(self.shape, bool)
        values[~valid] = 0
        share = _along_axes(weights, valid.astype(float))
        return _along_axes(weights, values) / np.maximum(share, 1e-12)[..., None], share < 0.5

    def marked(self, pixels: Array) -> Array:
        """The cells that hold any of these rows of indices."""
        cells = np.zeros(self.shape, bool)
        pixels = pixels[boxes.holds(self.box, pixels)]
        cells[tuple(((pixels - boxes.starts(self.box) + 0.5) / self.widths).astype(int).T)] = True
        return cells

    def beyond(self, box: Box) -> Array:
        """The cells whose centres lie outside a box."""
        lines = [(x < part.start - 0.5) | (x > part.stop - 0.5) for x, part in zip(self.centres, box, strict=True)]
        return np.asarray(functools.reduce(np.logical_or.outer, lines))

    def interpolate(self, cells: Array, lines: list[Array]) -> Array:
        """Linearly at these pixel indices along each axis, as float32; 0 beyond the grid."""
        weights = []
        for centres, width, part, at in zip(self.centres, self.widths, self.box, lines, strict=True):
            tents = 1 - np.abs(at.clip(centres[0], centres[-1])[:, None] - centres) / width
            tents[(at < part.start - 0.5) | (at > part.stop - 0.5)] = 0
            weights.append(np.maximum(tents, 0).astype(np.float32))
        return _along_axes(weights, cells.astype(np.float32))

    def positions(self, cells: Array) -> Array:
        """The centres of a mask's cells, as rows of fractional pixel indices."""
        return np.stack([line[at] for line, at in zip(self.centres, np.nonzero(cells), strict=True)], axis=-1)


def _along_axes(matrices: list[Array], array: Array) -> Array:
    """Multiply each of the leading axes by its matrix."""
    for axis, matrix in enumerate(matrices):
        before, after = array.shape[:axis], array.shape[axis + 1 :]
        if math.prod(after) == 1:
            array = array.reshape(-1, array.shape[axis]) @ matrix.T
        else:
            array = matrix @ array.reshape(math.prod(before), array.shape[axis], -1)
        array = array.reshape(*before, len(matrix), *after)
    return array

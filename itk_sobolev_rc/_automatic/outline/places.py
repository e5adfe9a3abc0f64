"""From a caller's coordinates to pixels, and back for messages."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._images import toolkits
from ..._images.image import Image
from . import boxes
from .boxes import Box


class Places:
    """A toolkit's image and the command count (x, y, z); an array counts in its own order, as do a file's indices."""

    def __init__(self, image: Image, *, command: bool = False) -> None:
        self.image, self._command = image, command
        self._first = np.array(toolkits.start_index(image)[::-1])  # ITK's indices need not begin at 0.

    def counts_xyz(self, physical: bool) -> bool:
        return self._command or toolkits.counts_xyz(self.image, physical)

    def _order(self, physical: bool = False) -> slice:
        return slice(None, None, -1 if self.counts_xyz(physical) else 1)

    def spell(self, point: Any) -> str:
        numbers = [f"{coordinate:.10g}" for coordinate in point]
        return ",".join(numbers) if self._command else f"({', '.join(numbers)})"

    def name(self, pixel: Array) -> str:
        return f"the pixel {self.spell((pixel + self._first)[self._order()].tolist())}"

    def pixel(self, source: str, point: Any, physical: bool) -> Array:
        """One row of array indices. ``source`` is the hint as the user knows it."""
        pixel = self._nearest(source, np.array([point], float), physical)
        if not ((pixel >= 0) & (pixel < self.image.shape)).all():
            raise ValueError(f"{source} lies outside the image, {self._extent(physical)}")
        return pixel.astype(np.intp)

    def box(self, given: Any, physical: bool) -> Box:
        """From slices, or from corners, which are included."""
        shape = self.image.shape
        if isinstance(given, Sequence) and len(given) == len(shape) and all(isinstance(p, slice) for p in given):
            box = tuple(map(_bounds, given[self._order()], self._first.tolist(), shape))
            if min(boxes.shape_of(box)) <= 0:
                raise ValueError(f"the box {given!r:.120} holds no pixel of the image, {self._extent(False)}")
            return box
        corners = self._corners(given)
        source = f"the box {self.spell(corners.ravel()) if self._command else corners.tolist()}"
        if len(corners) == 2:  # They span a box along the physical axes, which may be oblique to the image's.
            corners = np.array(list(itertools.product(*corners.T)))
        pixels = self._nearest(source, corners, physical)
        box = boxes.between(pixels.min(axis=0), pixels.max(axis=0), shape)
        if min(boxes.shape_of(box)) <= 0:
            raise ValueError(f"{source} lies outside the image, {self._extent(physical)}, and holds no pixel")
        return box

    def _corners(self, given: Any) -> Array:
        try:
            points = np.array([list(point) for point in given], float)
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.ndim != 2 or len(points) < 2 or not np.isfinite(points).all():
            ndim = self.image.ndim
            raise ValueError(f"box must be {ndim} slices, or corners with {ndim} coordinates each, not {given!r:.80}")
        return points

    def _nearest(self, source: str, points: Array, physical: bool) -> Array:
        """Array indices, as floats. In a single slice, the command needs only two."""
        image, count, points = self.image, points.shape[1], points[:, self._order(physical)]
        if self._command and not physical and count == len(image.scene_axes):
            indices = np.zeros((len(points), image.ndim))
            indices[:, image.scene_axes] = points
        elif count < image.ndim:
            raise ValueError(f"{source} needs {image.ndim} coordinates for this image")
        elif count > image.ndim:
            raise ValueError(f"{source} must have {image.ndim} coordinates for this image, not {count}")
        else:
            with np.errstate(invalid="ignore"):
                indices = image.indices_of(points[:, ::-1]) if physical else points - self._first
        return np.asarray(np.floor(indices.round(9) + 0.5))

    def _extent(self, physical: bool) -> str:
        last = np.array(self.image.shape) - 1
        if not physical:
            start = f"from {self.spell(self._first[self._order()])} " * bool(self._first.any())
            return f"whose pixels run {start}to {self.spell((last + self._first)[self._order()])}"
        corners = self.image.points_at(np.array(list(itertools.product(*((0, end) for end in last)))))[:, ::-1]
        low, high = (self.spell(end.round(4)[self._order(True)]) for end in (corners.min(axis=0), corners.max(axis=0)))
        return f"which spans {low} to {high}" + " (LPS)" * self._command


def _bounds(part: slice, first: int, size: int) -> slice:
    if part.step not in (None, 1):
        raise ValueError(f"the box's slices cannot have a step, as {part} has")
    ends = [end if end is None else checks.whole("a bound of box", end, -(2**62)) for end in (part.start, part.stop)]
    if first:
        ends = [end if end is None else max(end - first, 0) for end in ends]
    return slice(*slice(*ends).indices(size)[:2])

"""Run the network over a whole image, in tiles; over a volume, in the planes across each of its axes.

The maps lie on a lattice that is as coarse as the network's pixels, but never finer than the image's. Its point k is at
pixel ``k * step`` of the whole image, so a block gets the same values as the whole image does.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base.arrays import Array, Box
from ..._base.threads import Workers
from .. import resampling
from . import levelling
from .exposure import Exposure
from .layers import INPUTS, MAPS, REACH, STRIDE
from .picture import Picture
from .weights import Weights

_TILE = 768  # The longest side in the network's pixels, without the margins.
_PIXELS_AT_ONCE = 2**18
_NANOSECONDS_PER_PIXEL = 200


class Glance(NamedTuple):
    """One way to show a plane to the network. Its errors differ between them, and so partly cancel."""

    zoom: float = 1
    mirrored: tuple[int, ...] = ()  #: axes, counted from the last
    transposed: bool = False

    def answer(self, weights: Weights, planes: Array) -> Array:
        planes = np.flip(planes, self.mirrored)
        maps = weights.answer(planes.swapaxes(-1, -2) if self.transposed else planes)[0]
        return np.flip(maps.swapaxes(-1, -2) if self.transposed else maps, self.mirrored)


ONE_GLANCE = (Glance(),)
SEVERAL_GLANCES = (Glance(), Glance(1, (-1, -2), True), Glance(1, (-2,)), Glance(0.7, (-1,), True))


@dataclass(frozen=True)
class Lattice:
    """Of a part of an image."""

    corner: Array  #: the part's first pixel in the whole image
    shape: Array  #: of the part
    fine: Array  #: the size of the network's pixels along each axis, in the image's

    @property
    def steps(self) -> Array:
        return np.asarray(np.maximum(self.fine, 1))

    @property
    def points(self) -> Box:
        return resampling.covering(self.corner, self.corner + self.shape, self.steps)

    def positions(self, axis: int) -> Array:
        """Of the part's pixels among its points."""
        pixels = self.corner[axis] + np.arange(self.shape[axis])
        return np.asarray(pixels / self.steps[axis] - self.points[axis].start)

    def to_pixels(self, values: Array) -> Array:
        for axis in reversed(np.flatnonzero(self.steps > 1).tolist()):
            pixels, steps = self.corner[axis] + np.arange(self.shape[axis]), self.steps[axis]
            values = resampling.at(values, axis, pixels / steps, 1, self.points[axis].start)
        return values

    def labels_to_pixels(self, labels: Array) -> Array:
        for axis in reversed(np.flatnonzero(self.steps > 1).tolist()):
            labels = labels.take(np.floor(self.positions(axis) + 0.5).astype(int), axis)
        return labels


def inputs(picture: Picture, exposure: Exposure, lattice: Lattice, workers: Workers, finer: float = 1) -> Array:
    """The network's linear inputs at the points, with their axis first. A grey image has one.

    The lattice may be made for pixels that are ``finer`` than the network's by some factor.
    """
    points, steps = lattice.points, lattice.steps
    out = np.empty(
        (INPUTS if len(exposure.middle) > 1 else 1, *(span.stop - span.start for span in points)), np.float32
    )
    places = [np.arange(span.start, span.stop) * step for span, step in zip(points, steps, strict=True)]
    rows = max(int(_PIXELS_AT_ONCE / picture.shape[1:].prod() / steps[0]), 8)

    def fill(start: int, stop: int) -> None:
        for first in range(start * rows, stop * rows, rows):
            wanted = places[0][first : first + rows]
            low = max(int(wanted[0] - steps[0]) - lattice.corner[0], 0)
            box = (slice(low, int(wanted[-1] + steps[0]) + 2 - lattice.corner[0]), *[slice(None)] * (len(steps) - 1))
            values = np.moveaxis(exposure.linear(picture.read(box)), -1, 0)
            for axis, (along, corner) in enumerate(zip([wanted, *places[1:]], lattice.corner, strict=True)):
                if axis == 0 or steps[axis] > 1:
                    values = resampling.at(values, axis + 1, along, steps[axis], corner + (0 if axis else low))
            out[:, first : first + rows] = values

    workers.share(fill, -(-out.shape[1] // rows), 5 * rows * steps[0] * picture.shape[1:].prod())
    cells = np.maximum(levelling.CELL * finer * lattice.fine / steps, 1)
    levelling.level(out, [span.start for span in points], cells.tolist())
    return out


def predict(
    weights: Weights, values: Array, lattice: Lattice, workers: Workers, glances: Sequence[Glance] = ONE_GLANCE
) -> list[Array]:
    """From :func:`inputs`, the probabilities of lying in an object and in its core."""
    ndim = values.ndim - 1
    totals = [np.zeros(values.shape[1:], np.float32) for _ in range(MAPS)]
    sections = list(itertools.product(itertools.combinations(range(ndim), 2), glances))
    for axes, glance in sections:
        planes = np.moveaxis(values, [0, *np.add(axes, 1)], [-3, -2, -1])
        outputs = [np.moveaxis(total, axes, (-2, -1)) for total in totals]
        if ndim == 2:
            planes, outputs = planes[None], [output[None] for output in outputs]
        lines = [_Axis.of(lattice, axis, glance.zoom) for axis in axes]
        _add_sections(functools.partial(glance.answer, weights), planes, lines, outputs, workers)
    for total in totals:
        total /= len(sections)
        special.expit(total, out=total)
    return totals


@dataclass(frozen=True)
class _Axis:
    points: slice  #: of the lattice
    stretch: float  #: the network's pixels for each point

    @classmethod
    def of(cls, lattice: Lattice, axis: int, zoom: float) -> "_Axis":
        return cls(lattice.points[axis], float(zoom * lattice.steps[axis] / lattice.fine[axis]))

    def tiles(self) -> list[tuple[slice, Array]]:
        """For each tile its points, from the first of all, and the network's pixels that it needs to see."""
        first, length = self.points.start, self.points.stop - self.points.start
        count = math.ceil(length * self.stretch / _TILE)
        lowest, highest = first * self.stretch, (self.points.stop - 1) * self.stretch + 1
        tiles = []
        for start, stop in itertools.pairwise(length * k // count for k in range(count + 1)):
            low = max((first + start - 1) * self.stretch - REACH, lowest)
            high = min((first + stop) * self.stretch + REACH, highest)
            tiles.append(
                (slice(start, stop), np.arange(int(low) // STRIDE * STRIDE, math.ceil(high / STRIDE) * STRIDE))
            )
        return tiles

    def to_network(self, values: Array, axis: int, seen: Array) -> Array:
        """The image is mirrored where the tile reaches beyond it."""
        last = self.points.stop - 1
        positions = seen / self.stretch
        positions = np.where(positions > last, 2 * last - positions, positions).clip(self.points.start)
        if self.stretch == 1:
            return values.take(positions.astype(int) - self.points.start, axis)
        return resampling.at(values, axis, positions, max(1 / self.stretch, 1), self.points.start)

    def from_network(self, values: Array, axis: int, own: slice, seen: Array) -> Array:
        positions = (self.points.start + np.arange(own.start, own.stop)) * self.stretch
        if self.stretch == 1:
            return values.take(positions.astype(int) - seen[0], axis)
        return resampling.at(values, axis, positions, 1, seen[0])


def _add_sections(
    answer: Callable[[Array], Array], planes: Array, axes: list[_Axis], totals: list[Array], workers: Workers
) -> None:
    down, across = axes
    tiles = list(itertools.product(down.tiles(), across.tiles()))
    size = max(len(rows) * len(columns) for (_, rows), (_, columns) in tiles)
    batch = max(_PIXELS_AT_ONCE // 4 // size, 1)
    tasks = list(itertools.product(range(0, len(planes), batch), tiles))

    def run(start: int, stop: int) -> None:
        for first, ((own_rows, rows), (own_columns, columns)) in tasks[start:stop]:
            chosen = slice(first, first + batch)
            seen = across.to_network(down.to_network(planes[chosen], 2, rows), 3, columns)
            maps = answer(np.arcsinh(seen))
            maps = across.from_network(down.from_network(maps, 2, own_rows, rows), 3, own_columns, columns)
            for k, total in enumerate(totals):
                total[chosen, own_rows, own_columns] += maps[:, k]

    workers.share(run, len(tasks), _NANOSECONDS_PER_PIXEL * size * batch)

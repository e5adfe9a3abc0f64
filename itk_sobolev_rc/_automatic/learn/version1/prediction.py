"""Run the network over an image in tiles, on a grid that is coarse enough for the objects to be a few pixels wide."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...._base.arrays import Array, Box
from ...._base.threads import Workers
from ...._images.filtering import tile_blur, tile_blur_reach
from ... import resampling
from . import parts, stencil
from .content import Perceptron
from .exposure import ChannelRanges
from .network import Answer, DenseLayers
from .parts import ImagePart

_GRID_RADIUS = 5  # Objects of a larger radius in pixels are looked at on a coarser grid.
_ZOOMS = (1 / 1.2, 1.2)  # The answers of stencils of these sizes are averaged.
_SMOOTHING = 0.15  # Of the depth, in radii.
_LATTICE = 0.6  # In radii, the distance between the points at which the network looks first.
_NOTHING = 0.05  # Between points with a lower probability than this, it looks no further.
_CHUNK = 2048  # Pixels whose features stay in the cache.
_NANOSECONDS_PER_PIXEL = 300
_TILE_BYTES_PER_PIXEL = 24  # Of the whole image, what a tile may take.
_TILE_BYTES = (2**24, 2**28)  # But at least and at most this.


def grid_step(radius: Array) -> Array:
    """In the image's pixels. Point k of the grid lies at pixel ``k * step`` of the whole image."""
    return np.asarray(np.maximum(radius / _GRID_RADIUS, 1))


def on_grid(part: ImagePart, exposure: ChannelRanges, ground: Array, step: Array, points: Box, corner: Array) -> Array:
    """The scaled channels at these points of the grid, for a part whose first pixel is ``corner``."""
    box, taps = [], []
    for span, width, first, length in zip(points, step, corner, part.shape, strict=True):
        index, weights = resampling.interpolation(np.arange(span.start, span.stop) * width, width)
        index = (index - first).clip(0, length - 1)
        box.append(slice(index.min(), index.max() + 1))
        taps.append(resampling.Taps(index - index.min(), weights))
    part = part.cropped(tuple(box))
    out = np.empty((len(ground), *(len(index) for index, _ in taps)), np.float32)
    for channel, level in enumerate(ground):
        values = exposure.scaled(part, channel, level)
        for axis in range(3):
            if step[axis] > 1 or values.shape[axis] != out.shape[axis + 1]:
                values = resampling.along(values, axis, taps[axis])
        out[channel] = values
    return out


def mixed(channels: Array, mixture: Array) -> Array:
    """A weighted sum of the channels for each row of ``mixture``."""
    return resampling.along(channels, 0, resampling.Taps(np.indices(mixture.shape)[1], mixture))


@dataclass(frozen=True)
class Predictor:
    """A model, on images of one exposure."""

    model: Perceptron
    exposure: ChannelRanges

    @staticmethod
    def reach(radius: Array) -> Array:
        """How many pixels away the image still affects :meth:`maps`."""
        steps = {zoom: grid_step(zoom * radius) for zoom in _ZOOMS}
        # A point of the grid on either side: for averaging onto it, and for interpolating from it.
        furthest = [(sum(_margins(zoom * radius / step)) + 2) * step for zoom, step in steps.items()]
        return np.asarray(np.ceil(np.max(furthest, axis=0)).astype(int))

    def maps(self, part: ImagePart, radius: Array, corner: Array, workers: Workers) -> tuple[Array, Array]:
        """For each pixel the probability that it lies in an object, and its depth there."""
        totals = np.zeros(part.shape, np.float32), np.zeros(part.shape, np.float32)
        for zoom in _ZOOMS:
            step = grid_step(zoom * radius)
            for tile in parts.tiles(part.shape, self._tile_size(part.shape, zoom * radius)):
                start, stop = corner + [span.start for span in tile], corner + [span.stop for span in tile]
                points, values = self._on_grid(
                    part, zoom * radius, corner, resampling.covering(start, stop, step), workers
                )
                for total, one in zip(totals, values, strict=True):
                    total[tile] += _interpolated(one, points, start, stop, step)
        for total in totals:
            total /= len(_ZOOMS)
        return totals

    def spot_check(self, part: ImagePart, radius: Array, workers: Workers) -> Answer:
        """The answers at a lattice of points that no object slips through, and 0 between them."""
        step, corner = grid_step(radius), np.zeros(3, int)
        whole = resampling.covering(corner, part.shape, step)
        return self._answers(self._stencil(part, radius, corner, whole), _lattice(whole, radius / step), 0, workers)

    def _on_grid(
        self, part: ImagePart, radius: Array, corner: Array, wanted: Box, workers: Workers
    ) -> tuple[Box, tuple[Array, Array]]:
        """Points of the grid that include the wanted ones, and the two maps at them. Plain background is skipped."""
        step = grid_step(radius)
        whole = resampling.covering(corner, corner + part.shape, step)
        for_neighbours, for_stencil = _margins(radius / step)
        asked = _widened(wanted, for_neighbours, whole)
        seen = _widened(asked, for_stencil, whole)
        offset = np.array([a.start - b.start for a, b in zip(asked, seen, strict=True)])
        blurs, chosen = self._stencil(part, radius, corner, seen), _lattice(asked, radius / step)
        chosen = self._answers(blurs, chosen, offset, workers).inside > _NOTHING
        chosen = ndimage.maximum_filter(chosen, 2 * _lattice_step(radius / step) + 1, mode="constant")
        inside, depth, _ = self._answers(blurs, chosen, offset, workers)
        del blurs
        return asked, (inside, tile_blur(depth, _SMOOTHING * radius / step))

    def _stencil(self, part: ImagePart, radius: Array, corner: Array, points: Box) -> stencil.Stencil:
        model, step = self.model, grid_step(radius)
        components = mixed(on_grid(part, self.exposure, model.ground, step, points, corner), model.mixture)
        return stencil.Stencil(components, radius / step, model.major)

    def _answers(self, blurs: stencil.Stencil, chosen: Array, offset: Array | int, workers: Workers) -> Answer:
        """At the points of a mask, which begins at ``offset`` in the blurs, and 0 elsewhere."""
        places, network = np.flatnonzero(chosen).astype(np.min_scalar_type(chosen.size)), DenseLayers(self.model.layers)
        out = np.zeros((len(Answer._fields), chosen.size), np.float32)

        def evaluate(start: int, stop: int) -> None:
            for first in range(start, stop, _CHUNK):
                chunk = places[first : min(first + _CHUNK, stop)]
                points = np.stack(np.unravel_index(chunk, chosen.shape), axis=1) + offset
                out[:, chunk] = network(blurs.features(points))

        workers.share(evaluate, len(places), _NANOSECONDS_PER_PIXEL)
        return Answer(*out.reshape(-1, *chosen.shape))

    def _tile_size(self, shape: Array, radius: Array) -> Array:
        """Halve the longest side until a tile and its margins fit the budget, or are mostly margin."""
        step = grid_step(radius)
        margin = sum(_margins(radius / step)) * step
        budget = np.clip(_TILE_BYTES_PER_PIXEL * shape.prod(), *_TILE_BYTES)
        # Float32 arrays: first two of the image's pixels and the channels, then each component's blurs and the answers.
        arrays = max(2 + self.model.channels / step.prod(), (5 * len(self.model.mixture) + 3) / step.prod())
        size = shape.copy()
        while np.minimum(size + 2 * margin, shape).prod() * 4 * arrays > budget and (size > margin).any():
            longest = np.argmax(size / margin)
            size[longest] = -(-size[longest] // 2)
        return size


def _margins(radius: Array) -> tuple[Array, Array]:
    """In points of the grid: how far an answer affects the maps, and how far the image affects an answer."""
    return _lattice_step(radius) + [tile_blur_reach(_SMOOTHING * r) for r in radius], stencil.reach(radius)


def _lattice_step(radius: Array) -> Array:
    return np.asarray(np.maximum(np.rint(_LATTICE * radius), 1).astype(int))


def _lattice(points: Box, radius: Array) -> Array:
    """Of these points of the grid, a mask of those on the whole image's lattice."""
    mask = np.zeros([span.stop - span.start for span in points], bool)
    mask[tuple(slice(-span.start % s, None, s) for span, s in zip(points, _lattice_step(radius), strict=True))] = True
    return mask


def _widened(box: Box, margin: Array, limit: Box) -> Box:
    spans = zip(box, margin, limit, strict=True)
    return tuple(slice(max(span.start - m, end.start), min(span.stop + m, end.stop)) for span, m, end in spans)


def _interpolated(values: Array, points: Box, start: Array, stop: Array, step: Array) -> Array:
    """From these points of the grid to the pixels from ``start`` to ``stop``."""
    for axis in (2, 1, 0):
        first = points[axis].start
        if step[axis] == 1:
            values = values[(slice(None),) * axis + (slice(start[axis] - first, stop[axis] - first),)]
        else:
            index, weights = resampling.interpolation(np.arange(start[axis], stop[axis]) / step[axis], 1)
            values = resampling.along(values, axis, resampling.Taps(index - first, weights))
    return values

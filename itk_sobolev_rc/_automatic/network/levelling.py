"""Take the uneven background out of an image, before the network sees it.

The network was trained on small scenes, each exposed by itself. In a whole image, shading or a well's dark surround
can exceed the objects' contrast many times, and would leave them faint.
"""

from collections.abc import Sequence

import numpy as np

from ..._base.arrays import Array
from .. import resampling
from .exposure import BRIGHTEST, FULL_CONTRAST, GLARE, Exposure, levels

CELL = 32  # In the network's pixels, the distance between the points at which the background is measured.
REACH = 2 * CELL
_SPARSEST_ROWS = 3  # One in so many is enough to measure an exposure.
_MOST_GAIN = 8  # More would take the background beyond what the exposure clips as glare.


def level(linear: Array, first: Sequence[int], cells: Sequence[float]) -> None:
    """In place, in an array whose first axis has the inputs. ``first`` is its first pixel's index in the whole image.

    The mean is taken of compressed values, so that a glaring speck does not darken its surroundings.
    """
    start, shape = np.array(first), np.array(linear.shape[1:])
    points = resampling.covering(start, start + shape, np.array(cells))
    for values in linear:
        ground = np.arcsinh(values)
        for axis, (span, cell) in enumerate(zip(points, cells, strict=True)):
            pixels, weights = resampling.interpolation(np.arange(span.start, span.stop) * cell, cell)
            pixels -= start[axis]
            weights = (weights + 1e-9) * ((pixels >= 0) & (pixels < shape[axis]))
            ground = resampling.along(ground, axis, resampling.Taps(pixels, weights / weights.sum(axis=1)[:, None]))
        ground = np.sinh(ground)
        for axis in reversed(range(len(shape))):
            positions = (start[axis] + np.arange(shape[axis])) / cells[axis]
            ground = resampling.at(ground, axis, positions, 1, points[axis].start)
        values -= ground


def levelled(exposure: Exposure, plane: Array) -> Array:
    """A window's linear inputs, on the first axis."""
    linear = np.ascontiguousarray(np.moveaxis(exposure.linear(plane), -1, 0))
    level(linear, (0, 0), (CELL, CELL))
    return linear


def exposure_for(planes: Sequence[Array], brightest: float = BRIGHTEST, blend: Array | None = None) -> Exposure:
    """That gives these windows full contrast once they are level."""
    stride = min(max(len(planes[0]) // CELL, 1), _SPARSEST_ROWS)
    rows = [plane[::stride] for plane in planes]
    middle, spans = levels(rows, brightest)
    flat = [_level_channels((some - middle) / spans * FULL_CONTRAST, stride) for some in rows]
    mixture = Exposure.measure(flat, brightest, blend).mixture
    mixture /= max(np.linalg.norm(mixture[:, 0]) / _MOST_GAIN, 1)
    return Exposure(middle, mixture * FULL_CONTRAST / spans[:, None])


def _level_channels(plane: Array, stride: int) -> Array:
    channels = np.nan_to_num(np.moveaxis(plane, -1, 0).clip(-GLARE, GLARE)).astype(np.float32, order="C")
    level(channels, (0, 0), (CELL / stride, CELL))
    return np.where(np.isnan(plane), np.nan, np.moveaxis(channels, 0, -1))

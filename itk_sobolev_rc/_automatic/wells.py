"""Find the dark surround of a well, or of a microscope's round field of view."""

import numpy as np
from scipy import ndimage

from .._base.arrays import Array
from .._base.threads import Workers
from .._images.filtering import Filters, binned

_SIDE = 128  # Pixels of the thumbnail in which a well is sought.
_FLOOR = 0.08  # Share of the well's brightness at which it ends. Wells are much dimmer near their wall.
_SMALLEST = 0.35  # Share of the image that a well takes at least.
_CONVEX = 0.93  # Share of its convex hull that it fills at least.
_FEWEST_OBJECTS, _CLEAR = 4, 8  # It holds so many spots that stand out by so many deviations; a lone cell does not.
_WIDEST_WALL, _LEVEL = 4, 0.1  # In the thumbnail's pixels; and the share of its brightness that a wall gains in each.
_SIDES = 64  # Of the polygon around it.


def surround(pixels: Array) -> Array | None:
    """Of a plane with channels last, the pixels outside a large, bright, convex area that has objects in it."""
    shape = pixels.shape[:2]
    if min(shape) < _SIDE / 2 or not _has_dark_corners(pixels[:: shape[0] // 32, :: shape[1] // 32].mean(axis=-1)):
        return None
    factors = [max(round(size / _SIDE), 1) for size in shape]
    thumbnail = binned(pixels, factors).mean(axis=-1)
    outer, variation = _level_of_corners(thumbnail)
    filters = Filters(np.ones(2), Workers(1))
    lit = filters.blur(thumbnail, 0.7) > outer + max(_FLOOR * (np.percentile(thumbnail, 75) - outer), 3 * variation)
    parts = ndimage.label(lit)[0]
    sizes = np.bincount(parts.ravel())[1:]
    if not len(sizes) or sizes.max() < max(_SMALLEST * lit.size, _CONVEX * sizes.sum()):
        return None
    well = ndimage.binary_fill_holes(parts == 1 + sizes.argmax())
    edge = np.argwhere(well & ~ndimage.binary_erosion(well))
    hull = _hull(edge, well.shape, -0.1)
    if (
        well.sum() < _CONVEX * hull.sum()
        or not _has_wall(thumbnail, hull, filters)
        or not _holds_objects(thumbnail, hull, filters)
    ):
        return None
    points = (edge + 0.5) * factors - 0.5
    return ~_hull(points, shape, _wall_width(thumbnail, hull, filters) * max(factors), open_within=max(factors))


def _level_of_corners(values: Array) -> tuple[float, float]:
    side = max(min(values.shape) // 16, 2)
    ends = np.r_[:side, -side:0]
    corners = values[np.ix_(ends, ends)]
    level = float(np.median(corners))
    return level, 1.5 * float(np.median(np.abs(corners - level)))


def _has_dark_corners(sample: Array) -> bool:
    """A quick test that few other images pass: nearly all of the middle is clearly brighter."""
    if not np.isfinite(sample).all():
        return False
    outer, variation = _level_of_corners(sample)
    middle = sample[tuple(slice(size // 4, -size // 4) for size in sample.shape)]
    low, typical = np.percentile(middle, [10, 50]) - outer
    return bool(low > max(3 * variation, _FLOOR * typical))


def _hull(points: Array, shape: tuple[int, ...], inset: float, open_within: float = 0) -> Array:
    """A mask of the polygon around the points, drawn in by ``inset`` except where it meets the image's edge."""
    angles = (np.arange(_SIDES) + 1e-3) * 2 * np.pi / _SIDES
    normals = np.array([np.cos(angles), np.sin(angles)])
    heights = points @ normals
    outermost = points[heights.argmax(axis=0)]
    at_edge = (np.minimum(outermost, np.subtract(shape, 1) - outermost) < open_within) & (np.abs(normals.T) > 0.999)
    limits = heights.max(axis=0) - np.where(at_edge.any(axis=1), -open_within, inset)
    crossings = (limits - np.arange(shape[0])[:, None] * normals[0]) / normals[1]
    first, last = crossings[:, normals[1] < 0].max(axis=1), crossings[:, normals[1] > 0].min(axis=1)
    columns = np.arange(shape[1])
    return np.asarray((columns >= first[:, None]) & (columns <= last[:, None]))


def _has_wall(thumbnail: Array, well: Array, filters: Filters) -> bool:
    """Unlike a vignette, a well rises from a level surround."""
    distance = filters.depth(well, 8) - filters.depth(~well, 8)
    rings = [thumbnail[np.abs(distance - middle) <= 1] for middle in (-6, -2, 2)]
    if not all(map(len, rings)):
        return False
    far, near, inside = map(np.median, rings)
    return bool(inside - near > 3 * abs(near - far))


def _wall_width(thumbnail: Array, well: Array, filters: Filters) -> float:
    """How far in the brightness still rises steeply. What is left of that slope would pass for a dark object."""
    depth = filters.depth(well, _WIDEST_WALL + 2).round()
    rises = np.diff([np.median(thumbnail[depth == ring]) for ring in range(1, int(depth.max()))])
    return 1.5 + int(np.count_nonzero(np.cumprod(rises > _LEVEL * np.median(thumbnail[well] - thumbnail.min()))))


def _holds_objects(thumbnail: Array, well: Array, filters: Filters) -> bool:
    inner = filters.depth(well, 7) > 6
    band = np.abs(filters.blur(thumbnail, 0.7) - filters.blur(thumbnail, 2))
    if not inner.any():
        return False
    least = max(_CLEAR * 1.5 * np.percentile(band[inner], 25) * 2, 0.01 * np.ptp(thumbnail[inner]))
    return bool(ndimage.label(inner & (band > least), np.ones((3, 3)))[1] >= _FEWEST_OBJECTS)

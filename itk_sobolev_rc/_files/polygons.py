"""Between masks and closed polygons in a plane. A point is (row, column), and whole numbers are pixel centres."""

import math
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._images.regions import Region


def of_planes(region: Region) -> Iterator[tuple[tuple[int, ...], list[Array]]]:
    """For each plane of the last two axes that has some of the region: its index, and the region's outlines in it."""
    corner = [part.start for part in region.box]
    for within in np.ndindex(region.mask.shape[:-2]):
        if region.mask[within].any():
            index = tuple(start + k for start, k in zip(corner, within, strict=False))
            yield index, [outline + corner[-2:] for outline in _traced(region.mask[within])]


def _traced(mask: Array) -> list[Array]:
    """Along the pixels' edges, with a point at every pixel corner. A hole runs the other way round than a part."""
    from skimage.measure import find_contours

    outlines = []
    for midpoints in find_contours(np.pad(mask, 1).astype(np.float32), 0.5):
        outlines.append(np.floor((midpoints[:-1] + midpoints[1:]) / 2) - 0.5)  # The corner between each two edges.
    return outlines


def without_holes(outlines: list[Array]) -> list[Array]:
    """Each hole becomes a bay of the outline around it, through a channel of no width that passes no pixel centre."""
    points: list[tuple[float, float]] = []
    following: list[int] = []  # For each point, the next of its polygon.
    at: dict[tuple[float, float], int] = {}
    starts = []
    for outline in sorted((list(map(tuple, outline.tolist())) for outline in outlines), key=min):
        first, top = len(points), outline.index(min(outline))
        outline = outline[top:] + outline[:top]
        points += outline
        following += [*range(first + 1, len(points)), first]
        if _is_hole(outline):
            row, column = outline[0][0] - 1, outline[0][1]
            while (row, column) not in at:
                row -= 1
            shore = at[row, column]
            following[-1] = len(points)
            points += [outline[0], points[shore]]
            following += [len(points) - 1, following[shore]]
            following[shore] = first
        else:
            starts.append(first)
        at |= {point: first + k for k, point in enumerate(outline)}

    polygons = []
    for start in starts:
        path = [start]
        while following[path[-1]] != start:
            path.append(following[path[-1]])
        polygons.append(np.array([points[k] for k in path]))
    return polygons


def _is_hole(outline: list[tuple[float, float]]) -> bool:
    """Of one that starts at its top left corner, from where a part's goes right and a hole's down."""
    return outline[1][0] > outline[0][0]


def corners(polygon: Array) -> Array:
    """Without the points at which it goes straight on."""
    before, after = np.sign(polygon - np.roll(polygon, 1, axis=0)), np.sign(np.roll(polygon, -1, axis=0) - polygon)
    return np.asarray(polygon[(before != after).any(axis=1)])


def filled(polygons: list[Array], shape: tuple[int, ...]) -> Array:
    """The rows and columns of the pixels whose centres lie within an odd number of the polygons."""
    tails = np.concatenate(polygons).round(6)
    heads = np.concatenate([np.roll(polygon, -1, axis=0) for polygon in polygons]).round(6)
    first, last = (np.ceil(end).clip(0, shape).astype(int) for end in (tails.min(axis=0), tails.max(axis=0)))
    low, high = np.ceil(np.sort([tails[:, 0], heads[:, 0]], axis=0)).clip(first[0], last[0]).astype(int)
    edges = np.repeat(np.arange(len(tails)), high - low)  # One entry for each row that an edge crosses.
    rows = low[edges] + np.arange(len(edges)) - np.searchsorted(edges, edges)
    along = (heads - tails)[edges]
    columns = tails[edges, 1] + (rows - tails[edges, 0]) * along[:, 1] / along[:, 0]
    crossings = np.zeros(last - first + [0, 1], np.uint8)
    np.add.at(crossings, (rows - first[0], np.ceil(columns).clip(first[1], last[1]).astype(int) - first[1]), 1)
    return np.asarray(np.argwhere(np.cumsum(crossings[:, :-1], axis=1, dtype=np.uint8) % 2) + first)


def reaches_beyond(polygons: list[Array], shape: tuple[int, ...]) -> bool:
    """By as much as a pixel's centre."""
    points = np.concatenate(polygons)
    return bool(((points <= -1) | (points >= shape)).any())


def line(points: Array) -> Array:
    """The pixels of an open line through the points, each sharing a face with the next."""
    counts = [3 * math.ceil(length) + 1 for length in np.abs(np.diff(points, axis=0)).max(axis=1, initial=0)]
    parts = [np.linspace(tail, head, count) for tail, head, count in zip(points, points[1:], counts, strict=False)]
    return joined(nearest(np.concatenate([points[:1], *parts])))


def nearest(indices: Array) -> Array:
    return np.asarray(np.floor(indices + 0.5), np.intp)


def joined(pixels: Array) -> Array:
    """With each diagonal step taken along one axis after the other."""
    before, after = pixels[:-1], pixels[1:]
    between = [np.concatenate([after[:, :axis], before[:, axis:]], axis=1) for axis in range(1, pixels.shape[1])]
    return np.unique(np.concatenate([pixels, *between]), axis=0)

"""The regions' surfaces as smooth triangle meshes that hold the volume of their voxels."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .image import Image
from .regions import regions

_LEVEL = 0.501  # Just above a half, so that pixels that share only an edge stay apart, as they do in a region.
_TAUBIN_STEPS = (0.5, -0.52) * 12  # Each smoothing step is followed by one that undoes its shrinkage.
_FURTHEST = 0.45  # Pixels that a vertex may move, so that thin parts do not collapse.
_SPREADING_STEPS = 12  # Over how many rings of neighbours a loss of volume is evened out.
_REFILLING_STEPS = 3


class Mesh(NamedTuple):
    label: int
    points: Array  #: physical x, y, z
    triangles: Array  #: numbers of points, anticlockwise as seen from outside


def surfaces(labels: Array, grid: Image) -> Iterator[Mesh]:
    """A closed surface for each region of a volume."""
    from skimage.measure import marching_cubes

    mirrored = np.linalg.det(grid.direction) < 0
    for label, box, mask in regions(labels):
        padded = np.pad(mask, 1)
        vertices, triangles = marching_cubes(padded, _LEVEL, gradient_direction="ascent")[:2]
        indices = _Surface(padded, vertices.astype(float), triangles).smoothed() + [part.start - 1 for part in box]
        yield Mesh(label, grid.points_at(indices), triangles[:, ::-1] if mirrored else triangles)


class _Surface:
    """From marching cubes, in array indices. A vertex starts in the middle of a face of the mask."""

    def __init__(self, mask: Array, start: Array, triangles: Array) -> None:
        from scipy import sparse

        self._mask, self._start, self._triangles = mask, start, triangles
        self._edges = tails, heads = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
        shares = 1 / np.bincount(tails)[tails]
        self._mean_of_neighbours: Any = sparse.csr_array((shares, (tails, heads)), shape=(len(start),) * 2)

    def smoothed(self) -> Array:
        """Marching cubes cuts off edges and smoothing thins ribs. That volume is put back where it was lost."""
        points = self._start
        for step in _TAUBIN_STEPS:
            points = points + step * (self._mean_of_neighbours @ points - points)
        points = self._near_start(points)

        cut_off, first_areas = self._cut_off(), self._areas(self._start)
        for _ in range(_REFILLING_STEPS):
            areas = self._areas(points)
            swept = ((self._start - points) * (areas + first_areas)).sum(axis=1) / 2
            lost, room = self._spread(cut_off + swept), self._spread(np.linalg.norm(areas, axis=1))
            points = self._near_start(points + _unit(areas) * (lost / room)[:, None])
        for _ in range(_REFILLING_STEPS):  # The little that is still missing goes everywhere.
            areas = self._areas(points)
            missing = np.count_nonzero(self._mask) - (points * areas).sum() / 3
            points = self._near_start(points + _unit(areas) * missing / np.linalg.norm(areas, axis=1).sum())
        return points

    def _near_start(self, points: Array) -> Array:
        shifts = points - self._start
        return np.asarray(
            self._start + shifts / np.maximum(np.linalg.norm(shifts, axis=1, keepdims=True) / _FURTHEST, 1)
        )

    def _areas(self, points: Array) -> Array:
        """Each vertex's share of the surface, as an outward vector: the gradient of the volume."""
        a, b, c = (points[corner] for corner in self._triangles.T)
        thirds = np.cross(b - a, c - a).repeat(3, axis=0) / 6
        return np.column_stack([np.bincount(self._edges[0], along, len(points)) for along in thirds.T])

    def _cut_off(self) -> Array:
        """About how much volume marching cubes has cut off at each vertex: an eighth along each convex voxel edge."""
        tails, heads = self._edges
        inner = self._start.round()  # The level is above a half, so the nearest voxel is inside.
        outward = _unit(self._start - inner)
        bends = ((self._start[tails] - self._start[heads]) * (outward[tails] - outward[heads])).sum(axis=1)
        return np.bincount(tails, bends, len(self._start)) / 32  # Each voxel edge is crossed twice, in both directions.

    def _spread(self, values: Array) -> Array:
        for _ in range(_SPREADING_STEPS):
            values = self._mean_of_neighbours @ values
        return values


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-12))

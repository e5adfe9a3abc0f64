"""Guesses of where a structure lies and how far it reaches."""

from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from . import boxes
from .boxes import Box
from .grid import Grid

_CONE = np.cos(np.radians(20))  # Marks within this angle of an axis close the structure off on that side.
_SECTORS = 3  # Directions are told apart by their rounded multiples of this.
_EDGE_REACH = 2.0  # The image's edge closes a side if it is within this many times the farthest closed one.


class Frame(NamedTuple):
    """An ellipsoid, in lengths from the image's first pixel."""

    centre: Array
    form: Array  #: the symmetric matrix whose eigenvalues are the squared half-axes

    @classmethod
    def in_box(cls, low: Array, high: Array) -> "Frame":
        return cls((low + high) / 2, np.diag(((high - low) / 2) ** 2))

    @classmethod
    def of_cells(cls, centres: Array, steps: Array) -> "Frame":
        """With the same first and second moments."""
        centre = centres.mean(axis=0)
        offsets = centres - centre
        return cls(centre, (offsets.T @ offsets / len(offsets) + np.diag(steps**2 / 12)) * (len(steps) + 2))

    @property
    def radius(self) -> float:
        """Of a ball of the same size."""
        return float(np.linalg.det(self.form) ** (0.5 / len(self.form)))

    @property
    def longest_radius(self) -> float:
        return float(np.sqrt(np.linalg.eigvalsh(self.form)[-1]))

    def scaled(self, factor: float, margin: float | Array = 0.0) -> "Frame":
        """With half-axes of sqrt((factor a)^2 + margin^2)."""
        return Frame(self.centre, self.form * factor**2 + np.eye(len(self.form)) * np.square(margin))

    def radii_at(self, points: Array) -> Array:
        """For each row, 0 at the centre and 1 on the surface."""
        offsets = points - self.centre
        return np.sqrt(((offsets @ np.linalg.inv(self.form)) * offsets).sum(axis=-1))

    def radii_on(self, grid: Grid) -> Array:
        """The same for each cell."""
        lines = np.ix_(*(x * step - c for x, step, c in zip(grid.centres, grid.spacing, self.centre, strict=True)))
        root = np.linalg.cholesky(np.linalg.inv(self.form))
        parts = (sum(root[i, k] * lines[i] for i in range(k, len(root))) ** 2 for k in reversed(range(len(root))))
        return np.asarray(np.sqrt(sum(parts)), np.float32)


class Enclosure(NamedTuple):
    frame: Frame
    complete: bool  #: no side of it is guessed


def enclosure(
    inside: Array, outside: Array, box: Box | None, shape: tuple[int, ...], spacing: Array
) -> Enclosure | None:
    """The space that a box or the outside marks leave, or None if they do not surround the inside marks.

    An open side mirrors the opposite one, or else takes the others' mean.
    """
    if box is not None:
        return Enclosure(Frame.in_box((boxes.starts(box) - 0.5) * spacing, (boxes.stops(box) - 0.5) * spacing), True)
    if not len(outside):
        return None
    centre = np.median(inside, axis=0) * spacing
    offsets = outside * spacing - centre
    distances = np.maximum(np.linalg.norm(offsets, axis=1), 1e-9)
    directions = offsets / distances[:, None]
    sectors = np.round(_SECTORS * directions) @ (2 * _SECTORS + 1) ** np.arange(len(shape))
    by_distance = np.argsort(distances, kind="stable")
    visible = offsets[by_distance[np.unique(sectors[by_distance], return_index=True)[1]]]

    closed = np.array([(sign * directions > _CONE).any(axis=0) for sign in (-1, 1)])
    if closed.sum() < 2:
        return None
    reach = np.array([(sign * visible).max(axis=0) for sign in (-1, 1)]) - spacing / 2
    closed &= reach > 0
    if not closed.any():
        return None
    to_edge = np.array([centre + spacing / 2, (np.array(shape) - 0.5) * spacing - centre])
    at_edge = ~closed & (to_edge < _EDGE_REACH * reach[closed].max())
    guessed = np.where(closed[::-1], reach[::-1], reach[closed].mean())
    reach = np.where(closed, reach, np.where(at_edge, to_edge, np.minimum(guessed, to_edge)))
    return Enclosure(Frame.in_box(centre - reach[0], centre + reach[1]), bool((closed | at_edge).all()))

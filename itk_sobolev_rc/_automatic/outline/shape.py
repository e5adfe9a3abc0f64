"""Where a structure is expected, before the engine decides on its pixels."""

from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array
from . import boxes
from .boxes import Box
from .frames import Frame
from .grid import Grid


@dataclass(frozen=True)
class Shape:
    grid: Grid
    belief: Array  #: for each cell, from -1 to 1; positive in the structure
    frame: Frame  #: with the moments of those cells

    @classmethod
    def of(cls, grid: Grid, belief: Array) -> "Shape":
        cells = grid.positions(belief >= min(0, belief.max()))
        return cls(grid, belief, Frame.of_cells(cells * grid.spacing, grid.steps))

    def at(self, lines: list[Array]) -> Array:
        """The belief at these pixel indices along each axis."""
        return self.grid.interpolate(self.belief + 1, lines) - 1

    def box(self, level: float, marks: Array, margin: Array, image_shape: tuple[int, ...]) -> Box:
        """Around the marks and the cells that reach this belief, with a margin in pixels."""
        held = np.vstack([self.grid.positions(self.belief >= min(level, self.belief.max())), marks])
        return boxes.between(held.min(axis=0) - margin, held.max(axis=0) + margin, image_shape)

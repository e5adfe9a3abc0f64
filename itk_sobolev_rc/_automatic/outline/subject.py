"""One structure's marks, and the part of the image around them on a coarse grid."""

from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array
from .boxes import Box
from .grid import Grid
from .spreading import Lattice


class Marks:
    """The marked pixels of all structures and of the outside, which is number -1, sorted to be found by place."""

    def __init__(self, inside: list[Array], outside: Array) -> None:
        pixels = np.concatenate([outside, *inside])
        numbers = np.repeat(np.arange(-1, len(inside)), [len(part) for part in (outside, *inside)])
        order = np.argsort(pixels[:, 0], kind="stable")
        self._pixels, self._numbers, self._rows = pixels[order], numbers[order], pixels[order, 0]
        self.inside, self.outside = inside, outside

    def within(self, box: Box) -> tuple[Array, Array]:
        """Rows of indices, and the number of each."""
        first, last = self._rows.searchsorted([box[0].start, box[0].stop])
        found = np.ones(last - first, bool)
        for axis in range(1, len(box)):
            line = self._pixels[first:last, axis]
            found &= (line >= box[axis].start) & (line < box[axis].stop)
        return self._pixels[first:last][found], self._numbers[first:last][found]


@dataclass(frozen=True)
class Subject:
    """The structure that is being sought."""

    pixels: Array  #: the whole image, with a channel axis
    spacing: Array
    forbidden: Array | None
    marks: Marks
    box: Box | None
    number: int

    @property
    def inside(self) -> Array:
        """Rows of indices; none for a box alone."""
        return self.marks.inside[self.number]

    @property
    def image_shape(self) -> tuple[int, ...]:
        return self.pixels.shape[:-1]

    @property
    def pixel_size(self) -> float:
        """The side of a square or cube as large as a pixel."""
        return float(self.spacing.prod() ** (1 / len(self.spacing)))


class View:
    """The image and the marks on a grid. Its lengths are in units of ``radius``."""

    def __init__(self, subject: Subject, grid: Grid, radius: float) -> None:
        self.grid = grid
        self.image, walls = grid.sample(subject.pixels, subject.forbidden)
        self.inside = grid.marked(subject.inside)
        self.walls = walls & ~self.inside  #: cells without valid pixels
        self.lattice = Lattice(self.walls, grid.steps / radius)

        pixels, numbers = subject.marks.within(grid.box)
        free = ~self.inside & ~self.walls
        self.outside = grid.marked(pixels[numbers < 0]) & free
        rivals = (numbers >= 0) & (numbers != subject.number)
        self.rival_count = len(np.unique(numbers[rivals]))
        self.foreign = self.outside | grid.marked(pixels[rivals]) & free  #: marked as outside or as another structure
        self.barred = self.foreign if subject.box is None else self.foreign | grid.beyond(subject.box) & free

"""One structure's marks, and the image that they are in."""

from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array
from . import boxes
from .boxes import Box


@dataclass(frozen=True)
class Subject:
    """The structure that is being sought. All is on the scene's axes."""

    pixels: Array  #: the whole image, with a channel axis
    spacing: Array
    forbidden: Array | None
    inside: Array  #: rows of indices; none for a box alone
    outside: Array  #: rows of indices
    box: Box | None = None
    surrounded: bool = True  #: outside marks on all sides of the inside ones tell how large it is
    threads: int = 1

    @property
    def image_shape(self) -> tuple[int, ...]:
        return self.pixels.shape[:-1]

    @property
    def pixel_size(self) -> float:
        """The side of a square or cube as large as a pixel."""
        return float(self.spacing.prod() ** (1 / len(self.spacing)))

    def slice(self, axis: int, index: int) -> "Subject":
        """One plane of a volume, with the marks that lie on it."""
        plane = (slice(None),) * axis + (index,)
        inside, outside = (np.delete(rows[rows[:, axis] == index], axis, 1) for rows in (self.inside, self.outside))
        forbidden = None if self.forbidden is None else self.forbidden[plane]
        box = None if self.box is None else boxes.without(self.box, axis)
        return Subject(self.pixels[plane], np.delete(self.spacing, axis), forbidden, inside, outside, box)

    def unusable(self, box: Box) -> Array:
        """The box's pixels that are forbidden or have no finite value."""
        unusable = np.zeros(boxes.shape_of(box), bool) if self.forbidden is None else self.forbidden[box] != 0
        if self.pixels.dtype.kind == "f":
            unusable |= ~np.isfinite(self.pixels[box]).all(axis=-1)
        return unusable

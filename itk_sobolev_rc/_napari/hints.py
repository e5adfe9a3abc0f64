"""The hints of one call of ``outline``."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .._base.arrays import Array
from .structures import Corners, Pixel, rows_of

_MOST_POINTS = 20  # More are given as an image.


@dataclass(frozen=True, eq=False)
class LayerHints:
    """Marks are flat indices, by label. Outside marks lie on no other structure, so a mask of them serves too."""

    start: Array
    inside: Mapping[int, Array] = field(default_factory=dict)
    outside: Mapping[int, Array] = field(default_factory=dict)
    boxes: Mapping[int, Corners] = field(default_factory=dict)
    extend: bool = False
    reading: int | None = None

    def points(self, side: str) -> dict[int, list[Pixel]] | None:
        """Of "inside" or "outside". None if they are too many to spell."""
        marks = {label: pixels for label, pixels in getattr(self, side).items() if len(pixels)}
        if sum(map(len, marks.values())) > _MOST_POINTS:
            return None
        rows = {label: rows_of(pixels, self.start.shape) for label, pixels in marks.items()}
        return {label: [tuple(row) for row in own.tolist()] for label, own in rows.items()}

    def strokes(self, side: str) -> Array:
        """A label image of the inside marks, or a mask of the outside ones."""
        marks = getattr(self, side)
        image = np.zeros(self.start.shape, np.min_scalar_type(max(marks)) if side == "inside" else bool)
        for label, pixels in marks.items():
            image.flat[pixels] = label
        return image

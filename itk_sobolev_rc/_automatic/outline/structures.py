"""From the hints to each structure's expected shape."""

import numpy as np

from ..._base.arrays import Array
from ..._images.image import Image
from . import boxes
from .boxes import Box
from .costs import Structure
from .hints import Hints
from .potential import Marks, Subject
from .search import Shape, find_shape

_DOUBT = -0.5  # The belief below which the image's own terms cannot win a pixel.


def find_structures(image: Image, hints: Hints, forbidden: Array | None, roam: bool) -> list[Structure]:
    """With ``roam``, each gets a box in which other energies can take it far from its shape."""
    shape, spacing = hints.outside.shape, image.scene_spacing
    pixels = image.pixels.reshape(*shape, image.channel_count)
    forbidden = None if forbidden is None else forbidden.reshape(shape)
    marks, structures = Marks(hints.inside, hints.outside_pixels), []
    for number, (value, inside) in enumerate(zip(hints.values.tolist(), hints.inside, strict=True)):
        found = find_shape(
            Subject(pixels, spacing, forbidden, inside, marks, number, hints.box, len(hints.inside) == 1)
        )
        structures.append(Structure(value, inside, found, _box(found, inside, shape, spacing, roam)))
    return structures


def _box(found: Shape, inside: Array, shape: tuple[int, ...], spacing: Array, roam: bool) -> Box:
    likely = np.vstack([found.grid.positions(found.belief >= min(_DOUBT, found.belief.max())), inside])
    margin = found.grid.widths / 2 + 2 + roam * found.frame.radius / spacing
    return boxes.between(likely.min(axis=0) - margin, likely.max(axis=0) + margin, shape)

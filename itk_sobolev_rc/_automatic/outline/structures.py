"""From the hints to each structure's expected shape."""

from ..._base.arrays import Array
from ..._images.image import Image
from .costs import Structure
from .hints import Hints
from .refinement import refined
from .search import find_shape
from .subject import Marks, Subject

_DOUBT = -0.5  # The belief below which the image's own terms cannot win a pixel.


def find_structures(image: Image, hints: Hints, forbidden: Array | None, roam: bool) -> list[Structure]:
    """With ``roam``, each gets a box in which other energies can take it far from its shape."""
    shape, spacing = hints.outside.shape, image.scene_spacing
    pixels = image.pixels.reshape(*shape, image.channel_count)
    forbidden = None if forbidden is None else forbidden.reshape(shape)
    marks, structures = Marks(hints.inside, hints.outside_pixels), []
    for number, (value, inside) in enumerate(zip(hints.values.tolist(), hints.inside, strict=True)):
        subject = Subject(pixels, spacing, forbidden, marks, hints.box, number)
        found = refined(subject, find_shape(subject))
        margin = found.grid.widths / 2 + 2 + roam * found.frame.radius / spacing
        structures.append(Structure(value, inside, found, found.box(_DOUBT, inside, margin, shape)))
    return structures

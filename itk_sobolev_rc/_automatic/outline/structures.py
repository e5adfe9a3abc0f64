"""From the hints to each structure's expected shape."""

from typing import NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._images.image import Image
from .boxes import Box
from .hints import Hints
from .refinement import refined
from .search import find_shape, margin_of, shape_of_margin
from .shape import Shape
from .subject import Marks, Subject

_DOUBT = -0.6  # The belief below which the image's own terms cannot win a pixel.
_CROWD = 32  # More structures than this are taken for things of one kind, such as cells.
_SAMPLE = 15  # Of a crowd, so many are searched for at every size.


class Structure(NamedTuple):
    value: int
    inside: Array  #: rows of indices of its marks
    shape: Shape
    box: Box  #: the pixels that it may come to cover


def find_structures(image: Image, hints: Hints, forbidden: Array | None, roam: bool) -> list[Structure]:
    """With ``roam``, each gets a box in which other energies can take it far from its shape."""
    shape, spacing = hints.outside.shape, image.scene_spacing
    pixels = image.pixels.reshape(*shape, image.channel_count)
    forbidden = None if forbidden is None else forbidden.reshape(shape)
    marks = Marks(hints.inside, hints.outside_pixels)
    subjects = [Subject(pixels, spacing, forbidden, marks, hints.box, number) for number in range(len(hints.inside))]
    usual = _usual_margin(subjects) if len(subjects) > _CROWD else None

    structures = []
    for value, subject in zip(hints.values.tolist(), subjects, strict=True):
        found = refined(subject, find_shape(subject) if usual is None else shape_of_margin(subject, usual))
        margin = found.grid.widths / 2 + 2 + roam * found.frame.radius / spacing
        structures.append(Structure(value, subject.inside, found, found.box(_DOUBT, subject.inside, margin, shape)))
    return structures


def _usual_margin(subjects: list[Subject]) -> float:
    """How far the structures reach beyond their marks."""
    span = 2 ** int(np.log2(len(subjects)))  # So that one more structure seldom changes the sample, and so the rest.
    sample = [subjects[k] for k in np.linspace(0, span - 1, _SAMPLE).astype(int)]
    return float(np.median([margin_of(subject, find_shape(subject)) for subject in sample]))

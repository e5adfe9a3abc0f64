"""Find out what one image shows: the objects' kind, side, size and contrast."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from . import guessing
from .greying import Greying, Source
from .kinds import elongated, enclosed
from .look import Look
from .view import Sample, View


@dataclass(frozen=True)
class Finding:
    objects: str
    dark: bool
    look: Look
    extent: float  #: the radius of a ball that holds most of an object
    count: int  #: of the structures that were measured


def structures_are_dark(objects: str, dark: bool) -> bool:
    """What is measured of enclosed cells is their walls."""
    return dark != (objects == "enclosed")


def inspect(source: Source, greying: Greying, objects: str | None, dark: bool | None) -> Finding | None:
    """None if nothing stands out from the noise."""
    view = View(source, greying).past_specks()
    told_narrow = objects not in (None, "compact")
    if objects is None:
        objects, side = guessing.kind_and_side(view, dark)
    elif dark is None:
        side = guessing.side_of(view, objects)
    else:
        side = structures_are_dark(objects, dark)
    sample = view.sample(side, members=told_narrow and guessing.is_colony(view, side))
    if sample is None:
        return None
    look = sample.look if objects == "compact" else sample.narrow_look
    return Finding(objects, structures_are_dark(objects, side), look, _extent(sample, objects), sample.count)


def _extent(sample: Sample, objects: str) -> float:
    """Half the longest side of a typical object's bounding box. A network has none, and gives its width."""
    if objects in ("compact", "thin"):
        return sample.look.radius if objects == "compact" else 2 * sample.scale
    labels = (enclosed if objects == "enclosed" else elongated).seeds(sample.picture.copy(), sample.narrow_look)
    sides = [[part.stop - part.start for part in box] for box in ndimage.find_objects(labels)]
    return float(np.median((sample.picture.spacing * sides).max(axis=1))) / 2 if sides else sample.scale

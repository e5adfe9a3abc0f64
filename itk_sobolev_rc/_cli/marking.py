"""Read the files among the command's hints, and hand all to ``outline``."""

from pathlib import Path
from typing import Any

import numpy as np

from .._automatic.outline.marking import Marking
from .._automatic.outline.places import Places
from .._base.arrays import Array
from .._base.words import counted
from .._files import markups
from .._images.image import Image
from .._images.regions import regions
from .inputs import Inputs

_CORE = 0.5  # Of a tracked structure, the pixels deeper than this share of its depth mark it in the next frame.


def mark(given: dict[str, Any], inputs: Inputs, image: Image, frame: int) -> tuple[Marking, Array | None]:
    """The hints, and the labels that they are to correct. Names and colours in the files go to ``inputs``."""
    marking, physical = Marking(Places(image, command=True)), given.get("physical", False)

    def labels_in(path: str, names_count: bool) -> Array:
        other = inputs.placed(path)
        if names_count:
            inputs.segments |= other.segments
            marking.add_names({value: segment.name for value, segment in other.segments.items()})
        return np.asarray(other.frames[frame % len(other.frames)])

    start = labels_in(given["start"], True) if given.get("start") else None
    for side in ("inside", "outside"):
        for hint in given.get(side, []):
            if isinstance(hint, list):
                marking.add_point(side, hint, None, physical)
            elif isinstance(hint, dict) and "box" in hint:
                marking.add_box(hint["box"], hint["name"], physical)
            elif isinstance(hint, dict):
                marking.add_point(side, hint["point"], hint["name"], physical)
            elif markups.is_markups(Path(hint)):
                marking.add_markups(side, hint, markups.read(Path(hint), image))
            else:
                marking.add_strokes(side, hint, labels_in(hint, side == "inside"))
    if isinstance(box := given.get("box"), str):
        if not (found := markups.read(Path(box), image).boxes):
            raise ValueError(f"{box} holds no ROI")
        marking.add_rois(found)
    elif box is not None:
        marking.add_box(box, None, physical)
    return marking, start


def followed(labels: Array, image: Image, forbidden: Array | None) -> Marking:
    """For the next frame: the middle of each structure, which is still inside it after a small motion."""
    from scipy import ndimage

    cores = np.zeros_like(labels)
    for label, box, mask in regions(labels):
        margins = [(int(size > 1),) * 2 for size in labels.shape]
        depth = ndimage.distance_transform_edt(np.pad(mask, margins), image.spacing)
        depth = depth[tuple(slice(low, low + size) for (low, _), size in zip(margins, mask.shape, strict=True))]
        cores[box][depth > _CORE * depth.max()] = label
    marking = Marking(Places(image, command=True))
    marking.add_strokes("inside", "the frame before", cores if forbidden is None else cores * (forbidden == 0))
    return marking


def shown(marking: Marking) -> Array:
    """A label image for an animation's first picture: the inside marks, or else the boxes."""
    labels = np.zeros(marking.places.image.shape, np.uint8)
    for own in marking.inside:
        labels[tuple(own.pixels.T)] = 1
    for box, _ in marking.boxes if not marking.inside else ():
        labels[box] = 1
    return labels


def summary(marking: Marking) -> str:
    inside = sum(len(own.pixels) for own in marking.inside)
    outside = sum(len(own.pixels) if own.mask is None else np.count_nonzero(own.mask) for own in marking.outside)
    parts = [
        f"{counted(int(count), 'pixel')} {side}" for side, count in (("inside", inside), ("outside", outside)) if count
    ]
    for box, _ in marking.boxes:
        corners = [part.start for part in box[::-1]] + [part.stop - 1 for part in box[::-1]]
        parts.append(f"the box of pixels {marking.places.spell(corners)}")
    return ", ".join(parts)

"""From a structure's hints to the chance of each pixel around it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes, search
from .boxes import Box
from .hints import Hint
from .reading import Reading
from .subject import Subject

REMOTE = 0.05  #: the chance below which a new structure cannot win a pixel, even one between it and a neighbour
_THIN = 4  # A box that is so many times wider than deep is a slab through a structure, and does not hold it.
_MOST_SLICES = 5  # Of such a slab.
_UNDECIDED = 0.2  # Of its depth, the band on each side of a slice's outline that is left to the volume's reading.
_DRAWN_LINE = 2.0  # The greatest depth, in pixels, of marks that are a line and not an area.


class Structure(NamedTuple):
    box: Box
    chances: Array  #: of the box's pixels
    confidence: float  #: the Dice that the network expects


def find(subject: Subject, hint: Hint, step: int = 0) -> Structure:
    """``step`` asks for a smaller or a larger reading than the best, as far as there is one."""
    subject, drawn = _extended(subject) if hint.extend else (subject, None)
    axis = _slab_axis(subject)
    if subject.box is not None and axis is not None:
        return _slice_by_slice(subject, subject.box, axis)
    if step:
        readings = search.all_readings(subject)
        found = _in_pixels(subject, readings[min(max(step, min(readings)), max(readings))])
    else:
        found = _in_pixels(subject, search.best_reading(subject))
    if drawn is not None:  # What a person has drawn on the slice stays as it is.
        own = boxes.within(drawn, found.box)
        found.chances[own] = boxes.painted(found.box, subject.inside)[own]
    return found


def sizes(subject: Subject, hint: Hint) -> dict[int, float]:
    """About how many pixels the reading of each step has."""
    subject = _extended(subject)[0] if hint.extend else subject
    if _slab_axis(subject) is not None:
        return {0: float(np.count_nonzero(find(subject, hint).chances > 0.5))}
    return {step: reading.size for step, reading in search.all_readings(subject).items()}


def _slice_by_slice(subject: Subject, box: Box, axis: int) -> Structure:
    chances, confidences = np.zeros(boxes.shape_of(box), np.float32), []
    for index, plane in zip(boxes.lines(box)[axis], np.moveaxis(chances, axis, 0), strict=True):
        reading = search.best_reading(subject.slice(axis, index))
        plane[...] = reading.window.interpolate(reading.chances, boxes.lines(boxes.without(box, axis)))
        confidences.append(reading.confidence)
    return Structure(box, chances, float(np.mean(confidences)))


def _slab_axis(subject: Subject) -> int | None:
    if subject.box is None or len(subject.box) == 2:
        return None
    counts = np.array(boxes.shape_of(subject.box))
    lengths = (counts - 1) * subject.spacing
    axis = int(lengths.argmin())
    return axis if counts[axis] <= _MOST_SLICES and _THIN * lengths[axis] <= np.median(lengths) else None


def _in_pixels(subject: Subject, reading: Reading) -> Structure:
    box = reading.window.box_of(reading.cells | (reading.chances > REMOTE), subject.image_shape)
    box = boxes.widened(box, reading.window.widths / 2, subject.image_shape)
    if len(subject.inside):
        box = boxes.around([box, boxes.of_pixels(subject.inside)])
    return Structure(box, reading.window.interpolate(reading.chances, boxes.lines(box)), reading.confidence)


def _extended(subject: Subject) -> tuple[Subject, Box | None]:
    """With marks all over the slice of the box or the outline; and that slice, if a person has outlined it."""
    given = subject.box or boxes.of_pixels(subject.inside)
    axis = boxes.shape_of(given).index(1)
    index, flat = given[axis].start, subject.slice(axis, given[axis].start)
    around = boxes.widened(boxes.without(given, axis), max(boxes.shape_of(given)), flat.image_shape)
    if subject.box is not None:
        reading = search.best_reading(flat)
        chances, drawn = reading.window.interpolate(reading.chances, boxes.lines(around)), None
    elif (area := _area(boxes.painted(around, flat.inside))) is not None:
        whole = boxes.whole(subject.image_shape)
        chances, drawn = area, (*whole[:axis], given[axis], *whole[axis + 1 :])
    else:
        return subject, None

    def rows(mask: Array) -> Array:
        return np.insert(np.argwhere(mask) + boxes.starts(around), axis, index, axis=1)

    own = chances >= min(0.5, chances.max())
    depths = ndimage.distance_transform_edt(own) - ndimage.distance_transform_edt(~own)
    band = 0 if drawn else _UNDECIDED * depths.max()
    inside = np.vstack([subject.inside, rows(depths > band)])
    outside = np.vstack([subject.outside, rows(depths < -band)])
    return replace(subject, inside=inside, outside=outside, box=None, surrounded=False), drawn


def _area(marks: Array) -> Array | None:
    """What was painted, or what a closed line surrounds. None for a mere stroke."""
    for area in (marks, ndimage.binary_fill_holes(marks)):
        if ndimage.distance_transform_edt(np.pad(area, 1)).max() > _DRAWN_LINE:
            return np.asarray(area, np.float32)
    return None

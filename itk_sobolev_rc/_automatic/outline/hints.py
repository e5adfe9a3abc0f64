"""Each structure's hints, checked against each other and the image. All front ends have theirs resolved here."""

from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array
from . import boxes
from .boxes import Box
from .marking import Mark, Marking
from .numbering import Numbering


@dataclass(frozen=True)
class Barrier:
    """Outside marks."""

    pixels: Array  #: rows of indices; of very large masks a sample
    masks: tuple[Array, ...]

    def __add__(self, other: "Barrier") -> "Barrier":
        return Barrier(np.vstack([self.pixels, other.pixels]), self.masks + other.masks)

    def covers(self, box: Box) -> Array:
        covered = boxes.painted(box, self.pixels)
        for mask in self.masks:
            np.logical_or(covered, mask[box], out=covered)
        return covered


@dataclass(frozen=True)
class Hint:
    """What is said about one structure, on the scene's axes."""

    inside: Array  #: rows of indices, sorted; none for a box alone
    outside: Barrier
    box: Box | None
    extend: bool = False  #: the box or the outline lies on one slice, beyond which the structure goes on

    @property
    def points_at_something(self) -> bool:
        return bool(len(self.inside)) or self.box is not None

    @property
    def encloses(self) -> bool:
        """Whether a box, or outside marks on both sides along two axes, tell how large the structure is."""
        if self.box is not None or not (len(self.inside) and len(self.outside.pixels)):
            return self.box is not None
        below, above = self.outside.pixels.min(0) < self.inside.min(0), self.outside.pixels.max(0) > self.inside.max(0)
        return bool(np.count_nonzero(below & above) >= 2)

    def binding(self, box: Box) -> Array:
        """The box's pixels that the structure must have, or may not have."""
        return np.asarray(self.barred(box) | boxes.painted(box, self.inside))

    def barred(self, box: Box) -> Array:
        """The box's pixels that the structure may not have."""
        barred = self.outside.covers(box)
        if self.box is not None:
            beyond = np.ones_like(barred)
            beyond[boxes.within(self.box, box)] = False
            if self.extend:
                axis = boxes.shape_of(self.box).index(1)
                np.moveaxis(beyond, axis, 0)[boxes.lines(box)[axis] != self.box[axis].start] = False
            barred |= beyond
        return barred


@dataclass(frozen=True)
class Hints:
    structures: dict[int, Hint]  #: by ascending label value
    names: dict[str, int]


def resolve(marking: Marking, forbidden: Array | None, start: Array | None, extend: bool) -> Hints:
    """With ``start``, its objects that have an outside mark on them are structures too."""
    if not (marking.inside or marking.boxes or start is not None):
        raise ValueError("inside marks no pixel: give a point, strokes or a box")
    image, numbering = marking.places.image, Numbering(marking, start)
    axes = list(image.scene_axes)
    nowhere = np.empty((0, image.ndim), np.intp)
    inside: dict[int, list[Array]] = {value: [nowhere] for value in numbering.boxes}
    for value, mark in zip(numbering.inside, marking.inside, strict=True):
        inside.setdefault(value, []).append(mark.pixels)
    outside = _outside_by_value(marking, numbering, start, set(inside))
    _check_marks(marking, numbering, outside, forbidden)

    def barrier(marks: list[Mark]) -> Barrier:
        masks = (mark.mask.reshape([image.shape[axis] for axis in axes]) for mark in marks if mark.mask is not None)
        return Barrier(np.vstack([nowhere, *(mark.pixels for mark in marks)])[:, axes], tuple(masks))

    common, structures = barrier(outside.pop(None)), {}
    for value in sorted(inside.keys() | {key for key in outside if key is not None}):
        flat = np.unique(np.ravel_multi_index(tuple(np.vstack(inside.get(value, [nowhere])).T), image.shape))
        pixels = np.stack(np.unravel_index(flat, image.shape), axis=-1)[:, axes]
        box = tuple(numbering.boxes[value][axis] for axis in axes) if value in numbering.boxes else None
        own = common + barrier(outside[value]) if outside.get(value) else common
        structures[value] = Hint(pixels, own, box, extend and _is_on_one_slice(pixels, box))
    if extend and len(axes) == 3 and numbering.boxes and not any(hint.extend for hint in structures.values()):
        raise ValueError("extend needs a box or an outline on one slice, but the box is thicker")
    _check_boxes(marking, numbering, structures)
    return Hints(structures, numbering.names)


def _is_on_one_slice(pixels: Array, box: Box | None) -> bool:
    if box is None and len(pixels):
        box = boxes.of_pixels(pixels)
    return box is not None and len(box) == 3 and boxes.shape_of(box).count(1) == 1


def _outside_by_value(
    marking: Marking, numbering: Numbering, start: Array | None, known: set[int]
) -> dict[int | None, list[Mark]]:
    """Under None are those that hold for all."""
    found: dict[int | None, list[Mark]] = {None: []}
    for mark in marking.outside:
        value = numbering.names.get(mark.key, 0) if isinstance(mark.key, str) else mark.key
        is_new = value is not None and value not in known and value not in found
        if is_new and (start is None or not value):
            raise ValueError(f"{mark.source} is for structure {mark.key}, which has no inside mark or box")
        found.setdefault(value, []).append(mark)
        if value is None and start is not None:
            under = start[tuple(mark.pixels.T)] if mark.mask is None else start[mark.mask != 0]
            found |= {int(label): [] for label in np.unique(under) if label and label not in found}
    return found


def _check_marks(
    marking: Marking, numbering: Numbering, outside: dict[int | None, list[Mark]], forbidden: Array | None
) -> None:
    if not marking.inside:
        return
    image, name = marking.places.image, marking.places.name
    counts = [len(mark.pixels) for mark in marking.inside]
    pixels = np.vstack([mark.pixels for mark in marking.inside])
    sources = np.repeat(np.array([mark.source for mark in marking.inside], object), counts)
    values, where = np.repeat(np.array(numbering.inside, np.uint64), counts), tuple(pixels.T)
    flat = np.ravel_multi_index(where, image.shape)

    _, firsts, inverse = np.unique(flat, return_index=True, return_inverse=True)
    for at in np.flatnonzero(values != values[firsts][inverse]):
        first = firsts[inverse[at]]
        raise ValueError(
            f"{sources[first]} and {sources[at]} mark {name(pixels[at])} as two structures; "
            f"it cannot be in both structure {values[first]} and {values[at]}"
        )
    for value, marks in outside.items():
        for mark in marks:
            if mark.mask is None:
                clashes = np.isin(flat, np.ravel_multi_index(tuple(mark.pixels.T), image.shape))
            else:
                clashes = mark.mask[where] != 0
            for at in np.flatnonzero(clashes if value is None else clashes & (values == value)):
                raise ValueError(
                    f"{name(pixels[at])} is marked both inside and outside: "
                    f"{sources[at]} and {mark.source} mark the same pixel"
                )
    for at in np.flatnonzero(forbidden[where]) if forbidden is not None else ():
        raise ValueError(f"{sources[at]} marks {name(pixels[at])}, which is forbidden or padding")
    for at in np.flatnonzero(~np.isfinite(image.pixels[where]).reshape(len(pixels), -1).all(axis=1)):
        raise ValueError(f"{name(pixels[at])} is marked inside, but is NaN or infinite")


def _check_boxes(marking: Marking, numbering: Numbering, structures: dict[int, Hint]) -> None:
    for value, mark in zip(numbering.inside, marking.inside, strict=True):
        if (box := numbering.boxes.get(value)) is not None:
            beyond = ~boxes.holds(box, mark.pixels)
            if structures[value].extend:
                axis = boxes.shape_of(box).index(1)
                beyond &= mark.pixels[:, axis] == box[axis].start
            for pixel in mark.pixels[beyond]:
                raise ValueError(f"{mark.source} marks {marking.places.name(pixel)}, which lies outside the box")

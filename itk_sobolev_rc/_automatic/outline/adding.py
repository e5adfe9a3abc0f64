"""Outline new structures. Each is read alone, and again only if it has taken in another's marks or pixels."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from . import boxes, structures
from .boxes import Box
from .hints import Hint
from .patches import Patch, radius_of
from .structures import REMOTE, Structure
from .subject import Subject

_ROUNDS = 3  # Of readings, each with the rivals that the one before took in.
_MARGIN = 3  # Pixels around a structure from which the engine learns what its surroundings look like.
_TRESPASS = 0.1  # The share of a new structure that may lie on objects of ``start`` without a second reading.


class Rivals:
    """The inside marks of all structures, sorted to be found by place."""

    def __init__(self, hints: dict[int, Hint]) -> None:
        self._hints = hints
        pixels = np.concatenate([hint.inside for hint in hints.values()])
        values = np.repeat(np.array(list(hints), np.uint64), [len(hint.inside) for hint in hints.values()])
        order = np.argsort(pixels[:, 0], kind="stable")
        self._pixels, self._values, self._rows = pixels[order], values[order], pixels[order, 0]

    def taken_in(self, found: Structure) -> set[int]:
        """The values of the structures that have a mark in this one."""
        near = slice(*self._rows.searchsorted([found.box[0].start, found.box[0].stop]))
        held = boxes.holds(found.box, self._pixels[near])
        chances = found.chances[tuple((self._pixels[near][held] - boxes.starts(found.box)).T)]
        return set(self._values[near][held][chances > 0.5].tolist())

    def marks(self, values: set[int]) -> list[Array]:
        return [self._hints[value].inside for value in values]


def read_beside(
    subject: Subject, value: int, hint: Hint, step: int, rivals: Rivals, start: Array | None
) -> tuple[Subject, Structure]:
    """The structure, and the marks from which it was read in the end."""
    known = {value}
    found = structures.find(subject, hint)
    for _ in range(_ROUNDS):
        taken = rivals.taken_in(found) - known
        more = rivals.marks(taken) + ([] if start is None else _trespassed(found, start, subject))
        if not more:
            break
        known |= taken
        subject, start = replace(subject, outside=np.vstack([subject.outside, *more])), None
        found = structures.find(subject, hint)
    return subject, structures.find(subject, hint, step) if step else found


def _trespassed(found: Structure, start: Array, subject: Subject) -> list[Array]:
    """The inner pixels of the objects that a new structure overlaps, but for one that it is to be cut out of."""
    own, labels = found.chances > 0.5, start[found.box]
    others = (labels != 0) & ~np.isin(labels, start[tuple(subject.inside.T)])
    if np.count_nonzero(own & others) <= _TRESPASS * np.count_nonzero(own):
        return []
    return [np.argwhere(ndimage.binary_erosion(others, border_value=1)) + boxes.starts(found.box)]


def as_patch(subject: Subject, value: int, hint: Hint, found: Structure, start: Array | None, roam: bool) -> Patch:
    """With ``roam``, other energies may take the structure far from where it was found."""
    radius = radius_of(float(np.count_nonzero(found.chances > 0.5)), subject.spacing)
    box = boxes.widened(found.box, _MARGIN + roam * radius / subject.spacing, subject.image_shape)
    chances = _enlarged(found.chances, found.box, box)
    closed = hint.barred(box) | subject.unusable(box)
    if start is not None:
        closed |= ~np.isin(start[box], np.append(start[tuple(hint.inside.T)], start.dtype.type(0)))
    zone = ~closed if roam else ~closed & (chances >= min(REMOTE, chances.max()))
    marks = tuple((hint.inside - boxes.starts(box)).T)
    chances[marks], zone[marks] = 1, True
    chances *= zone
    return Patch(value, hint, box, zone, closed, chances, radius, is_new=True, confidence=found.confidence)


def _enlarged(chances: Array, box: Box, larger: Box) -> Array:
    whole = np.zeros(boxes.shape_of(larger), np.float32)
    whole[boxes.within(box, larger)] = chances
    return whole

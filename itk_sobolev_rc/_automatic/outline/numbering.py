"""Decide which structure each mark and box is for."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Array
from . import boxes
from .boxes import Box
from .marking import Key, Marking


class Numbering:
    """A number is the label value itself, and a name that of the structure that has it.

    Other inside marks are for the object of ``start`` that they lie on, unless an earlier one is, and else take the
    next free value.
    """

    def __init__(self, marking: Marking, start: Array | None) -> None:
        self._start, self.names = start, dict(marking.names)
        keys = [hint.key for hint in marking.inside] + [hint.key for hint in marking.boxes]
        self._taken = {key for key in keys if isinstance(key, int)} | {self.names[k] for k in keys if k in self.names}
        self._free = self._free_values(max(self._taken, default=0))
        #: The value for each inside mark.
        self.inside = [self._value(mark.key, self._object_under(mark.pixels)) for mark in marking.inside]
        self.boxes: dict[int, Box] = {}
        for box, key in marking.boxes:
            if key is not None and self.boxes.setdefault(self._value(key, 0), box) != box:
                raise ValueError(f"structure {key} has several boxes; give it one")
        self._share_out([box for box, key in marking.boxes if key is None], marking)

    def _free_values(self, highest: int) -> Iterator[int]:
        highest = max(highest, 0 if self._start is None else int(self._start.max()))
        for value in itertools.count(highest + 1):
            if value >= 2**64:
                raise ValueError("no label value is left above 2^64 - 1; give the new structure a value")
            yield value

    def _value(self, key: Key, found: int) -> int:
        if isinstance(key, int):
            return key
        if key in self.names:
            return self.names[key]
        value = found if found and found not in self._taken else next(self._free)
        self._taken.add(value)
        if key is not None:
            self.names[key] = value
        return value

    def _object_under(self, pixels: Array) -> int:
        return 0 if self._start is None else _commonest(self._start[tuple(pixels.T)])

    def _object_filling(self, box: Box) -> int:
        """The object of ``start`` that a box was drawn around: it spans half of the box and does not stick out."""
        if self._start is None or not (value := _commonest(self._start[box])):
            return 0
        size = np.array(boxes.shape_of(box))
        own = self._start[box] == value
        spans = 2 * np.array(boxes.shape_of(boxes.of_mask(own))) >= size
        around = self._start[boxes.widened(box, size > 1, self._start.shape)] == value
        return value if spans.all() and around.sum() == own.sum() else 0

    def _share_out(self, unnamed: list[Box], marking: Marking) -> None:
        """A single box is for all structures. Of several, each structure takes the smallest that holds its marks."""
        marks: dict[int, list[Array]] = {}
        for value, mark in zip(self.inside, marking.inside, strict=True):
            marks.setdefault(value, []).append(mark.pixels)
        by_size = sorted(unnamed, key=lambda box: (np.prod(boxes.shape_of(box)), boxes.starts(box).tolist()))
        for value in marks.keys() - self.boxes.keys():
            holding = [box for box in by_size if len(unnamed) == 1 or boxes.holds(box, np.vstack(marks[value])).all()]
            if holding:
                self.boxes[value] = holding[0]
        for box in unnamed:
            if box not in self.boxes.values():
                self.boxes[self._value(None, self._object_filling(box))] = box


def _commonest(labels: Array) -> int:
    values, counts = np.unique(labels[labels != 0], return_counts=True)
    return int(values[counts.argmax()]) if len(values) else 0

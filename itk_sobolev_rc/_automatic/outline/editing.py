"""What the hints mean for labels that exist already."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._base.arrays import Array
from ..._images.regions import regions
from . import boxes, paths
from .boxes import Box
from .hints import Hint
from .mending import Mending
from .parting import parted
from .patches import Patch
from .subject import Subject

_MIDDLE = 0.5  # Of an object's greatest depth. A mark so deep in another object means all of it.
_FEW = 8  # Objects that are sooner looked for one by one than all at once.


class LabelEditor:
    """It changes its labels in place where that takes no judgement of a border, and makes patches for the rest."""

    def __init__(self, scan: Subject, labels: Array, hints: dict[int, Hint]) -> None:
        self.scan, self.labels, self.hints = scan, labels, hints
        self._boxes = _boxes_of(labels, {*hints, *(label for value in hints for label in self._under(value))})

    def has(self, value: int) -> bool:
        return value in self._boxes

    def remove(self, value: int) -> None:
        if self.has(value):
            part = self.labels[self._boxes.pop(value)]
            part[part == value] = 0

    def is_flat(self, value: int, hint: Hint) -> bool:
        """Whether an object lies on one slice, and its marks on the same."""
        if not self.has(value):
            return False
        box = boxes.around([self._boxes[value], hint.box or boxes.of_pixels(hint.inside)])
        return boxes.shape_of(box).count(1) == 1

    def pixels(self, value: int) -> Array:
        box = self._boxes[value]
        return np.asarray(np.argwhere(self.labels[box] == value) + boxes.starts(box))

    def part_and_join(self) -> None:
        """For each piece of an object that holds another structure's marks."""
        claims: dict[int, list[int]] = {}
        for value in self.hints:
            for label in self._under(value):
                claims.setdefault(label, []).append(value)
        changes = [change for label in claims if claims[label] != [label] for change in self._claimed(label, claims)]
        for value, box, mask in changes:  # All are decided first, so that their order does not matter.
            self.labels[box][mask] = value
            held = boxes.shifted(boxes.of_mask(mask), boxes.starts(box))
            self._boxes[value] = boxes.around([held, self._boxes.get(value, held)])

    def patches(self, value: int) -> list[Patch]:
        """For the marks of an existing object that it contradicts."""
        hint, box, labels = self.hints[value], self._boxes[value], self.labels
        subject = replace(self.scan, inside=hint.inside, outside=hint.outside.pixels)
        subject = subject if hint.extend else replace(subject, box=hint.box)
        missed = hint.inside[labels[tuple(hint.inside.T)] != value]
        surplus = hint.outside.pixels[labels[tuple(hint.outside.pixels.T)] == value]
        found = []
        for marks, gains in ((missed, True), (surplus, False)):
            if len(marks):
                found += Mending(subject, labels, value, box, gains).patches(marks, hint)
        return found

    def clear_barred(self, value: int) -> None:
        hint, box = self.hints[value], self._boxes[value]
        if hint.box is None and not hint.outside.masks:
            pixels = hint.outside.pixels
            self.labels[tuple(pixels[self.labels[tuple(pixels.T)] == value].T)] = 0
        else:
            self.labels[box][hint.barred(box) & (self.labels[box] == value)] = 0

    def _under(self, value: int) -> list[int]:
        """The objects that a structure's inside marks lie on."""
        return [int(label) for label in np.unique(self.labels[tuple(self.hints[value].inside.T)]) if label]

    def _claimed(self, label: int, claims: dict[int, list[int]]) -> Iterator[tuple[int, Box, Array]]:
        box = self._boxes[label]
        pieces = ndimage.label(self.labels[box] == label)[0]
        marked: dict[int, dict[int, Hint]] = {}
        for value in claims[label]:
            for number in np.unique(pieces[boxes.painted(box, self.hints[value].inside)]):
                marked.setdefault(number, {})[value] = self.hints[value]
        for number, hints in marked.items():
            if not number or list(hints) == [label]:
                continue
            tight = boxes.of_mask(pieces == number)
            mask, held = pieces[tight] == number, boxes.shifted(tight, boxes.starts(box))
            others = [value for value in hints if value != label]
            if len(hints) > 1 and not all(map(self.has, others)):
                owners = parted(self.scan, held, mask, hints)
                yield from ((value, held, owners == k) for k, value in enumerate(hints, 1) if value != label)
            elif len(hints) == 1 and self.has(others[0]) and self._means_all(hints[others[0]], held, mask):
                yield others[0], held, mask

    def _means_all(self, hint: Hint, box: Box, mask: Array) -> bool:
        if (hint.barred(box) & mask).any():
            return False
        depths = paths.distances(~np.pad(mask, 1), self.scan.spacing)[(slice(1, -1),) * mask.ndim]
        return bool(depths[boxes.painted(box, hint.inside)].max() >= _MIDDLE * depths.max())


def _boxes_of(labels: Array, values: set[int]) -> dict[int, Box]:
    """Of those values that occur."""
    if len(values) > _FEW:
        return {region.label: region.box for region in regions(labels) if region.label in values}
    found = {}
    planes = np.flatnonzero([plane.any() for plane in labels])
    for value in values:
        held = [k for k in planes.tolist() if (labels[k] == value).any()]
        if held:
            box = boxes.of_mask(labels[held[0] : held[-1] + 1] == value)
            found[value] = (slice(held[0], held[-1] + 1), *box[1:])
    return found

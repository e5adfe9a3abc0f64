"""What is known about a result's objects, besides their pixels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._files.recording import Segment

Pixel = tuple[int, ...]
Corners = tuple[Pixel, Pixel]  #: the first and the last pixel of a box


def rows_of(pixels: Array, shape: tuple[int, ...]) -> Array:
    """Rows of indices, from flat ones."""
    return np.transpose(np.unravel_index(pixels, shape))


class UserMark(NamedTuple):
    """A click, a stroke, or what one move of the brush has changed."""

    pixels: Array  #: flat indices
    inside: bool
    by_hand: bool = False


@dataclass(frozen=True, eq=False)
class MarkedStructure:
    segment: Segment = Segment()
    locked: bool = False
    marks: tuple[UserMark, ...] = ()
    box: Corners | None = None
    extend: bool = False  #: whether it goes on beyond the slice of its box

    @property
    def is_users(self) -> bool:
        """Whether a person has worked on it."""
        return bool(self.locked or self.segment.name or self.marks or self.box)

    def with_mark(self, new: UserMark) -> "MarkedStructure":
        """It takes the place of the marks that it contradicts, or their other pixels would hold against it."""
        kept = [old for old in self.marks if old.inside == new.inside or not np.isin(new.pixels, old.pixels).any()]
        return replace(self, marks=(*kept, new))


class Snapshot(NamedTuple):
    """A result at one moment. Nothing changes it, so any thread may read it."""

    labels: Array
    structures: Mapping[int, MarkedStructure]
    selected: int

    def structure(self, label: int) -> MarkedStructure:
        return self.structures.get(label, MarkedStructure())

    def title(self, label: int) -> str:
        return self.structure(label).segment.name or f"object {label}"

    def unlocked(self, label: int) -> MarkedStructure:
        if self.structure(label).locked:
            raise ValueError(f"{self.title(label)} is locked; unlock it in the table to change it")
        return self.structure(label)

    def locked_labels(self) -> list[int]:
        return [label for label, structure in self.structures.items() if structure.locked]

    def free_label(self) -> int:
        return max([int(self.labels.max()), *self.structures]) + 1

    def marked(self, label: int, inside: bool) -> Array:
        """The pixels of a structure's marks on one side, as far as later edits have left them true."""
        parts = [mark.pixels for mark in self.structure(label).marks if mark.inside == inside]
        pixels = np.unique(np.concatenate([np.empty(0, np.intp), *parts]))
        return np.asarray(pixels[self.labels.flat[pixels] == (label if inside else 0)])

"""Hints as they were given. The function, the filters and the command each fill in one of these."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array
from .boxes import Box
from .places import Places

#: Which structure a hint is for: its label value or its name. Without either, an inside mark is a structure of its
#: own, an outside mark holds for all, and a box for those whose marks it holds.
Key = int | str | None

_MOST_IN_A_SLICE = 4096  # Pixels of an outside mask that guide the search. All of them bind the result.


class Mark(NamedTuple):
    source: str  #: the hint as the user knows it
    pixels: Array  #: rows of array indices
    key: Key = None
    mask: Array | None = None  #: of outside strokes, whose ``pixels`` may be only a sample


class MarkedBox(NamedTuple):
    box: Box
    key: Key = None


@dataclass
class Marking:
    places: Places
    inside: list[Mark] = field(default_factory=list)
    outside: list[Mark] = field(default_factory=list)
    boxes: list[MarkedBox] = field(default_factory=list)
    names: dict[str, int] = field(default_factory=dict)  #: of the structures that came with a label image

    def add_point(self, side: str, point: Any, key: Key = None, physical: bool = False) -> None:
        """``side`` is "inside" or "outside"."""
        source = f"the {side} {'physical ' * physical}point {self.places.spell(point)}"
        self._marks(side).append(Mark(source, self.places.pixel(source, point, physical), _numbered(key)))

    def add_strokes(self, side: str, source: str, strokes: Array, key: Key = None) -> None:
        """Without a key, each value of an inside label image is a structure."""
        if strokes.dtype.kind == "f" and np.isnan(strokes.max()):
            raise ValueError(f"{source} contains NaN")
        if side == "outside":
            self.outside.append(Mark(source, _marked(strokes, _MOST_IN_A_SLICE), _numbered(key), strokes))
        elif len(pixels := _marked(strokes, strokes.size)):
            self.inside += [Mark(source, pixels, _numbered(key))] if key else _by_value(source, strokes, pixels)

    def add_box(self, given: Any, key: Key = None, physical: bool = False) -> None:
        self._keep_box(MarkedBox(self.places.box(given, physical), _numbered(key)))

    def add_markups(self, side: str, path: Any, found: Any) -> None:
        """The points, curves and ROIs that were read from one of 3D Slicer's files."""
        if side == "outside" and found.boxes:
            raise ValueError(f"{path} holds an ROI, which cannot mark the outside; give it as the box")
        self.add_rois(found.boxes)
        for kind, marks in (("point", found.points), ("curve", found.strokes)):
            for number, (name, pixels) in enumerate(marks, 1):
                key = _numbered(name) if side == "inside" else None
                self._marks(side).append(Mark(f"the {kind} {name or number} of {path}", pixels, key))

    def add_rois(self, found: list[Box]) -> None:
        for box in found:
            self._keep_box(MarkedBox(box))

    def add_names(self, names: Mapping[int, str | None]) -> None:
        self.names |= {name: value for value, name in names.items() if name}

    def _marks(self, side: str) -> list[Mark]:
        return self.inside if side == "inside" else self.outside

    def _keep_box(self, marked: MarkedBox) -> None:
        if marked not in self.boxes:
            self.boxes.append(marked)


def _numbered(key: Key) -> Key:
    """A name that is a number is the label value."""
    if isinstance(key, str):
        key = int(key) if key.isdecimal() else key or None
    if isinstance(key, int) and not 0 < key < 2**64:
        raise ValueError(f"a structure's value must be from 1 to 2^64 - 1, not {key}")
    return key


def _marked(strokes: Array, most: int) -> Array:
    """Rows of indices; of a slice that has more than ``most``, a sample."""
    parts, random = [np.empty(0, np.int64)], np.random.default_rng(0)
    for k, plane in enumerate(strokes):
        if np.count_nonzero(plane):  # Strokes cover few slices, and this is much faster than a search.
            found = k * plane.size + np.flatnonzero(plane != 0)
            parts.append(found if len(found) <= most else found[random.integers(len(found), size=most)])
    return np.stack(np.unravel_index(np.concatenate(parts), strokes.shape), axis=-1)


def _by_value(source: str, strokes: Array, pixels: Array) -> list[Mark]:
    values = strokes[tuple(pixels.T)]
    wrong = (values < 0) | (values != np.floor(values)) | (values.astype(float) >= 2.0**64)
    if wrong.any():
        raise ValueError(f"{source} contains the value {values[wrong][0]}; labels must be whole numbers from 0 up")
    order = np.argsort(values, kind="stable")
    distinct, firsts = np.unique(values[order], return_index=True)
    groups = zip(map(int, distinct), np.split(pixels[order], firsts[1:]), strict=True)
    return [Mark(f"label {value} of {source}", own, value) for value, own in groups]

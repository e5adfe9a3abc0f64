"""Turn the command's hints into the marked pixels and the box that ``outline`` takes. Errors name the hint."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.words import counted
from .._files import markups
from .._files.recording import Segment
from .._images.regions import regions
from . import hints
from .inputs import Inputs

_CORE = 0.5  # Of a tracked structure, the pixels deeper than this share of its depth mark it in the next frame.

Box = tuple[slice, ...]


@dataclass
class Marking:
    inside: Array  #: each structure's value on its marked pixels
    outside: Array | None
    box: Box | None
    segments: dict[int, Segment]

    def __str__(self) -> str:
        parts = [f"{counted(int(np.count_nonzero(self.inside)), 'pixel')} inside"]
        parts += [] if self.outside is None else [f"{np.count_nonzero(self.outside)} outside"]
        if self.box is not None:
            corners = [part.start for part in self.box[::-1]] + [part.stop - 1 for part in self.box[::-1]]
            parts.append(f"the box of pixels {','.join(map(str, corners))}")
        return ", ".join(parts)


class _Mark(NamedTuple):
    source: str  #: the hint as the user knows it
    pixels: Array  #: a row of array indices for each
    structure: str = ""  #: a name or a label value, shared by the marks of one structure; empty for one of its own
    segment: Segment = Segment()


def mark(given: dict[str, Any], inputs: Inputs, frame: int, forbidden: Array | None) -> Marking:
    reader = _Reader(inputs, frame, given.get("physical", False))
    inside = [mark for hint in given.get("inside", []) for mark in reader.marks(hint, "inside")]
    outside = [mark for hint in given.get("outside", []) for mark in reader.marks(hint, "outside")]
    box = reader.box(given.get("box"))
    if not inside and box is None:
        raise ValueError("the hints mark no pixel inside; give a point, strokes or a box")

    values = _values(inside)
    labels = np.zeros(inputs.recording.grid.shape, np.min_scalar_type(max(values, default=1)))
    for own, value in zip(inside, values, strict=True):
        where = tuple(own.pixels.T)
        _refuse_clash(own, (labels[where] != 0) & (labels[where] != value), inside, "as two structures")
        if box is not None:
            beyond = [(along < part.start) | (along >= part.stop) for along, part in zip(where, box, strict=True)]
            _refuse(own, np.any(beyond, axis=0), "which lies outside the box")
        if forbidden is not None:
            _refuse(own, forbidden[where] != 0, "which is forbidden or padding")
        labels[where] = value
    barred = np.zeros(labels.shape, bool) if outside else None
    for own in outside:
        _refuse_clash(own, labels[tuple(own.pixels.T)] != 0, inside, "both inside and outside")
        barred[tuple(own.pixels.T)] = True  # type: ignore[index]
    segments: dict[int, Segment] = {}
    for own, value in zip(inside, values, strict=True):
        if own.segment.colour or (own.segment.name and value not in segments):
            segments[value] = own.segment
    return Marking(labels, barred, box, segments)


def followed(labels: Array, spacing: tuple[float, ...], forbidden: Array | None) -> Marking:
    """For the next frame: the middle of each structure, which is still inside it after a small motion."""
    from scipy import ndimage

    cores = np.zeros_like(labels)
    for label, box, mask in regions(labels):
        margins = [(int(size > 1),) * 2 for size in labels.shape]
        depth = ndimage.distance_transform_edt(np.pad(mask, margins), spacing)
        depth = depth[tuple(slice(low, low + size) for (low, _), size in zip(margins, mask.shape, strict=True))]
        cores[box][depth > _CORE * depth.max()] = label
    return Marking(cores if forbidden is None else cores * (forbidden == 0), None, None, {})


def _values(marks: list[_Mark]) -> list[int]:
    """A number is the value itself, and a name that of the structure that has it. Others take the next free one."""
    numbered = [own for own in marks if own.structure.isdecimal()]
    known = {own.segment.name: int(own.structure) for own in numbered if own.segment.name}
    free = itertools.count(max((int(own.structure) for own in numbered), default=0) + 1)
    values = []
    for own in marks:
        if own.structure.isdecimal():
            if not 0 < int(own.structure) < 2**64:
                raise ValueError(f"{own.source}: a structure's value must be from 1 to 2^64 - 1")
            values.append(int(own.structure))
        else:
            values.append(known[own.structure] if own.structure in known else next(free))
            known |= {own.structure: values[-1]} if own.structure else {}
    return values


def _pixel(index: Array) -> str:
    return f"the pixel {hints.spell(index[::-1].tolist())}"


def _refuse(own: _Mark, wrong: Array, fault: str) -> None:
    if wrong.any():
        raise ValueError(f"{own.source} marks {_pixel(own.pixels[wrong][0])}, {fault}")


def _refuse_clash(own: _Mark, wrong: Array, others: list[_Mark], how: str) -> None:
    if wrong.any():
        pixel = own.pixels[wrong][0]
        other = next(other for other in others if (other.pixels == pixel).all(axis=1).any())
        raise ValueError(f"{other.source} and {own.source} mark {_pixel(pixel)} {how}")


def _named(source: str, pixels: Array, name: str) -> _Mark:
    return _Mark(source, pixels, name, Segment(name if name and not name.isdecimal() else None))


class _Reader:
    def __init__(self, inputs: Inputs, frame: int, physical: bool) -> None:
        self._inputs, self._grid, self._frame, self._physical = inputs, inputs.recording.grid, frame, physical
        self._boxes: list[Box] = []  # The ROIs among the markups of the inside.

    def marks(self, hint: Any, side: str) -> Iterator[_Mark]:
        if not isinstance(hint, str):
            point, name = (hint["point"], hint["name"]) if isinstance(hint, dict) else (hint, "")
            source = f"the {side} point {hints.spell(point)}"
            pixel = self._nearest(source, np.array([point]))
            if ((pixel < 0) | (pixel >= self._grid.shape)).any():
                raise ValueError(f"{source} lies outside the image, {self._extent()}")
            yield _named(source, pixel.astype(np.intp), name)
        elif markups.is_markups(Path(hint)):
            yield from self._markups(hint, side)
        else:
            yield from self._strokes(hint)

    def box(self, given: Any) -> Box | None:
        boxes = self._boxes
        if isinstance(given, str):
            if not (found := markups.read(Path(given), self._grid).boxes):
                raise ValueError(f"{given} holds no ROI")
            boxes = boxes + found
        elif given is not None:
            boxes = [*boxes, self._between(given)]
        if any(box != boxes[0] for box in boxes):
            raise ValueError("the hints have several boxes; give one that holds all structures")
        return boxes[0] if boxes else None

    def _markups(self, path: str, side: str) -> Iterator[_Mark]:
        found = markups.read(Path(path), self._grid)
        if side == "outside" and found.boxes:
            raise ValueError(f"{path} holds an ROI, which cannot mark the outside; give it to --box")
        self._boxes += found.boxes
        for kind, marks in (("point", found.points), ("curve", found.strokes)):
            for number, (name, pixels) in enumerate(marks, 1):
                yield _named(f"the {kind} {name or number} of {path}", pixels, name)

    def _strokes(self, path: str) -> Iterator[_Mark]:
        other = self._inputs.placed(path)
        labels = np.asarray(other.frames[self._frame % len(other.frames)])
        pixels = np.argwhere(labels)
        values = labels[tuple(pixels.T)]
        if (values < 0).any() or (values % 1 != 0).any():
            raise ValueError(f"{path} has negative or fractional values; labels must be whole numbers from 0 up")
        order = np.argsort(values, kind="stable")
        distinct, firsts = np.unique(values[order], return_index=True)
        for value, own in zip(map(int, distinct), np.split(pixels[order], firsts[1:]), strict=False):
            yield _Mark(f"label {value} of {path}", own, str(value), other.segments.get(value, Segment()))

    def _between(self, corners: list[list[float]]) -> Box:
        """Physical corners span a box along the physical axes, which may be oblique to the image's."""
        source = f"the box {hints.spell(corners[0] + corners[1])}"
        pixels = self._nearest(source, np.array(list(itertools.product(*zip(*corners, strict=True)))))
        first, last = pixels.min(axis=0).clip(0), np.minimum(pixels.max(axis=0), np.array(self._grid.shape) - 1)
        if (first > last).any():
            raise ValueError(f"{source} lies outside the image, {self._extent()}")
        return tuple(slice(int(low), int(high) + 1) for low, high in zip(first, last, strict=True))

    def _nearest(self, source: str, points: Array) -> Array:
        """Array indices, as floats, for rows of x, y, z. In a single slice, two indices are enough."""
        grid = self._grid
        if not self._physical and points.shape[1] == len(grid.scene_axes):
            indices = np.zeros((len(points), grid.ndim))
            indices[:, grid.scene_axes] = points[:, ::-1]
        elif points.shape[1] == grid.ndim:
            indices = grid.indices_of(points) if self._physical else points[:, ::-1]
        else:
            raise ValueError(f"{source} needs {grid.ndim} coordinates for this image")
        return np.asarray(np.floor(indices.round(9) + 0.5))

    def _extent(self) -> str:
        if not self._physical:
            return f"whose pixels run to {hints.spell([size - 1 for size in self._grid.shape[::-1]])}"
        corners = self._grid.points_at(np.array(list(itertools.product(*((0, n - 1) for n in self._grid.shape)))))
        low, high = (hints.spell(end.round(4).tolist()) for end in (corners.min(axis=0), corners.max(axis=0)))
        return f"which spans {low} to {high} (LPS)"

"""The seeds, box and markups of both filters, and their form as arguments of ``outline``."""

import itertools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._images import toolkits
from .._images.image import Image
from .parameters import Parameters

_Point = tuple[float, ...]
_File = str | os.PathLike[str]


class _Seed(NamedTuple):
    point: _Point  #: x, y, z
    physical: bool
    label: int | None = None


class _Box(NamedTuple):
    extent: tuple[Any, ...]  #: a slice for each axis, or two corners
    physical: bool


class Hints(Parameters):
    """With any hint, the labels come from ``outline``. Indices and physical points run x, y, z."""

    def _initialise(self) -> None:
        super()._initialise()
        self._seeds: list[_Seed] = []
        self._outside_seeds: list[_Seed] = []
        self._markups: list[Path] = []
        self._outside_markups: list[Path] = []
        self._box: _Box | None = None

    def _replace(self, held: list[Any], wanted: list[Any]) -> None:
        if held != wanted:
            held[:] = wanted
            self._changed()

    def AddSeed(self, point: Any, label: int | None = None, *, physical: bool = False) -> None:
        """Mark a pixel inside a structure, by its index or by a physical point, as an ``itk.Point`` always is.

        Seeds and strokes with one ``label`` mark one structure. A seed without a label is a structure of its own.
        """
        self._seeds.append(_seed(point, physical, label))
        self._changed()

    def SetSeed(self, point: Any, *, physical: bool = False) -> None:
        """Replace all seeds by this one."""
        self.SetSeeds([point], physical=physical)

    def SetSeeds(self, points: Iterable[Any] | Mapping[int, Iterable[Any]], *, physical: bool = False) -> None:
        """Replace all seeds, by a list of points or by a dict from each label to its points."""
        self._replace(self._seeds, _seeds(points, physical))

    def GetSeeds(self) -> list[_Point]:
        """As they were given."""
        return [seed.point for seed in self._seeds]

    def ClearSeeds(self) -> None:
        self.SetSeeds([])

    def AddOutsideSeed(self, point: Any, *, physical: bool = False) -> None:
        """Mark a pixel that belongs to no structure."""
        self._outside_seeds.append(_seed(point, physical))
        self._changed()

    def SetOutsideSeeds(self, points: Iterable[Any], *, physical: bool = False) -> None:
        self._replace(self._outside_seeds, _seeds(points, physical))

    def GetOutsideSeeds(self) -> list[_Point]:
        return [seed.point for seed in self._outside_seeds]

    def ClearOutsideSeeds(self) -> None:
        self.SetOutsideSeeds([])

    def SetBox(self, box: Any, *, physical: bool = False) -> None:
        """A box that holds the structures; None removes it.

        It is an ``itk.ImageRegion``, a bounding box ``(x, y, z, width, height, depth)`` as SimpleITK measures it, a
        slice for each of x, y and z, or two opposite corners, which are included and may be physical points.
        """
        wanted = None if box is None else _box(box, checks.flag("physical", physical))
        if wanted != self._box:
            self._box = wanted
            self._changed()

    def GetBox(self) -> tuple[Any, ...] | None:
        """The two corners, or the slices if it was given so."""
        return None if self._box is None else self._box.extent

    def SetMarkups(self, files: _File | Iterable[_File] | None) -> None:
        """3D Slicer's ``.mrk.json`` files, read at each run: points and curves mark the inside, an ROI is the box."""
        self._replace(self._markups, _paths(files))

    def GetMarkups(self) -> list[Path]:
        return list(self._markups)

    def SetOutsideMarkups(self, files: _File | Iterable[_File] | None) -> None:
        """Markups files whose points and curves belong to no structure."""
        self._replace(self._outside_markups, _paths(files))

    def GetOutsideMarkups(self) -> list[Path]:
        return list(self._outside_markups)

    def _has_hints(self) -> bool:
        return any((self._seeds, self._outside_seeds, self._markups, self._outside_markups, self._box))

    def _described(self) -> dict[str, Any]:
        hints = {"Seeds": self.GetSeeds(), "OutsideSeeds": self.GetOutsideSeeds(), "Box": self.GetBox()}
        return super()._described() | hints | {"Markups": self._markups, "OutsideMarkups": self._outside_markups}

    def _hints(self, image: Image, strokes: Array | None, outside_strokes: Array | None) -> dict[str, Any]:
        """``inside``, ``outside`` and ``box`` for ``outline``, in the indices of the image's toolkit."""
        marks = [(str(seed.label or ""), [_index("seed", seed, image)]) for seed in self._seeds]
        outside: list[Any] = [_index("outside seed", seed, image) for seed in self._outside_seeds]
        boxes = [] if self._box is None else [_corners(self._box, image)]
        for path in self._markups:
            more_marks, more_boxes = _read_markups(path, image)
            marks += more_marks
            boxes += more_boxes
        for path in self._outside_markups:
            more_marks, more_boxes = _read_markups(path, image)
            if more_boxes:
                raise ValueError(f"{path} holds an ROI, which cannot mark the outside; give it to SetMarkups")
            outside += [point for _, points in more_marks for point in points]
        if any(box != boxes[0] for box in boxes):
            raise ValueError("the hints have several boxes; give one that holds all structures")
        return {
            "inside": [strokes, _structures(marks, strokes) if marks else None],
            "outside": [outside_strokes, *outside],
            "box": boxes[0] if boxes else None,
        }


def _coordinates(name: str, point: Any) -> _Point:
    if isinstance(point, str) or not hasattr(point, "__len__") or len(point) not in (2, 3):
        raise TypeError(f"{name} must be 2 or 3 coordinates, not {point!r:.60}")
    numbers = (checks.number(f"each coordinate of {name}", coordinate) for coordinate in point)
    return tuple(int(number) if number.is_integer() else number for number in numbers)


def _is_itk_point(point: Any) -> bool:
    return type(point).__name__.startswith("itkPoint")  # Not its subclass, the continuous index.


def _seed(point: Any, physical: bool, label: Any = None) -> _Seed:
    physical = checks.flag("physical", physical) or _is_itk_point(point)
    return _Seed(_coordinates("a seed", point), physical, label if label is None else checks.whole("label", label, 1))


def _seeds(points: Any, physical: bool) -> list[_Seed]:
    if isinstance(points, Mapping):
        return [_seed(seed.point, seed.physical, label) for label in points for seed in _seeds(points[label], physical)]
    points = [] if points is None else points
    is_one_point = hasattr(points, "__len__") and len(points) and all(map(np.isscalar, points))
    return [_seed(point, physical) for point in ([points] if is_one_point else points)]


def _paths(files: Any) -> list[Path]:
    return [Path(file) for file in ([files] if isinstance(files, (str, os.PathLike)) else files or ())]


def _box(box: Any, physical: bool) -> _Box:
    parts = [*box.GetIndex(), *box.GetSize()] if hasattr(box, "GetSize") else list(box) if np.iterable(box) else []
    if len(parts) == 2 and all(np.ndim(part) == 1 for part in parts) and len(parts[0]) == len(parts[1]):
        corners = tuple(_coordinates("a corner of the box", corner) for corner in parts)
        return _Box(corners, physical or all(map(_is_itk_point, parts)))
    if physical:
        raise TypeError(f"a physical box must be two opposite corners, not {box!r:.80}")
    if len(parts) in (2, 3) and all(isinstance(part, slice) for part in parts):
        return _Box(tuple(parts), False)
    if len(parts) not in (4, 6):
        raise TypeError(f"Box must be a region, an index followed by a size, slices or two corners, not {box!r:.80}")
    first = _coordinates("the index of the box", parts[: len(parts) // 2])
    size = [checks.whole("the size of the box", length, 1) for length in parts[len(parts) // 2 :]]
    return _Box((first, tuple(start + length - 1 for start, length in zip(first, size, strict=True))), False)


def _toolkit_indices(indices: Array, image: Image) -> list[Any]:
    return list((indices[:, ::-1] + toolkits.start_index(image)).tolist())


def _array_indices(name: str, points: list[_Point], image: Image) -> Array:
    if len(points[0]) != image.ndim:
        raise ValueError(f"{name} must have {image.ndim} coordinates for this image")
    return image.indices_of(np.array(points)).round(9)


def _index(name: str, seed: _Seed, image: Image) -> Any:
    if not seed.physical:
        return seed.point
    name = f"the {name} at the physical point {seed.point}"
    index = _array_indices(name, [seed.point], image)
    if ((index < -0.5) | (index >= np.array(image.shape) - 0.5)).any():
        raise ValueError(f"{name} lies outside the image, which has {image.describe_space()}")
    return _toolkit_indices(index, image)[0]


def _corners(box: _Box, image: Image) -> Any:
    """A physical box may be oblique to the image, so all its corners count."""
    if not box.physical:
        return box.extent
    corners = list(itertools.product(*zip(*box.extent, strict=True)))
    return _toolkit_indices(_array_indices("the box", corners, image), image)


def _read_markups(path: Path, image: Image) -> tuple[list[tuple[str, list[Any]]], list[Any]]:
    """The name and the pixels of each point or curve, and the corners of each ROI."""
    from .._files import markups

    found = markups.read(path, image)
    marks = [(mark.name, _toolkit_indices(mark.indices, image)) for mark in found.points + found.strokes]
    corners = [np.array([(part.start, part.stop - 1) for part in box]).T for box in found.boxes]
    return marks, [tuple(map(tuple, _toolkit_indices(pair, image))) for pair in corners]


def _structures(marks: list[tuple[str, list[Any]]], strokes: Array | None) -> dict[int, list[Any]]:
    """The points by label. A name that is a number is the label; another name, or a mark without, takes a free one."""
    labels = {name: int(name) for name, _ in marks if name.isdecimal()}
    painted = 0 if strokes is None else int(np.nan_to_num(strokes.max()))
    free = itertools.count(max([painted, *labels.values()]) + 1)
    structures: dict[int, list[Any]] = {}
    for name, points in marks:
        if not name or name not in labels:
            labels[name] = next(free)
        structures.setdefault(labels[name], []).extend(points)
    return structures

"""The forms in which the filters take seeds and boxes, and their indices in an image."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._images import toolkits
from .._images.image import Image

Point = tuple[float, ...]
File = str | os.PathLike[str]


class Seed(NamedTuple):
    point: Point  #: x, y, z
    physical: bool
    label: int | None = None


class Box(NamedTuple):
    extent: tuple[Any, ...]  #: a slice for each axis, or two corners
    physical: bool


def _coordinates(name: str, point: Any) -> Point:
    if isinstance(point, str) or not hasattr(point, "__len__") or len(point) not in (2, 3):
        raise TypeError(f"{name} must be 2 or 3 coordinates, not {point!r:.60}")
    numbers = (checks.number(f"each coordinate of {name}", coordinate) for coordinate in point)
    return tuple(int(number) if number.is_integer() else number for number in numbers)


def _is_itk_point(point: Any) -> bool:
    return type(point).__name__.startswith("itkPoint")  # Not its subclass, the continuous index.


def as_seed(point: Any, physical: bool, label: Any = None) -> Seed:
    physical = checks.flag("physical", physical) or _is_itk_point(point)
    return Seed(_coordinates("a seed", point), physical, label if label is None else checks.whole("label", label, 1))


def as_seeds(points: Any, physical: bool) -> list[Seed]:
    if isinstance(points, Mapping):
        return [
            as_seed(seed.point, seed.physical, label) for label in points for seed in as_seeds(points[label], physical)
        ]
    points = [] if points is None else points
    is_one_point = hasattr(points, "__len__") and len(points) and all(map(np.isscalar, points))
    return [as_seed(point, physical) for point in ([points] if is_one_point else points)]


def as_paths(files: Any) -> list[Path]:
    return [Path(file) for file in ([files] if isinstance(files, (str, os.PathLike)) else files or ())]


def as_box(box: Any, physical: bool) -> Box:
    parts = [*box.GetIndex(), *box.GetSize()] if hasattr(box, "GetSize") else list(box) if np.iterable(box) else []
    if len(parts) == 2 and all(np.ndim(part) == 1 for part in parts) and len(parts[0]) == len(parts[1]):
        corners = tuple(_coordinates("a corner of the box", corner) for corner in parts)
        return Box(corners, physical or all(map(_is_itk_point, parts)))
    if physical:
        raise TypeError(f"a physical box must be two opposite corners, not {box!r:.80}")
    if len(parts) in (2, 3) and all(isinstance(part, slice) for part in parts):
        return Box(tuple(parts), False)
    if len(parts) not in (4, 6):
        raise TypeError(f"Box must be a region, an index followed by a size, slices or two corners, not {box!r:.80}")
    first = _coordinates("the index of the box", parts[: len(parts) // 2])
    size = [checks.whole("the size of the box", length, 1) for length in parts[len(parts) // 2 :]]
    return Box((first, tuple(start + length - 1 for start, length in zip(first, size, strict=True))), False)


def _toolkit_indices(indices: Array, image: Image) -> list[Any]:
    return list((indices[:, ::-1] + toolkits.start_index(image)).tolist())


def _array_indices(name: str, points: list[Point], image: Image) -> Array:
    if len(points[0]) != image.ndim:
        raise ValueError(f"{name} must have {image.ndim} coordinates for this image")
    return image.indices_of(np.array(points)).round(9)


def seed_index(name: str, seed: Seed, image: Image) -> Any:
    if not seed.physical:
        return seed.point
    name = f"the {name} at the physical point {seed.point}"
    index = _array_indices(name, [seed.point], image)
    if ((index < -0.5) | (index >= np.array(image.shape) - 0.5)).any():
        raise ValueError(f"{name} lies outside the image, which has {image.describe_space()}")
    return _toolkit_indices(index, image)[0]


def box_indices(box: Box, image: Image) -> Any:
    """A physical box may be oblique to the image, so all its corners count."""
    if not box.physical:
        return box.extent
    corners = list(itertools.product(*zip(*box.extent, strict=True)))
    return _toolkit_indices(_array_indices("the box", corners, image), image)


def read_markups(path: Path, image: Image) -> tuple[list[tuple[str, list[Any]]], list[Any]]:
    """The name and the pixels of each point or curve, and the corners of each ROI."""
    from .._files import markups

    found = markups.read(path, image)
    marks = [(mark.name, _toolkit_indices(mark.indices, image)) for mark in found.points + found.strokes]
    corners = [np.array([(part.start, part.stop - 1) for part in box]).T for box in found.boxes]
    return marks, [tuple(map(tuple, _toolkit_indices(pair, image))) for pair in corners]


def by_label(marks: list[tuple[str, list[Any]]], strokes: Array | None) -> dict[int, list[Any]]:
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

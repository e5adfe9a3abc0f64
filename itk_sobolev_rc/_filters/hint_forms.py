"""The forms in which the filters take seeds and boxes."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import checks

Point = tuple[float, ...]
File = str | os.PathLike[str]


class Seed(NamedTuple):
    point: Point  #: x, y, z
    physical: bool
    label: int | None = None


class BoxHint(NamedTuple):
    extent: tuple[Any, ...]  #: a slice for each axis, or two corners
    physical: bool
    label: int | None = None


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


def as_box(box: Any, physical: bool) -> BoxHint:
    parts = [*box.GetIndex(), *box.GetSize()] if hasattr(box, "GetSize") else list(box) if np.iterable(box) else []
    if len(parts) == 2 and all(np.ndim(part) == 1 for part in parts) and len(parts[0]) == len(parts[1]):
        corners = tuple(_coordinates("a corner of the box", corner) for corner in parts)
        return BoxHint(corners, physical or all(map(_is_itk_point, parts)))
    if physical:
        raise TypeError(f"a physical box must be two opposite corners, not {box!r:.80}")
    if len(parts) in (2, 3) and all(isinstance(part, slice) for part in parts):
        return BoxHint(tuple(parts), False)
    if len(parts) not in (4, 6):
        raise TypeError(f"Box must be a region, an index followed by a size, slices or two corners, not {box!r:.80}")
    first = _coordinates("the index of the box", parts[: len(parts) // 2])
    size = [checks.whole("the size of the box", length, 1) for length in parts[len(parts) // 2 :]]
    return BoxHint((first, tuple(start + length - 1 for start, length in zip(first, size, strict=True))), False)


def as_boxes(given: Any, physical: bool) -> list[BoxHint]:
    """Of None, one box, a list of them, or a dict from labels to boxes."""
    from .._automatic.outline.arguments import each_box

    physical = checks.flag("physical", physical)
    if isinstance(given, list | tuple) and len(given) and all(map(_is_region, given)):
        return [as_box(box, physical) for box in given]
    return [as_box(box, physical)._replace(label=label) for label, box in each_box(given)]


def _is_region(item: Any) -> bool:
    """An ITK region or a bounding box of SimpleITK's, as opposed to a corner."""
    return hasattr(item, "GetUpperIndex") or (isinstance(item, list | tuple) and len(item) in (4, 6))

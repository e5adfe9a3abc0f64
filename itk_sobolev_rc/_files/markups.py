"""3D Slicer's markups (``.mrk.json`` and ``.fcsv``): points, lines, curves and ROIs, as pixels of an image."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import Array
from .._images.image import Image
from . import fcsv, units
from .json_text import read_json
from .polygons import joined, nearest
from .recording import one_line

_TO_LPS = {"LPS": (1, 1, 1), "RAS": (-1, -1, 1)}
_STROKES = ("Line", "Angle", "Curve", "ClosedCurve")
_SAMPLES_PER_PIXEL = 3


class MarkupPoints(NamedTuple):
    name: str  #: as Slicer shows it; may be empty
    indices: Array  #: a row of array indices for each pixel


@dataclass
class Marks:
    points: list[MarkupPoints] = field(default_factory=list)
    strokes: list[MarkupPoints] = field(default_factory=list)  #: each is face-connected
    boxes: list[tuple[slice, ...]] = field(default_factory=list)


def is_markups(path: Path) -> bool:
    return path.suffix.lower() in (".json", ".fcsv")


def read(path: Path, image: Image) -> Marks:
    """Errors name the file and the markup. A 2D image takes the points of any plane."""
    marks = Marks()
    try:
        content = {"markups": [fcsv.read(path)]} if path.suffix.lower() == ".fcsv" else read_json(path)
        markups = content.get("markups") if isinstance(content, dict) else None
        if not isinstance(markups, list) or not all(isinstance(markup, dict) for markup in markups):
            raise ValueError('it is not a 3D Slicer markups file: it has no list of "markups"')
        for markup in markups:
            _add(marks, markup, _Space(markup, image))
        if not (marks.points or marks.strokes or marks.boxes):
            raise ValueError("it holds no point that has been placed")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error
    return marks


class _Space:
    """From one markup's coordinates to the image's indices."""

    def __init__(self, markup: dict[str, Any], image: Image) -> None:
        system = checks.choice("coordinateSystem", markup.get("coordinateSystem", "LPS"), _TO_LPS)
        unit = markup.get("coordinateUnits", "mm")
        unit = units.named(unit[0] if isinstance(unit, list) and unit else unit)  # Or code, scheme and meaning.
        scale = 1.0 if image.unit in (None, "unit") else units.convert(1.0, unit, image.unit)
        self.image, self.words = image, f"{unit or 'pixels'} {system}"
        self._factors = scale * np.array(_TO_LPS[system])

    def indices(self, positions: Array) -> Array:
        return self.image.indices_of((positions * self._factors)[:, : self.image.ndim])

    def outside(self, what: str, position: Array) -> ValueError:
        where = ", ".join(f"{coordinate:g}" for coordinate in position)
        return ValueError(f"{what} at ({where}) {self.words} lies outside the image")


def _add(marks: Marks, markup: dict[str, Any], space: _Space) -> None:
    kind = checks.choice("a markup's type", markup.get("type"), ("Fiducial", *_STROKES, "ROI"))
    if kind == "ROI":
        marks.boxes.append(_box(markup, space))
        return
    names, indices = _control_points(markup, space)
    if kind == "Fiducial":
        marks.points += [MarkupPoints(name, nearest(index[None])) for name, index in zip(names, indices, strict=True)]
    elif names:
        pixels = nearest(_path(indices, kind)).clip(0, np.array(space.image.shape) - 1)
        marks.strokes.append(MarkupPoints(one_line(markup.get("name")), joined(pixels)))


def _numbers(name: str, value: Any, count: int) -> Array:
    if not isinstance(value, list) or len(value) != count:
        raise ValueError(f"{name} must be {count} numbers, not {value!r:.60}")
    return np.array([checks.number(name, item) for item in value])


def _control_points(markup: dict[str, Any], space: _Space) -> tuple[list[str], Array]:
    """The names and fractional indices of those that have been placed."""
    points = markup.get("controlPoints", [])
    if not isinstance(points, list) or not all(isinstance(point, dict) for point in points):
        raise ValueError("controlPoints must be a list of points")
    names, indices = [], []
    for number, point in enumerate(points, 1):
        if point.get("positionStatus", "defined") != "defined":
            continue
        name = one_line(point.get("label"))
        position = _numbers(f"the position of the point {name or number}", point.get("position"), 3)
        index = space.indices(position[None])[0]
        if not ((index >= -0.5) & (index < np.array(space.image.shape) - 0.5)).all():
            raise space.outside(f"the point {name or number}", position)
        names.append(name)
        indices.append(index)
    return names, np.array(indices)


def _path(knots: Array, kind: str) -> Array:
    """Close samples of the line through the control points. Slicer draws curves as cubic splines."""
    from scipy.interpolate import make_interp_spline

    closed = kind == "ClosedCurve" and len(knots) > 2
    knots = np.concatenate([knots, knots[:1]]) if closed else knots
    if len(knots) == 1:
        return knots
    steps = np.arange(len(knots))
    if kind.endswith("Curve") and len(knots) > 2:
        line = make_interp_spline(steps, knots, 3, bc_type="periodic" if closed else "natural")
    else:
        line = make_interp_spline(steps, knots, 1)
    per_step = _SAMPLES_PER_PIXEL * (int(np.abs(np.diff(knots, axis=0)).max()) + 1)
    return np.asarray(line(np.linspace(0, steps[-1], per_step * steps[-1] + 1)))


def _box(markup: dict[str, Any], space: _Space) -> tuple[slice, ...]:
    """The pixels within the ROI; of one that is turned against the image, within its bounding box."""
    if markup.get("insideOut"):
        raise ValueError("its ROI is inside out, so it is no box around a structure")
    centre, size = (_numbers(f"the ROI's {key}", markup.get(key), 3) for key in ("center", "size"))
    axes = _numbers("the ROI's orientation", markup.get("orientation", np.eye(3).ravel().tolist()), 9).reshape(3, 3)
    corners = space.indices(centre + (np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * size) @ axes.T)
    low, high, shape = corners.min(axis=0).round(6), corners.max(axis=0).round(6), np.array(space.image.shape)
    if ((high < -0.5) | (low > shape - 0.5)).any():
        raise space.outside("the ROI", centre)
    first, last = np.ceil(low).clip(0, shape - 1), np.floor(high).clip(0, shape - 1)
    middle = ((low + high) / 2).round().clip(0, shape - 1)  # For an ROI that lies between two slices.
    return tuple(
        slice(int(a), int(b) + 1) if a <= b else slice(int(c), int(c) + 1)
        for a, b, c in zip(first, last, middle, strict=True)
    )

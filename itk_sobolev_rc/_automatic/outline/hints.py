"""Read and check a caller's clicks, strokes and box."""

import itertools
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._images import toolkits, validation
from ..._images.image import Image
from . import boxes
from .boxes import Box

_MOST_IN_A_SLICE = 4096  # Outside pixels that guide the search. All of them bind the result.


@dataclass(frozen=True)
class Hints:
    """What the caller has marked, on the scene's axes."""

    values: Array  #: each structure's label value, ascending
    inside: list[Array]  #: for each structure a row of indices for each of its pixels; none for a box alone
    outside: Array  #: of the scene's shape, and non-zero where no structure may be
    outside_pixels: Array  #: rows of indices: those, or an even sample if they are very many
    box: Box | None


def read_hints(image: Image, inside: Any, outside: Any, box: Any, physical: bool, forbidden: Array | None) -> Hints:
    reader = _Reader(image, checks.flag("physical", physical))
    flat, values = reader.inside(inside)
    (marked_outside, outside_positions), limits = reader.outside(outside), reader.box(box)
    if not len(flat) and limits is None:
        raise ValueError("inside marks no pixel: give a point, strokes or a box")

    pixels = np.stack(np.unravel_index(flat, image.shape), axis=-1)
    reader.refuse(pixels, marked_outside[tuple(pixels.T)] != 0, "is marked both inside and outside")
    if limits is not None:
        reader.refuse(pixels, ~boxes.holds(limits, pixels), "is marked inside, but lies outside the box")
    finite = np.isfinite(image.pixels[tuple(pixels.T)]).reshape(len(pixels), image.channel_count).all(axis=1)
    reader.refuse(pixels, ~finite, "is marked inside, but is NaN or infinite")
    if forbidden is not None:
        reader.refuse(pixels, forbidden[tuple(pixels.T)] != 0, "is marked inside, but is forbidden")

    axes = list(image.scene_axes)
    order = np.argsort(values, kind="stable")
    distinct, firsts = np.unique(values[order], return_index=True)
    return Hints(
        distinct if len(distinct) else np.ones(1, np.uint64),
        np.split(pixels[order][:, axes], firsts[1:]),
        marked_outside.reshape([image.shape[axis] for axis in axes]),
        np.stack(np.unravel_index(outside_positions, image.shape), axis=-1)[:, axes],
        None if limits is None else tuple(limits[axis] for axis in axes),
    )


class _Reader:
    """Knows the order and the units in which the caller counts."""

    def __init__(self, image: Image, physical: bool) -> None:
        self.image, self.physical = image, physical
        kind = toolkits.toolkit(image.source)
        self.order = slice(None, None, -1 if kind else 1)
        self.start = np.zeros(image.ndim, int)  # ITK's indices need not begin at 0.
        if kind == "itk":
            self.start[::-1] = tuple(image.source.GetBufferedRegion().GetIndex())

    def inside(self, given: Any) -> tuple[Array, Array]:
        """The flat position of each marked pixel, and its structure's value."""
        flat, values, clicks = [np.empty(0, np.int64)], [np.empty(0, np.uint64)], []
        for value, mark in self._marks("inside", given):
            if mark.ndim == 1 and value is None:
                clicks.append(mark)
                continue
            flat.append(self._positions("inside", mark[None]) if mark.ndim == 1 else _marked_positions(mark))
            values.append(_label_values(mark, flat[-1]) if value is None else np.full(len(flat[-1]), value, np.uint64))
        if clicks:
            highest = max(int(part.max(initial=0)) for part in values)
            flat.append(self._positions("inside", np.array(clicks)))
            values.append(np.arange(highest + 1, highest + 1 + len(clicks), dtype=np.uint64))

        positions, labels = np.concatenate(flat), np.concatenate(values)
        distinct, firsts, inverse = np.unique(positions, return_index=True, return_inverse=True)
        clashes = np.flatnonzero(labels != labels[firsts][inverse])
        if len(clashes):
            at = clashes[0]
            pixel = self._named(np.array(np.unravel_index(positions[at], self.image.shape)))
            raise ValueError(f"{pixel} is marked inside both structure {labels[firsts[inverse[at]]]} and {labels[at]}")
        return distinct, labels[firsts]

    def outside(self, given: Any) -> tuple[Array, Array]:
        """An image of the marks, and their flat positions."""
        marks = [mark for _, mark in self._marks("outside", given)]
        points = np.reshape([mark for mark in marks if mark.ndim == 1], (-1, self.image.ndim))
        images, clicked = [mark for mark in marks if mark.ndim > 1], self._positions("outside", points)
        positions = np.concatenate([clicked, *(_marked_positions(image, _MOST_IN_A_SLICE) for image in images)])
        if len(images) == 1 and not len(clicked):
            return images[0], positions
        marked = np.zeros(self.image.shape, bool)
        marked.flat[clicked] = True
        for image in images:
            np.logical_or(marked, image, out=marked)
        return marked, positions

    def box(self, given: Any) -> Box | None:
        if given is None:
            return None
        shape = self.image.shape
        if isinstance(given, Sequence) and len(given) == len(shape) and all(isinstance(p, slice) for p in given):
            box = tuple(map(self._bounds, given[self.order], self.start, shape))
        else:
            pixels = self._nearest(self._corners(given))
            box = boxes.between(pixels.min(axis=0), pixels.max(axis=0), shape)
        if min(boxes.shape_of(box)) <= 0:
            raise ValueError(f"the box {given!r:.120} holds no pixel of the image, whose size is {shape[self.order]}")
        return box

    def refuse(self, pixels: Array, wrong: Array, fault: str) -> None:
        if wrong.any():
            more = f" (and so are {wrong.sum() - 1} more)" if wrong.sum() > 1 else ""
            raise ValueError(f"{self._named(pixels[wrong][0])} {fault}{more}")

    def _named(self, pixel: Array) -> str:
        name = f"the pixel {tuple((pixel + self.start)[self.order].tolist())}"
        if self.physical:
            name += f" at {tuple(self.image.points_at(pixel)[::-1][self.order].round(4).tolist())}"
        return name

    def _marks(self, name: str, given: Any, value: int | None = None) -> Iterator[tuple[int | None, Array]]:
        """Every point and every image in a hint, with the value that a dict gave it."""
        if given is None:
            return
        if isinstance(given, Mapping):
            for key, item in given.items():
                marks = list(self._marks(name, item, checks.whole(f"a key of {name}", key, 1)))
                if not any(mark.ndim == 1 or mark.any() for _, mark in marks):
                    raise ValueError(f"{name}[{key}] marks no pixel")
                yield from marks
        elif hasattr(given, "GetOutput") or hasattr(given, "GetNumberOfComponentsPerPixel"):
            yield value, self._strokes(name, given)
        elif hasattr(given, "shape") and not self._lists_points(given):
            yield value, self._strokes(name, given)
        elif isinstance(given, (str, bytes)) or not hasattr(given, "__len__"):
            raise TypeError(f"{name} must be points, a mask, a label image or a list of these, not {given!r:.60}")
        elif len(given) and all(isinstance(item, numbers.Real) for item in given):
            if len(given) != self.image.ndim:
                raise ValueError(f"the {name} point {given!r:.60} must have {self.image.ndim} coordinates")
            yield value, np.array(list(given), float)
        else:
            for item in given:
                yield from self._marks(name, item, value)

    def _lists_points(self, array: Any) -> bool:
        if tuple(array.shape) == self.image.shape or array.dtype == bool:
            return False
        return len(array.shape) == 1 or (len(array.shape) == 2 and array.shape[1] <= 3)

    def _strokes(self, name: str, given: Any) -> Array:
        strokes = on_grid(name, given, self.image)
        if strokes.dtype.kind == "f" and np.isnan(strokes.max()):
            raise ValueError(f"{name} contains NaN")
        return strokes

    def _nearest(self, points: Array) -> Array:
        """Array indices, as floats, for rows of the caller's points."""
        points = points[:, self.order]
        with np.errstate(invalid="ignore"):
            indices = self.image.indices_of(points[:, ::-1]) if self.physical else points - self.start
            return np.asarray(np.floor(indices.round(9) + 0.5))

    def _positions(self, name: str, points: Array) -> Array:
        pixels, shape = self._nearest(points), self.image.shape
        beyond = ~((pixels >= 0) & (pixels < shape)).all(axis=1)
        if beyond.any():
            point = ", ".join(f"{coordinate:.10g}" for coordinate in points[beyond][0])
            raise ValueError(f"the {name} point ({point}) lies outside the image, whose size is {shape[self.order]}")
        return np.asarray(np.ravel_multi_index(tuple(pixels.astype(np.int64).T), shape))

    def _corners(self, given: Any) -> Array:
        try:
            points = np.array([list(point) for point in given], float)
        except (TypeError, ValueError):
            points = np.empty(0)
        ndim = self.image.ndim
        if points.shape[1:] != (ndim,) or len(points) < 2 or not np.isfinite(points).all():
            raise ValueError(f"box must be {ndim} slices, or corners with {ndim} coordinates each, not {given!r:.80}")
        # Two corners span a box along the physical axes, which may be oblique to the image's.
        return np.array(list(itertools.product(*points.T))) if len(points) == 2 else points

    @staticmethod
    def _bounds(part: slice, start: int, size: int) -> slice:
        if part.step not in (None, 1):
            raise ValueError(f"the box's slices cannot have a step, as {part} has")
        ends = [
            end if end is None else checks.whole("a bound of box", end, -(2**62)) for end in (part.start, part.stop)
        ]
        if start:
            ends = [end if end is None else max(end - start, 0) for end in ends]
        return slice(*slice(*ends).indices(size)[:2])


def on_grid(name: str, given: Any, image: Image) -> Array:
    """The pixels of an array or a toolkit's image, which must lie where the image's do."""
    if not toolkits.toolkit(given):
        return validation.matching(name, given, image)
    other = validation.as_image(name, given, channels=False)
    if image.source is not None and not other.same_space(image):
        raise ValueError(f"{name} has {other.describe_space()}, but the image has {image.describe_space()}")
    return validation.matching(name, other.pixels, image)


def _marked_positions(strokes: Array, most: float = math.inf) -> Array:
    """Flat positions; of a slice that has more than ``most``, a sample."""
    parts, random = [np.empty(0, np.int64)], np.random.default_rng(0)
    for k, plane in enumerate(strokes):
        if np.count_nonzero(plane):  # Strokes cover few slices, and this is much faster than a search.
            found = k * plane.size + np.flatnonzero(plane != 0)
            parts.append(found if len(found) <= most else found[random.integers(len(found), size=int(most))])
    return np.concatenate(parts)


def _label_values(strokes: Array, positions: Array) -> Array:
    values = strokes[np.unravel_index(positions, strokes.shape)]
    wrong = (values < 0) | (values != np.floor(values)) | (values.astype(float) >= 2.0**64)
    if wrong.any():
        raise ValueError(f"inside contains the value {values[wrong][0]}; labels must be whole numbers from 0 up")
    return np.asarray(values.astype(np.uint64))

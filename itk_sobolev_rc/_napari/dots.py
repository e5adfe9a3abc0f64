"""Dots over the image: hints, gestures, and a frame around an object."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from napari.utils.colormaps.standardize_color import transform_color
from skimage.draw import line_nd

from .._base.arrays import Array
from . import layers, placement
from .result import ImageResult
from .structures import rows_of

_CLICK, _DOT = 11, 3  # Their sizes, in pixels of the screen.


class Dots(NamedTuple):
    rows: Array  #: indices in the frame
    colour: str = layers.INSIDE_COLOUR


def along(path: Sequence[Array], shape: tuple[int, ...]) -> Array:
    """The image's pixels on the lines from each point to the next."""
    lines = [np.transpose(line_nd(a, b)) for a, b in zip(path, path[1:], strict=False)]
    rows = np.unique(np.vstack([*path, *lines]), axis=0)
    return np.asarray(rows[((rows >= 0) & (rows < shape)).all(axis=1)])


def around(corner: Array, opposite: Array, shape: tuple[int, ...]) -> Array:
    """The edge of a rectangle on one slice, cut to the image."""
    low, high, last = np.minimum(corner, opposite), np.maximum(corner, opposite), np.subtract(shape, 1)
    if (high < 0).any() or (low > last).any():
        return np.empty((0, len(shape)), int)
    low, high = low.clip(0, last), high.clip(0, last)
    widest = np.arange(len(shape)) == (high - low).argmax()
    return along([low, np.where(widest, high, low), high, np.where(widest, low, high), low], shape)


def of_hints(result: ImageResult) -> list[Dots]:
    """Those clicks and strokes of the selected structure that still hold."""
    found = []
    for mark in result.view().structure(result.selected).marks:
        if not mark.by_hand:
            holding = mark.pixels[(result.labels.flat[mark.pixels] == result.selected) == mark.inside]
            colour = layers.INSIDE_COLOUR if mark.inside else layers.OUTSIDE_COLOUR
            found.append(Dots(rows_of(holding, result.labels.shape), colour))
    return found


def show(viewer: Any, image: Any, shown: Sequence[Dots]) -> None:
    """In place of the image's earlier ones, in the frame in view."""
    counts = [len(dots.rows) for dots in shown]
    if not any(counts):
        if (layer := layers.found(viewer, image, "marks")) is not None and len(layer.data):
            layer.data = np.empty((0, image.ndim))
        return
    layer, rows = layers.marks(viewer, image), np.vstack([dots.rows for dots in shown])
    frame = placement.nearest(image.world_to_data(viewer.dims.point))[: image.ndim - rows.shape[1]]
    layer.data = np.column_stack([np.tile(frame, (len(rows), 1)), rows])
    on_screen = viewer.scene.camera.zoom * abs(image.scale[-1])
    layer.size = np.repeat([_CLICK if count <= 2 else _DOT for count in counts], counts) / on_screen
    layer.face_color = np.repeat(transform_color([dots.colour for dots in shown]), counts, axis=0)
    layer.selected_data = set()
    layer.canvas_size_limits = _DOT, _CLICK

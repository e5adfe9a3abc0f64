"""Bring an object into view."""

from typing import Any

import numpy as np

from .._base.arrays import Array
from . import dots
from .result import ImageResult
from .structures import rows_of

_MOST_SEARCHED = 100_000  # Of an object's pixels, for the one that is nearest to its centre.
_MARGIN = 8  # Between an object and its frame, in pixels of the screen.


def go_to(viewer: Any, result: ImageResult, label: int) -> dots.Dots | None:
    """To a slice through its middle; the view moves only if it lies beyond the edge. Returns a frame around it."""
    if not len(flat := np.flatnonzero(result.labels == label)):
        return None
    shape, dims, camera = result.labels.shape, viewer.dims, viewer.scene.camera
    pixel = _central(rows_of(flat[:: len(flat) // _MOST_SEARCHED + 1], shape))
    point = result.layer.data_to_world([*[0] * len(result.frame), *pixel])
    dims.point = (*dims.point[: -len(point)], *point)
    centre = np.take(dims.point, dims.displayed)
    if dims.ndisplay == 3:
        camera.center = centre.tolist()
        return None
    if (2 * np.abs(centre - camera.center[-2:]) * camera.zoom > viewer.canvas.size).any():
        camera.center = centre.tolist()

    is_shown = np.isin(np.arange(dims.ndim - len(shape), dims.ndim), dims.displayed)
    if is_shown.sum() != 2:
        return None
    plane = tuple(slice(None) if shown else slice(at, at + 1) for shown, at in zip(is_shown, pixel, strict=True))
    rows = np.argwhere(result.labels[plane] == label) + pixel * ~is_shown
    margin = is_shown * np.ceil(_MARGIN / (camera.zoom * np.abs(result.layer.scale[-len(shape) :]))).astype(int)
    return dots.Dots(dots.around(rows.min(axis=0) - margin, rows.max(axis=0) + margin, shape))


def _central(rows: Array) -> Array:
    """The centre of a ring or of a bent object does not lie on it."""
    return np.asarray(rows[np.linalg.norm(rows - rows.mean(axis=0), axis=1).argmin()])

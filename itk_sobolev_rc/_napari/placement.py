"""Where a layer's pixels lie in napari's world."""

from typing import Any

import numpy as np

from .._base.arrays import Array

TRANSFORMS = ("scale", "translate", "rotate", "shear", "affine", "units")
_SLACK = 0.25  # Pixels by which the rounding in two files' headers may set their grids apart.


def pixels_of(layer: Any) -> Any:
    """At full resolution, and as lazy as the layer is."""
    return layer.data[0] if layer.multiscale else layer.data


def shape_of(layer: Any) -> tuple[int, ...]:
    """Without an axis of colours."""
    return tuple(map(int, pixels_of(layer).shape[: layer.ndim]))


def to_world(layer: Any) -> Array:
    """The homogeneous matrix from the layer's coordinates to the world's, with all of its transforms."""
    origin, *ends = (np.array(layer.data_to_world(point)) for point in np.eye(layer.ndim + 1, layer.ndim, -1))
    matrix = np.eye(layer.ndim + 1)
    matrix[:-1] = np.column_stack([*(end - origin for end in ends), origin])
    return matrix


def nearest(coordinates: Any) -> Array:
    return np.asarray(np.floor(np.asarray(coordinates) + 0.5).astype(int))


def carried(points: Array, source: Any, target: Any) -> Array:
    """Rows of one layer's coordinates, as those of another with equally many axes."""
    matrix = np.linalg.solve(to_world(target), to_world(source))
    return np.asarray(points @ matrix[:-1, :-1].T + matrix[:-1, -1])


def coincide(a: Any, b: Any, ndim: int) -> bool:
    """Whether two layers have the same pixels along their last ``ndim`` axes."""
    shape = shape_of(a)[-ndim:]
    if shape != shape_of(b)[-ndim:]:
        return False
    first, second = (to_world(layer)[-ndim - 1 :, -ndim - 1 :] for layer in (a, b))
    error = np.abs(np.linalg.solve(first, second) - np.eye(ndim + 1))
    return bool((error @ [*shape, 1]).max() <= _SLACK)


def like(layer: Any, frame: tuple[int, ...] = ()) -> dict[str, Any]:
    """Keywords that put a new layer where this one is. Its first pixel then lies in ``frame``."""
    shift = to_world(layer)[:-1, : len(frame)] @ np.array(frame)
    own = {name: getattr(layer, name) for name in (*TRANSFORMS, "axis_labels")}
    return own | {
        "translate": layer.translate + np.linalg.solve(layer.affine.linear_matrix, shift),
        "affine": layer.affine.affine_matrix.copy(),
    }

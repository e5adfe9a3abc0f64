"""Arrays that energies take as parameters."""

from typing import Any

import numpy as np

from .._base.arrays import Array
from .._images import toolkits
from ._protocol import Scene


def finite_array(name: str, value: Any) -> Array:
    """From an array, or a copy of a scalar ITK or SimpleITK image's pixels."""
    array = np.array(toolkits.from_toolkit(name, value).pixels) if toolkits.toolkit(value) else np.asarray(value)
    if array.dtype.kind not in "biuf" or array.size == 0:
        raise TypeError(f"{name} must be an array of real numbers, or an ITK or SimpleITK image, not {value!r:.60}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinite values")
    return array


def in_scene(name: str, array: Array, scene: Scene) -> Array:
    """The array with the scene's axes: for a volume that is one pixel thick, its central slice."""
    if array.ndim == scene.ndim:
        return array
    if array.ndim != len(scene.input_shape):
        raise ValueError(f"{name} is {array.ndim}D, but the image is {len(scene.input_shape)}D")
    return array[tuple(slice(None) if axis in scene.axes else size // 2 for axis, size in enumerate(array.shape))]

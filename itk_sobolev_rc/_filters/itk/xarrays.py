"""xarray's arrays in ITK's convention: the dims z, y, x and c in any order, and a ``direction`` attribute."""

from dataclasses import replace
from typing import Any

import itk
import numpy as np

from ..._base.arrays import Array
from ..._images import validation
from ..._images.image import Image

_SPACE = ("z", "y", "x")
_UNEVEN = 0.01  # Share of a step by which coordinates may stray from a regular grid; float32 ones do.


def is_xarray(value: Any) -> bool:
    return type(value).__module__.startswith("xarray.")


def _space_dims(array: Any) -> list[str]:
    return [dim for dim in _SPACE if dim in array.dims]


def _has_itk_dims(value: Any) -> bool:
    return is_xarray(value) and set(value.dims) - {"c"} in ({"y", "x"}, set(_SPACE))


def is_placed(value: Any) -> bool:
    """Whether it is an xarray that says where its pixels lie."""
    return _has_itk_dims(value) and any(dim in value.coords for dim in _SPACE if dim in value.dims)


def as_image(name: str, array: Any, spacing: Any = None, channel_axis: Any = None) -> Image:
    """``spacing`` and ``channel_axis`` refer to the array's own axes, and override its coordinates and dims."""
    if channel_axis is not None:
        array = array.rename({array.dims[channel_axis]: "c"})
    if not _has_itk_dims(array):
        raise ValueError(f"{name} must have the dims y and x, and may have z and c, not {array.dims}")
    dims = _space_dims(array)
    pixels = array.transpose(*dims, ...).data
    image = validation.as_image(name, pixels, None, -1 if "c" in array.dims else None)
    firsts, steps = zip(*(_first_and_step(name, dim, array[dim].values) for dim in dims), strict=True)
    direction = np.flip(array.attrs.get("direction", np.eye(len(dims))), axis=0) * np.sign(steps)
    if spacing is not None:
        own = [dim for dim in array.dims if dim != "c"]
        steps = tuple(validation.as_spacing(spacing, len(dims))[own.index(dim)] for dim in dims)
    return replace(image, spacing=tuple(map(abs, steps)), origin=firsts[::-1], direction=direction)


def _first_and_step(name: str, dim: str, coordinates: Array) -> tuple[float, float]:
    if coordinates.dtype.kind not in "iuf":
        raise TypeError(f"the coordinates of {name} along {dim} must be numbers")
    first, last, count = float(coordinates[0]), float(coordinates[-1]), len(coordinates)
    step = (last - first) / (count - 1) if count > 1 else 1.0
    if not (np.abs(coordinates - np.linspace(first, last, count)) < _UNEVEN * abs(step)).all():
        raise ValueError(f"the coordinates of {name} along {dim} are not evenly spaced")
    return first, step


def in_itk_order(name: str, value: Any, image: Any) -> Array:
    """The pixels of an input without coordinates. If it does not name its axes, they are in the image's order."""
    if _has_itk_dims(value):
        return validation.as_array(name, value.transpose(*_space_dims(value), ...))
    pixels = validation.as_array(name, value)
    own = [dim for dim in image.dims if dim in _SPACE] if is_xarray(image) else []
    return pixels.transpose([own.index(dim) for dim in _space_dims(image)]) if len(own) == pixels.ndim else pixels


def like(labels: Any, image: Any) -> Any:
    """An ITK image as an xarray with the very coordinates of ``image``, so that the two align."""
    result = itk.xarray_from_image(labels)
    result.attrs["direction"] = image.attrs.get("direction", np.eye(result.ndim))
    return result.assign_coords({dim: image[dim].values for dim in result.dims})

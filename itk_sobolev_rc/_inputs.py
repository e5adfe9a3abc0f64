"""Check the images that a run is given."""

import math
from typing import Any

import numpy as np

from . import _checks
from ._checks import Array
from ._images import toolkit
from ._options import check_option
from .engine.state import BYTES_PER_PIXEL, slabs


def unwrapped(name: str, value: Any) -> Any:
    """Refuse what NumPy would convert with a silent loss of geometry or mask."""
    if toolkit(value):
        raise TypeError(
            f"{name} must be a NumPy array; for ITK images use itk_sobolev_rc.SobolevRegionCompetitionImageFilter, "
            "and for SimpleITK images itk_sobolev_rc.sitk.SobolevRegionCompetitionImageFilter"
        )
    if np.ma.is_masked(value):
        raise TypeError(f"{name} is a masked array; pass its data, and its mask as forbidden")
    return value


def check_form(name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array of real numbers, not of {dtype.name}")
    if len(shape) not in (2, 3):
        raise ValueError(f"{name} must be 2D or 3D, but has shape {shape}")
    if 0 in shape:
        raise ValueError(f"{name} is empty: it has shape {shape}")


def as_array(name: str, value: Any) -> Array:
    """A 2D or 3D array of real numbers, without a copy where possible."""
    if hasattr(unwrapped(name, value), "shape"):  # Before a Dask or Zarr array is loaded.
        _checks.memory(f"{name} of shape {value.shape}", math.prod(value.shape) * BYTES_PER_PIXEL)
    array = np.asarray(value)
    check_form(name, array.shape, array.dtype)
    return array


def matching(name: str, value: Any, image: Array) -> Array:
    array = as_array(name, value)
    if array.shape != image.shape:
        raise ValueError(f"{name} has shape {array.shape}, but the image has shape {image.shape}")
    return array


def as_labels(value: Any, image: Array) -> Array:
    labels = matching("initial_labels", value, image)
    if labels.dtype.kind == "f":
        for slab in slabs(labels.shape):
            if not np.isfinite(labels[slab]).all():
                raise ValueError("initial_labels contains NaN or infinite values")
            if (labels[slab] != np.floor(labels[slab])).any():
                raise ValueError("initial_labels contains fractional values; labels must be whole numbers")
        if float(labels.max()) >= 2**64:
            raise ValueError(f"initial_labels contains {labels.max()}; labels must be below 2^64")
    if labels.dtype.kind in "if" and labels.min() < 0:
        raise ValueError(f"initial_labels contains negative values ({labels.min()}); use 0 for the background")
    return labels


def as_spacing(spacing: Any, ndim: int) -> list[float]:
    if spacing is None:
        return [1.0] * ndim
    if np.ndim(spacing) != 1 or len(spacing) != ndim:
        raise ValueError(f"spacing must have one value for each of the image's {ndim} axes, not {spacing!r}")
    return [_checks.positive("spacing", step) for step in spacing]


def scene_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    """All axes, except one of a volume that is a single pixel thick along it."""
    flat = shape.index(1) if len(shape) == 3 and 1 in shape else None
    return tuple(axis for axis in range(len(shape)) if axis != flat)


def relative_spacing(spacing: list[float], axes: tuple[int, ...]) -> Array:
    """In units of the finest axis, rounded so that a file's float32 noise does not change a window's shape."""
    finest = min(spacing[axis] for axis in axes)
    if max(spacing[axis] for axis in axes) > 1e6 * finest:
        raise ValueError(f"spacing {spacing} differs between axes by more than a factor of a million")
    return np.array([float(f"{spacing[axis] / finest:.5g}") for axis in axes])


def extremes(image: Array, forbidden: Array | None) -> tuple[float, float]:
    """The lowest and highest value among the allowed pixels, which must be finite."""
    if forbidden is None:
        bounds = [image.min(), image.max()]
    else:
        parts = (image[slab][forbidden[slab] == 0] for slab in slabs(image.shape))
        bounds = [value for part in parts if part.size for value in (part.min(), part.max())] or [0]
    values = [float(value) for value in bounds]
    if not all(map(math.isfinite, values)):
        raise ValueError("the image contains NaN or infinite pixels; replace them, or mark them as forbidden")
    return min(values), max(values)


def intensities(image: Array, forbidden: Array | None, given: Any) -> tuple[float, float]:
    """The values that map to 0 and 1."""
    low, high = extremes(image, forbidden)
    if given is not None:
        low, high = check_option("intensity_range", given)
    if not math.isfinite(high - low):
        raise ValueError(f"the intensities from {low:g} to {high:g} span more than a float64 can hold")
    return low, high


def filled(image: Array, forbidden: Array) -> Array:
    """The image with the median of the allowed pixels in place of the forbidden ones."""
    extremes(image, forbidden)
    allowed = forbidden == 0
    return np.where(allowed, image, np.median(image[allowed]) if allowed.any() else 0)

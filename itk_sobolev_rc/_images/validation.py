"""Check the images that a run is given."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.arrays import BYTES_PER_PIXEL, Array, slabs
from .._base.words import counted
from . import toolkits
from .image import Image
from .image_file import ImageFile

_MOST_CHANNELS = 4  # An axis that is no longer than this may well be channels.


def unwrapped(name: str, value: Any) -> Any:
    """Refuse what NumPy would convert with a silent loss of geometry or mask."""
    if toolkits.toolkit(value):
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


def _loaded(name: str, value: Any) -> Array:
    if hasattr(unwrapped(name, value), "shape"):  # Before a Dask or Zarr array is loaded.
        checks.memory(f"{name} of shape {value.shape}", math.prod(value.shape) * BYTES_PER_PIXEL)
    return np.asarray(value)


def as_array(name: str, value: Any) -> Array:
    """A 2D or 3D array of real numbers, without a copy where possible."""
    array = _loaded(name, value)
    check_form(name, array.shape, array.dtype)
    return array


def as_image(name: str, value: Any, spacing: Any = None, channel_axis: Any = None, *, channels: bool = True) -> Image:
    """A caller's array, toolkit's image or ``read`` file. ``channels=False`` refuses those that bring channels."""
    if isinstance(value, ImageFile):
        return _from_file(name, value, spacing, channel_axis, channels)
    if toolkits.toolkit(value):
        for argument, given in (("spacing", spacing), ("channel_axis", channel_axis)):
            if given is not None:
                raise ValueError(f"{argument} is for arrays; an ITK or SimpleITK image brings its own")
        image = toolkits.from_toolkit(name, value, vectors=channels)
        check_form(name, image.shape, image.pixels.dtype)
        return image
    if channel_axis is None:
        pixels = as_array(name, value)
        return replace(Image.plain(pixels, as_spacing(spacing, pixels.ndim)), presumed=spacing is None)
    pixels = _channels_last(name, _loaded(name, value), channel_axis)
    return Image.plain(pixels, as_spacing(spacing, pixels.ndim - 1))


def _from_file(name: str, file: ImageFile, spacing: Any, channel_axis: Any, channels: bool) -> Image:
    image = file._image(name)
    if spacing is not None and tuple(as_spacing(spacing, image.ndim)) != image.spacing:
        raise ValueError(f"{name} brings its own spacing, {image.spacing}; to replace it, give spacing to read")
    if channel_axis is not None and not (image.channel_axis and channel_axis in (-1, image.ndim)):
        raise ValueError(f"{name} knows where its channels are; if it is wrong, give axes to read")
    if image.channel_axis and not channels:
        raise TypeError(f"{name} has {image.channel_count} channels; choose one with read(..., channel=)")
    return image.holding(_loaded(name, image.pixels))


def _channels_last(name: str, array: Array, channel_axis: Any) -> Array:
    if array.ndim not in (3, 4):
        raise ValueError(f"with channel_axis, {name} needs 3 or 4 axes, but it has shape {array.shape}")
    axis = checks.whole("channel_axis", channel_axis, -array.ndim)
    if axis >= array.ndim:
        raise ValueError(f"channel_axis is {axis}, but {name} has shape {array.shape}")
    if array.size == 0:
        raise ValueError(f"{name} is empty: it has shape {array.shape}")
    pixels = np.moveaxis(array, axis, -1)
    check_form(name, pixels.shape[:-1], pixels.dtype)
    return pixels


def matching(name: str, value: Any, image: Array | Image) -> Array:
    if isinstance(value, ImageFile):
        has_geometry = isinstance(image, Image) and image.source is not None
        value = value._placed_on(name, image) if has_geometry else value._image(name).pixels  # type: ignore[arg-type]
    array = as_array(name, value)
    if isinstance(image, Image) and isinstance(image.source, ImageFile):
        array = as_thick_as(array, image)
    if array.shape != image.shape:
        advice = "; if its last axis holds channels, pass channel_axis=-1" * (array.shape == image.shape[:-1])
        raise ValueError(f"{name} has shape {array.shape}, but the image has shape {image.shape}{advice}")
    return array


def as_thick_as(array: Array, image: Image) -> Array:
    """A file may make a volume of a single slice, for which its user has a plane."""
    return array.reshape(image.shape) if array.shape == tuple(image.shape[axis] for axis in image.scene_axes) else array


def as_labels(value: Any, image: Array | Image, name: str = "initial_labels") -> Array:
    labels = matching(name, value, image)
    if labels.dtype.kind == "f":
        for slab in slabs(labels.shape):
            if not np.isfinite(labels[slab]).all():
                raise ValueError(f"{name} contains NaN or infinite values")
            if (labels[slab] != np.floor(labels[slab])).any():
                raise ValueError(f"{name} contains fractional values; labels must be whole numbers")
        if float(labels.max()) >= 2**64:
            raise ValueError(f"{name} contains {labels.max()}; labels must be below 2^64")
    if labels.dtype.kind in "if" and labels.min() < 0:
        raise ValueError(f"{name} contains negative values ({labels.min()}); use 0 for the background")
    return labels


def as_spacing(spacing: Any, ndim: int) -> list[float]:
    if spacing is None:
        return [1.0] * ndim
    if np.ndim(spacing) != 1 or len(spacing) != ndim:
        raise ValueError(f"spacing must have one value for each of the image's {ndim} axes, not {spacing!r}")
    return [checks.positive("spacing", step) for step in spacing]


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
        low, high = checks.interval("intensity_range", given)
    if not math.isfinite(high - low):
        raise ValueError(f"the intensities from {low:g} to {high:g} span more than a float64 can hold")
    return low, high


def channel_intensities(image: Image, forbidden: Array | None, given: Any) -> list[tuple[float, float]]:
    """For each channel the values that map to 0 and 1. ``given`` is None, a pair, or a pair for each channel."""
    if not is_pair_for_each(given):
        given = [given] * image.channel_count
    elif len(given) != image.channel_count:
        raise ValueError(f"intensity_range has {len(given)} pairs, for {counted(image.channel_count, 'channel')}")
    return [intensities(pixels, forbidden, pair) for pixels, pair in zip(image.channels(), given, strict=True)]


def is_pair_for_each(intensity_range: Any) -> bool:
    return np.iterable(intensity_range) and {np.ndim(item) for item in intensity_range} == {1}


def filled(image: Array, forbidden: Array) -> Array:
    """The image with the median of the allowed pixels in place of the forbidden ones."""
    extremes(image, forbidden)
    allowed = forbidden == 0
    return np.where(allowed, image, np.median(image[allowed]) if allowed.any() else 0)


def not_finite(pixels: Array, ndim: int) -> Array | None:
    """Where any channel is NaN or infinite; None if that is nowhere."""
    if pixels.dtype.kind != "f" or np.isfinite([pixels.min(), pixels.max()]).all():
        return None
    return np.asarray(~np.isfinite(pixels).reshape(*pixels.shape[:ndim], -1).all(axis=-1))


def with_unmeasured(forbidden: Array | None, image: Image) -> Array | None:
    """The caller's mask, and for an image from a file its padding and its pixels without a finite value."""
    if not isinstance(image.source, ImageFile):
        return forbidden
    return either(forbidden, image.source._padding(), not_finite(image.pixels, image.ndim))


def either(*masks: Array | None) -> Array | None:
    found = [mask != 0 for mask in masks if mask is not None]
    return np.logical_or.reduce(found) if found else None


def warn_if_colour(name: str, image: Image, stacklevel: int) -> None:
    """For an array that is about to be segmented as a volume. ``stacklevel`` is the caller's, as for ``warn``."""
    if image.source is not None or image.ndim != 3 or sorted(image.shape)[1] <= _MOST_CHANNELS:
        return
    if image.shape[-1] in (3, 4) or (image.presumed and image.shape[-1] == 2):
        guess = "its last axis looks like colour; if it is, pass channel_axis=-1"
    elif image.presumed and 1 < image.shape[0] <= _MOST_CHANNELS:
        guess = "its first axis looks like colour or channels; if it is, pass channel_axis=0, and if not, a spacing"
    else:
        return
    warnings.warn(f"{name} of shape {image.shape} is taken for a volume, but {guess}", stacklevel=stacklevel + 1)

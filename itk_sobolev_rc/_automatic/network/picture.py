"""An image as the network's code reads it: by boxes, with its excluded pixels and its range of intensities."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._base.arrays import Array, Box
from ..._images import validation
from ..._images.image import Image


@dataclass(frozen=True)
class Picture:
    """Its axes are those of the scene, without one along which a volume is a single pixel thick."""

    image: Image  #: may be lazy
    excluded: Any  #: a mask of the image's shape, which may be lazy; or None
    limits: Array | None  #: the lowest and then the highest value of each channel

    @classmethod
    def of(cls, image: Image, excluded: Any = None, intensity_range: Any = None) -> Self:
        if intensity_range is None:
            return cls(image, excluded, None)
        pixel = image.holding(np.zeros((1,) * image.ndim + image.pixels.shape[image.ndim :]))
        return cls(image, excluded, np.transpose(validation.channel_intensities(pixel, None, intensity_range)))

    @property
    def shape(self) -> Array:
        return np.array([self.image.shape[axis] for axis in self.image.scene_axes])

    @property
    def spacing(self) -> Array:
        return self.image.scene_spacing

    def read(self, box: Box) -> Array:
        """A copy in floating point with an axis of channels, in which the excluded pixels are NaN."""
        spans = dict(zip(self.image.scene_axes, box, strict=True))
        index = tuple(spans.get(axis, slice(None)) for axis in range(self.image.ndim))
        pixels = np.asarray(self.image.pixels[index])
        shape = [pixels.shape[axis] for axis in spans]
        values = pixels.astype(np.result_type(pixels.dtype, np.float32)).reshape(*shape, -1)
        excluded = None if self.excluded is None else np.asarray(self.excluded[index]).reshape(shape) != 0
        if pixels.dtype.kind == "f" and not np.isfinite(values).all():
            validation.extremes(values, excluded)
        if self.limits is not None:
            values.clip(*self.limits, out=values)
        if excluded is not None:
            values[excluded] = np.nan
        return values

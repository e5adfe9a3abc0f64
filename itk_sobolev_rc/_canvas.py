"""An image of any kind, as the functions that make initial labels see it."""

from typing import Any

import numpy as np

from . import _images, _inputs
from ._checks import Array


class Canvas:
    """``array`` and ``spacing`` (in units of the finest axis) leave out an axis along which a volume has one pixel."""

    def __init__(self, image: Any, spacing: Any) -> None:
        self.image, self.kind = image, _images.toolkit(image)
        if self.kind and spacing is not None:
            raise ValueError("spacing is for arrays; an ITK or SimpleITK image brings its own")
        if self.kind:
            self.raster = _images.from_toolkit("image", image)
            whole = _inputs.as_array("image", self.raster.array)
        else:
            whole = _inputs.as_array("image", image)
            self.raster = _images.Raster.plain(whole, _inputs.as_spacing(spacing, whole.ndim)[::-1])
        steps = _inputs.as_spacing(self.raster.spacing[::-1], whole.ndim)
        self.axes = _inputs.scene_axes(whole.shape)
        self.array = whole.reshape([whole.shape[axis] for axis in self.axes])
        self.spacing = _inputs.relative_spacing(steps, self.axes)
        self.finest = min(steps[axis] for axis in self.axes)

    def brightness(self, dark: bool = False) -> Array:
        """The image as float32 from 0 to 1, with the objects bright."""
        low, high = _inputs.intensities(self.array, None, None)
        values = np.subtract(high, self.array, dtype=float) if dark else np.subtract(self.array, low, dtype=float)
        values /= high - low or 1
        return values.astype(np.float32)

    def balls(self, centres: Array, radii: Any) -> Array:
        """Labels 1, 2, ... for balls, each with at least its centre. A pixel in several goes to the nearest centre."""
        labels, nearest = np.zeros(self.array.shape, np.uint32), np.full(self.array.shape, np.inf, np.float32)
        for label, (centre, radius) in enumerate(zip(centres, np.broadcast_to(radii, len(centres)), strict=True), 1):
            reach = np.minimum(radius / self.spacing, self.array.shape)
            low, high = np.floor(centre - reach).clip(0), np.minimum(np.ceil(centre + reach) + 1, self.array.shape)
            box = tuple(slice(int(a), int(b)) for a, b in zip(low, high, strict=True))
            squared = sum(((g - c) * s) ** 2 for g, c, s in zip(np.ogrid[box], centre, self.spacing, strict=True))
            won = (squared <= max(radius**2 * (1 + 1e-9), np.min(squared))) & (squared < nearest[box])
            labels[box][won], nearest[box][won] = label, np.asarray(squared)[won]
        return labels

    def finish(self, labels: Array) -> Any:
        """As the kind of image that was given: uint16, or uint32 if the labels need it."""
        labels = labels.astype(np.uint16 if labels.max() < 2**16 else np.uint32).reshape(self.raster.array.shape)
        if self.kind == "itk":
            return _images.itk_like(labels, self.itk_image())
        return _images.to_sitk(self.raster.holding(labels)) if self.kind else labels

    def itk_image(self) -> Any:
        return self.image.GetOutput() if hasattr(self.image, "GetOutput") else self.image

"""The size of an image's pixels, if it is known."""

from ..._images.image import Image

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}


def pixel_size(image: Image, spaced: bool, unit: str | None) -> float | None:
    """Along the finest axis, in ``unit`` if the image has one too. None for a toolkit's default spacing."""
    if not spaced or (image.source is not None and image.unit is None and set(image.spacing) == {1}):
        return None
    size = float(min(image.spacing[axis] for axis in image.scene_axes))
    return size * _METRES[image.unit] / _METRES[unit] if image.unit in _METRES and unit in _METRES else size

"""The size of an image's pixels, if it is known."""

from ..._base.units import LENGTHS
from ..._images.image import Image


def pixel_size(image: Image, spaced: bool, unit: str | None) -> float | None:
    """Along the finest axis, in ``unit`` if the image has one too. None for a toolkit's default spacing."""
    if not spaced or (image.source is not None and image.unit is None and set(image.spacing) == {1}):
        return None
    size = float(min(image.spacing[axis] for axis in image.scene_axes))
    return size * LENGTHS[image.unit][1] / LENGTHS[unit][1] if image.unit in LENGTHS and unit in LENGTHS else size

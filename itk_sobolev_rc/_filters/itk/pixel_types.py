"""Which ITK image types the filter takes and makes."""

from typing import Any

import itk
import numpy as np

from ..._base.arrays import Array
from ..._images import toolkits

_SCALARS = ("UC", "SS", "US", "SI", "UI", "UL", "ULL", "F", "D", "B")
_SIGNIFICAND_BITS = {"F": 24, "D": 53}


def parameters(name: str, image_type: Any) -> tuple[Any, int]:
    """The pixel type and dimension of a scalar 2D or 3D image type."""
    try:
        template, (pixel, dimension) = itk.template(image_type)
    except (KeyError, TypeError, ValueError):
        template = None
    if template is not itk.Image or getattr(pixel, "short_name", None) not in _SCALARS:
        found = getattr(image_type, "__name__", image_type)
        raise TypeError(
            f"{name} must be an itk.Image with scalar pixels, not {found}; of several channels, extract one"
        )
    if dimension not in (2, 3):
        raise TypeError(f"{name} must be 2D or 3D, not {dimension}D")
    return pixel, dimension


def as_image(name: str, value: Any) -> Any:
    """An ITK image from one, from a filter, or as a copy of a SimpleITK image."""
    kind = toolkits.toolkit(value)
    if kind is None:
        raise TypeError(
            f"{name} must be an itk.Image or a filter, not {type(value).__name__}; convert an array with "
            "itk.image_from_array, or use sobolev_region_competition_image_filter"
        )
    image = itk.output(value) if kind == "itk" else toolkits.to_itk(toolkits.from_toolkit(name, value))
    if parameters(name, type(image))[0] is itk.B:  # No ITK filter takes these, so a copy joins the pipeline.
        return toolkits.itk_like(toolkits.itk_pixels(image), image)
    return image


def default_output(dimension: int, initial: Any) -> Any:
    """Unsigned short, which ITK's label filters take, unless the initial labels have a wider integer type."""
    pixel = None if initial is None else itk.template(initial)[1][0]
    return itk.Image[itk.UL if pixel is itk.ULL else pixel if pixel in (itk.SI, itk.UI, itk.UL) else itk.US, dimension]


def _largest(pixel: Any) -> int:
    bits = _SIGNIFICAND_BITS.get(pixel.short_name)
    return 2**bits if bits else int(np.iinfo(pixel.dtype).max)


def check_fit(labels: Array, pixel: Any) -> None:
    largest = int(labels.max())
    if largest > _largest(pixel):
        enough = next(other for other in (itk.US, itk.UI, itk.UL, itk.ULL) if largest <= _largest(other))
        raise OverflowError(
            f"label {largest} does not fit the output's pixel type itk.{pixel.short_name}; "
            f"use itk.Image[itk.{enough.short_name}, {labels.ndim}] ({enough.name}) as the output type"
        )

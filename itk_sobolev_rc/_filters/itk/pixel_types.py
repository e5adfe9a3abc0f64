"""Which ITK image types the filter takes and makes."""

from typing import Any

import itk
import numpy as np

from ..._base.arrays import Array
from ..._images import toolkits
from .links import channel_selector

_SCALARS = ("UC", "SS", "US", "SI", "UI", "UL", "ULL", "F", "D", "B")
_SIGNIFICAND_BITS = {"F": 24, "D": 53}


def _template(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    try:
        template, arguments = itk.template(kind)
    except (KeyError, TypeError, ValueError):
        return None, (None, None)
    return template, arguments


def _is_scalar(pixel: Any) -> bool:
    return getattr(pixel, "short_name", None) in _SCALARS


def has_channels(image_type: Any) -> bool:
    template, (pixel, *_) = _template(image_type)
    if template is itk.VectorImage:
        return _is_scalar(pixel)
    vectors = (itk.RGBPixel, itk.RGBAPixel, itk.Vector, itk.CovariantVector)
    return template is itk.Image and any(_template(pixel)[0] is vector for vector in vectors)


def parameters(name: str, image_type: Any, channels: bool = False) -> tuple[Any, int]:
    """The pixel type and dimension of a 2D or 3D image type, which is scalar unless ``channels`` are allowed."""
    template, arguments = _template(image_type)
    if not (template is itk.Image and _is_scalar(arguments[0])) and not (channels and has_channels(image_type)):
        wanted = "an image of real numbers, vectors or colours" if channels else "an itk.Image with scalar pixels"
        raise TypeError(f"{name} must be {wanted}, not {getattr(image_type, '__name__', image_type)}")
    pixel, dimension = arguments
    if dimension not in (2, 3):
        raise TypeError(f"{name} must be 2D or 3D, not {dimension}D")
    return pixel, dimension


def short_name(image_type: Any) -> str:
    """As in the names of ITK's filters: IUC2, VIF3."""
    return str(image_type.__name__).replace("itkVectorImage", "VI").replace("itkImage", "I")


def as_image(name: str, value: Any, channels: bool = False) -> Any:
    """An ITK image from one, from a filter, or as a copy of a SimpleITK image."""
    kind = toolkits.toolkit(value)
    if kind is None:
        raise TypeError(
            f"{name} must be an itk.Image or a filter, not {type(value).__name__}; convert an array with "
            "itk.image_from_array, or use sobolev_region_competition_image_filter"
        )
    image = itk.output(value) if kind == "itk" else toolkits.to_itk(toolkits.from_toolkit(name, value, channels))
    is_binary = parameters(name, type(image), channels)[0] is itk.B
    if is_binary or (has_channels(type(image)) and channel_selector(type(image)) is None):
        # No ITK filter takes these, so a copy joins the pipeline.
        return toolkits.itk_like(toolkits.from_toolkit(name, image, channels).pixels, image)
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

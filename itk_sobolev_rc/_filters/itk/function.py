"""The filter as a function, in the manner of ITK's snake-case functions."""

from typing import Any

import itk
import numpy as np

from ..._images import toolkits, validation
from ..._images.image import Image
from . import xarrays
from .filter import SobolevRegionCompetitionImageFilter, named_inputs


def sobolev_region_competition_image_filter(*inputs: Any, **parameters: Any) -> Any:
    """Segment an image into connected regions: from initial labels, from hints, or automatically.

    The inputs are the image, and optionally initial labels (``init_image_input``) and a mask of forbidden pixels
    (``forbidden_region_input``), each an ITK image, a filter, an array or an xarray. So are the labels.

    Other keywords name parameters of :class:`SobolevRegionCompetitionImageFilter` (``allow_fusion=False``,
    ``seeds=[(40, 52)]``), or are those of :func:`itk_sobolev_rc.segment`, ``outline`` and ``suggest``, such as
    ``energies=[...]``. Points run x, y, z, also for an array. ``ttype=(InputType, OutputType)`` sets the labels' type.
    """
    layout = parameters.pop("spacing", None), parameters.pop("channel_axis", None)
    given, parameters = named_inputs(inputs, parameters)
    if "Input" not in given:
        raise TypeError("sobolev_region_competition_image_filter needs an image")
    original = given["Input"]
    if toolkits.toolkit(original) and any(value is not None for value in layout):
        raise TypeError("spacing and channel_axis are for arrays; an image brings its own")

    segmenter = SobolevRegionCompetitionImageFilter.New(**_as_images(given, *layout), **parameters)
    segmenter.Update()
    labels = segmenter.GetOutput()
    labels.DisconnectPipeline()
    if xarrays.is_xarray(original):
        return xarrays.like(labels, original)
    return labels if toolkits.toolkit(original) else np.array(toolkits.itk_pixels(labels))


def _as_images(given: dict[str, Any], spacing: Any, channel_axis: Any) -> dict[str, Any]:
    """An array lies where the first input with a geometry does, and has the image's order of axes."""
    original = given["Input"]
    images = {name: value for name, value in given.items() if toolkits.toolkit(value)}
    if xarrays.is_xarray(original):
        images = {"Input": toolkits.to_itk(xarrays.as_image("Input", original, spacing, channel_axis))} | images
    for name, value in given.items():
        if name not in images and xarrays.is_placed(value):
            images[name] = toolkits.to_itk(xarrays.as_image(name, value))
    if "Input" not in images:
        plain = validation.as_image("Input", original, spacing, channel_axis)
        if len(given) == 1:  # Another input's shape would settle it.
            validation.warn_if_colour("the image", plain, stacklevel=3)
        alone = spacing is not None or not images
        images["Input"] = toolkits.to_itk(plain) if alone else _beside(next(iter(images.values())), "Input", plain)
    for name in [name for name in given if name not in images]:
        pixels = xarrays.in_itk_order(name, given[name], original)
        images[name] = _beside(images["Input"], name, validation.as_image(name, pixels))
    return images


def _beside(reference: Any, name: str, plain: Image) -> Any:
    space = toolkits.from_toolkit("an input", reference, vectors=True)
    if plain.shape != space.shape:
        advice = "; if its last axis holds channels, pass channel_axis=-1" * (plain.shape == space.shape[:-1])
        raise ValueError(f"{name} has shape {plain.shape}, but the image has shape {space.shape}{advice}")
    if toolkits.toolkit(reference) == "itk":
        return toolkits.itk_like(plain.pixels, itk.output(reference))
    return toolkits.to_itk(space.holding(plain.pixels))

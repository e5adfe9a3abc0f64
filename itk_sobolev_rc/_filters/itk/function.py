"""The filter as a function, in the manner of ITK's snake-case functions."""

from typing import Any

import itk
import numpy as np

from ..._images import toolkits, validation
from ..._images.image import Image
from .filter import _INPUTS, SobolevRegionCompetitionImageFilter


def sobolev_region_competition_image_filter(*inputs: Any, **parameters: Any) -> Any:
    """Segment an image into connected regions, starting from initial labels.

    The inputs are the image, the initial labels (``init_image_input``) and optionally a mask of forbidden pixels
    (``forbidden_region_input``), each an ITK image, a filter or an array. The labels are an array if the image is.

    Other keywords name parameters of :class:`SobolevRegionCompetitionImageFilter` (``allow_fusion=False``,
    ``max_nb_iterations=100``), or are those of :func:`itk_sobolev_rc.segment`, such as ``energies=[...]``.
    ``ttype=(InputType, OutputType)`` sets the labels' pixel type.
    """
    given = dict(zip(_INPUTS, inputs, strict=False))
    for keyword in list(parameters):
        if name := SobolevRegionCompetitionImageFilter._input_named(keyword):
            given[name] = parameters.pop(keyword)
    if given.get("Input") is None:
        raise TypeError("sobolev_region_competition_image_filter needs an image")
    original = given["Input"]
    is_xarray = type(original).__module__.startswith("xarray.")
    if is_xarray:
        given["Input"] = itk.image_from_xarray(original)
    images = [value for value in given.values() if toolkits.toolkit(value)]
    for name, value in given.items():
        if value is not None and not toolkits.toolkit(value):  # An array lies where the first real image does.
            plain = Image.plain(validation.as_array(name, value))
            given[name] = _placed(name, plain, images[0]) if images else toolkits.to_itk(plain)

    segmenter = SobolevRegionCompetitionImageFilter.New(*map(given.get, _INPUTS), *inputs[len(_INPUTS) :], **parameters)
    segmenter.Update()
    labels = segmenter.GetOutput()
    labels.DisconnectPipeline()
    if is_xarray:
        return itk.xarray_from_image(labels)
    return labels if toolkits.toolkit(original) else np.array(toolkits.itk_pixels(labels))


def _placed(name: str, plain: Image, reference: Any) -> Any:
    space = toolkits.from_toolkit("an input", reference)
    validation.matching(name, plain.pixels, space)
    if toolkits.toolkit(reference) == "itk":
        return toolkits.itk_like(plain.pixels, itk.output(reference))
    return toolkits.to_itk(space.holding(plain.pixels))

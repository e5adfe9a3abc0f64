"""The filter as a function, in the manner of ITK's snake-case functions."""

from typing import Any

import itk
import numpy as np

from .. import _images, _inputs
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
    images = [value for value in given.values() if _images.toolkit(value)]
    for name, value in given.items():
        if value is not None and not _images.toolkit(value):  # An array lies where the first real image does.
            raster = _images.Raster.plain(_inputs.as_array(name, value))
            given[name] = _placed(name, raster, images[0]) if images else _images.to_itk(raster)

    segmenter = SobolevRegionCompetitionImageFilter.New(*map(given.get, _INPUTS), *inputs[len(_INPUTS) :], **parameters)
    segmenter.Update()
    labels = segmenter.GetOutput()
    labels.DisconnectPipeline()
    if is_xarray:
        return itk.xarray_from_image(labels)
    return labels if _images.toolkit(original) else np.array(_images.itk_pixels(labels))


def _placed(name: str, raster: _images.Raster, reference: Any) -> Any:
    space = _images.from_toolkit("an input", reference)
    _inputs.matching(name, raster.array, space.array)
    if _images.toolkit(reference) == "itk":
        return _images.itk_like(raster.array, itk.output(reference))
    return _images.to_itk(space.holding(raster.array))

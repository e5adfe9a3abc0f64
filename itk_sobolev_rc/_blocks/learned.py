"""A learned model in blocks."""

from typing import Any

from .._automatic.learn import Model, survey
from .._images import validation
from .._images.image import Image
from . import sources
from .block import Chooser
from .graph import Graph, build
from .layout import per_axis


def build_with_model(image: Any, model: Model, overlap: Any, chunks: Any, options: dict[str, Any]) -> Graph:
    """The exposure is measured now, on a few windows. Each block then gets the whole image's cost map."""
    pixels = sources.lazy("image", image, options.get("channel_axis"))
    ndim = pixels.ndim - (options.get("channel_axis") is not None)
    whole = Image.plain(pixels, validation.as_spacing(options.get("spacing"), ndim))
    forbidden = None if options.get("forbidden") is None else sources.lazy("forbidden", options["forbidden"])
    found = survey(model, whole, forbidden, spaced=options.get("spacing") is not None)
    wider = [int(depth + reach) for depth, reach in zip(per_axis("overlap", overlap, ndim), found.reach, strict=True)]
    return build(image, Chooser(found.settings), wider, chunks, found.options() | options)

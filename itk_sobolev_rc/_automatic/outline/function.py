"""The public function."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from ..._core.result import Result
from ..._core.segment import DEFAULTS, segment
from ..._images import toolkits, validation
from .hints import on_grid, read_hints


def outline(
    image: Any,
    inside: Any = None,
    outside: Any = None,
    box: Any = None,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    *,
    physical: bool = False,
    **options: Any,
) -> Result:
    """Outline the structures that clicks, strokes or a box point at."""
    for name in options.keys() - (DEFAULTS.keys() - {"fixed", "keep_values"}):
        raise TypeError(f"outline() got an unexpected keyword argument {name!r}")
    given = validation.as_image("image", image, spacing, channel_axis)
    forbidden = options.pop("forbidden", None)
    forbidden = None if forbidden is None else on_grid("forbidden", forbidden, given)
    hints = read_hints(given, inside, outside, box, physical, forbidden)

    marks = np.zeros(hints.outside.shape, np.min_scalar_type(int(hints.values[-1])))
    for value, pixels in zip(hints.values, hints.inside, strict=True):
        centre = tuple((part.start + part.stop) // 2 for part in hints.box or ())
        marks[tuple(pixels.T) if len(pixels) else centre] = value
    barred = np.ones(marks.shape, bool)
    barred[hints.box or ()] = hints.outside[hints.box or ()] != 0
    start = np.where(marks > 0, marks, ndimage.grey_dilation(marks, 5) * ~barred).reshape(given.shape)
    barred = barred.reshape(given.shape) | (False if forbidden is None else forbidden != 0)
    choices: dict[str, Any] = {"allow_fusion": False, "allow_fission": False}
    result = segment(given.channels()[0], start, spacing=given.spacing, forbidden=barred, **choices | options)
    labels = np.where(marks > 0, marks, result.labels.reshape(marks.shape))
    return replace(result, labels=toolkits.like(labels, given))

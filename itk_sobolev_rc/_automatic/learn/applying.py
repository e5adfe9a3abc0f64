"""Apply a model: measure an image's exposure and scale once, then make seeds and a cost map for any part of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.words import counted
from ..._images.image import Image
from ...energies import Curvature
from ..network import census
from ..network.finder import Finder, step_for
from ..network.layers import USUAL_RADIUS
from ..network.levelling import exposure_for
from ..network.picture import Picture
from ..network.typical import typical_object
from ..network.windows import Overview
from . import units
from .model import Model
from .options import MODEL_OPTIONS
from .tuned import Tuned
from .version1 import applying as version1

_LEAST_RADIUS, _MOST_MAGNIFIED = 0.4, 50  # Beyond these, in pixels and as a factor, a spacing must be a mistake.
_FURTHEST_ZOOM, _SETTLED_ZOOM = 2, 0.15  # Octaves by which the objects may differ from the expected size, and do not.
_ZOOM_STEPS = 3
_LESS_CERTAIN = 0.2  # By which an object may fall short of the typical one. A model knows most dirt already.


@dataclass(frozen=True)
class ModelSurvey:
    """A model with all that it has measured on a whole image. The rest of its work is local."""

    finder: Finder
    grid: Image  #: without pixels
    reach: tuple[int, ...]  #: for each of the image's axes, how many pixels away the image still affects the cost map

    def __str__(self) -> str:
        return f"learned objects of radius {self.radius:.0f} pixels"

    @property
    def radius(self) -> float:
        return self.finder.radius

    def options(self) -> dict[str, Any]:
        return MODEL_OPTIONS | {"exact": False}

    def settings(
        self, pixels: Any, forbidden: Any = None, corner: Sequence[int] | None = None, threads: int | None = None
    ) -> dict[str, Any]:
        """Arguments for ``segment``, for the whole image or for a block of it whose first pixel is ``corner``."""
        labels, costs = self.finder.find(Picture.of(self.grid.holding(pixels), forbidden), corner, threads)
        prior = Curvature(round(float(np.clip(self.radius / 2, 2, 6)), 1), weight=self.finder.smoothness)
        return {"initial_labels": labels, "energies": [costs, prior], **self.options()}


AnyModelSurvey = ModelSurvey | version1.PerceptronSurvey


def survey(
    model: Any, image: Image, forbidden: Any = None, spaced: bool = True, threads: int | None = None
) -> AnyModelSurvey:
    """Measure an image, which may be lazy. ``spaced`` says whether its spacing is its pixels' true size."""
    check_fit(model, image)
    radius = _expected_radius(model, image, spaced)
    if not isinstance(model._content, Tuned):
        return version1.survey(model._content, image, forbidden, radius, threads)
    finder = _fitted(model._content, Overview(Picture.of(image, forbidden)), radius)
    return ModelSurvey(finder, replace(image, pixels=None, source=None), finder.reach(image))


def check_fit(model: Any, image: Image) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"model must be a Model, from learn() or Model.load(path), not {type(model).__name__}")
    ndim = len(image.scene_axes)
    if (ndim, image.channel_count) != (model.ndim, model.channels):
        advice = "; pass channel_axis" * (ndim == model.ndim + 1 and model.channels in image.shape)
        raise ValueError(
            f"the model was learned from {model.ndim}D images with {counted(model.channels, 'channel')}, "
            f"but this image is {ndim}D with {counted(image.channel_count, 'channel')}{advice}"
        )


def _expected_radius(model: Model, image: Image, spaced: bool) -> float:
    """In pixels of the finest axis. Without both pixel sizes, they are taken to be equal."""
    size = units.pixel_size(image, spaced, model.unit)
    if size is None or model.pixel_size is None:
        return model.radius
    radius = model.radius * model.pixel_size / size
    if not min(_LEAST_RADIUS, model.radius) <= radius <= _MOST_MAGNIFIED * model.radius:
        raise ValueError(
            f"the model was learned from pixels of size {model.pixel_size:g}, and at this image's {size:g} its objects "
            f"would have a radius of {radius:.3g} pixels; give both spacings in the same unit"
        )
    return radius


def _fitted(tuned: Tuned, overview: Overview, expected: float) -> Finder:
    """At the magnification at which the network finds the objects neither too large nor too small."""
    radius, limits = expected, (expected / 2**_FURTHEST_ZOOM, expected * 2**_FURTHEST_ZOOM)
    ndim = len(overview.picture.shape)
    for remaining in reversed(range(_ZOOM_STEPS + 1)):
        step = step_for(tuned.kind, radius, ndim)
        planes = overview.windows(step)
        exposure = exposure_for(planes, blend=tuned.blend)
        seen = np.log2(radius / step / USUAL_RADIUS[tuned.kind])
        answers = [census.answers(tuned.weights, exposure, plane) for plane in planes]
        octaves = census.excess(answers, seen)
        if abs(octaves) < _SETTLED_ZOOM or not remaining:
            break
        radius = float(f"{np.clip(radius * 2**octaves, *limits):.2g}")
    typical = typical_object(tuned.weights, exposure, tuned.kind, planes, [maps for maps, _ in answers], ndim)
    least_certainty = typical.certainty - _LESS_CERTAIN
    return Finder(tuned.weights, exposure, tuned.kind, radius, tuned.smallest, least_certainty, typical.glances)

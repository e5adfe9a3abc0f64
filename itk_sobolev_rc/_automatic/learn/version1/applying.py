"""Apply a model: measure an image's exposure and scale once, then make seeds and a cost map for any part of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._base import checks
from ...._base.arrays import Array
from ...._base.threads import Workers, thread_count
from ...._images.image import Image
from ....energies import CostMap, Curvature
from ..options import MODEL_OPTIONS
from . import objects, parts
from .content import Perceptron
from .exposure import ChannelRanges
from .parts import ImagePart
from .prediction import Predictor

_BYTES_PER_PIXEL = 40
_FURTHEST_ZOOM = 2  # Octaves by which the objects may be found larger or smaller than expected.
_NOISE_RADIUS = 4  # In pixels. The search stops here: below, noise passes for objects and would draw it further down.
_SETTLED_ZOOM = 0.1  # Octaves.
_ZOOM_STEPS = 4
_DOUBT = 1.0  # As much evidence as about one object gives speaks for the size that was expected.
_BALL = (2, 6)  # The least and greatest radius in pixels over which the curvature is measured.
_CURVATURE = 0.02  # Its weight for each pixel of the radius.


@dataclass(frozen=True)
class PerceptronSurvey:
    """A model with all that it has measured on a whole image. The rest of its work is local."""

    predictor: Predictor
    radii: Array  #: of the objects in this image, in pixels along z, y and x
    ndim: int
    axes: tuple[int, ...]  #: those of the scene

    def __str__(self) -> str:
        return f"learned objects of radius {self.radius:.0f} pixels"

    @property
    def radius(self) -> float:
        return float(self.radii.max())

    @property
    def reach(self) -> tuple[int, ...]:
        """For each of the image's axes, how many pixels away the image still affects the cost map."""
        along = dict(zip(self.axes[::-1], Predictor.reach(self.radii).tolist()[::-1], strict=False))
        return tuple(along.get(axis, 0) for axis in range(self.ndim))

    def options(self) -> dict[str, Any]:
        return dict(MODEL_OPTIONS)

    def settings(
        self, pixels: Any, forbidden: Any = None, corner: Sequence[int] | None = None, threads: int | None = None
    ) -> dict[str, Any]:
        """Arguments for ``segment``, for the whole image or for a block of it whose first pixel is ``corner``."""
        shape, model = pixels.shape[: self.ndim], self.predictor.model
        checks.memory(f"applying a model to an image of shape {shape}", _BYTES_PER_PIXEL * math.prod(shape))
        part = ImagePart.of(pixels, forbidden, self.ndim, self.axes)
        part.check_finite()
        first = parts.per_axis([0] * self.ndim if corner is None else corner, self.axes, 0)
        with Workers(thread_count(threads)) as workers:
            inside, depth = self.predictor.maps(part, self.radii, first, workers)
        if part.forbidden is not None:
            inside[part.forbidden] = 0
        labels = objects.find(inside, depth, self.radii, model.neck, model.smallest)
        costs = np.subtract(0.5, inside, out=inside)
        energies = [CostMap(costs.reshape(shape)), self._prior()]
        return {"initial_labels": labels.reshape(shape), "energies": energies, **self.options()}

    def _prior(self) -> Curvature:
        radius = self.radius
        return Curvature(round(float(np.clip(radius / 2, *_BALL)), 1), weight=float(f"{_CURVATURE * radius:.2g}"))


def survey(model: Perceptron, image: Image, forbidden: Any, expected: float, threads: int | None) -> PerceptronSurvey:
    """Measure an image, which may be lazy, whose objects are expected to have this radius."""
    radius = parts.radius_along_axes(expected, image)
    sample = parts.sample(image, forbidden, radius)
    predictor = Predictor(model, ChannelRanges.measure(sample, radius, model.ground))
    with Workers(thread_count(threads)) as workers:
        zoom = _zoom(predictor, sample, radius, workers)
    return PerceptronSurvey(predictor, zoom * radius, image.ndim, image.scene_axes)


def _zoom(predictor: Predictor, sample: list[ImagePart], radius: Array, workers: Workers) -> float:
    """The factor on the radius at which the network finds the objects neither too large nor too small."""
    octaves, lowest = 0.0, float(np.clip(np.log2(_NOISE_RADIUS / radius.max()), -_FURTHEST_ZOOM, 0))
    for _ in range(_ZOOM_STEPS):
        excess, evidence = 0.0, _DOUBT
        for part in sample:
            answer = predictor.spot_check(part, 2**octaves * radius, workers)
            weights = answer.depth**2
            excess += float((weights * answer.excess).sum(dtype=float))
            evidence += float((weights * answer.inside).sum(dtype=float))
        if abs(excess / evidence) < _SETTLED_ZOOM:
            break
        octaves = min(max(octaves + excess / evidence, lowest), _FURTHEST_ZOOM)
    return float(f"{2**octaves:.3g}")

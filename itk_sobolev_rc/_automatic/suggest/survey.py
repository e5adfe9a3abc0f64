"""What some images look like, measured once, so that any part of them gets the same settings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._base.threads import Workers, thread_count
from ..._base.words import counted
from ..._core.problem import default_energies
from ..._images.image import Image
from ...energies import CostMap, Curvature, Energy, LocalContrast
from ..network.finder import LARGEST_SMOOTHED, Finder
from ..network.picture import Picture
from ..network.windows import Overview
from . import edges
from .edges import Edges
from .guessing import guess

_CLEAR = 0.63  # The clarity from which the image's brightness places outlines as well as the network does.
_LOST_IN_NOISE = 0.3  # Of the clarity, for each unit of noisiness.
_NOISIEST = 1.5  # That counts. Objects that show by their texture alone have no contrast, and endless noisiness.
_UNMEASURABLE = 10  # A noisiness at which no object could be found by its brightness.
_LEVEL = 0.45  # People draw outlines a little beyond half the contrast.
_BLUR = (0.55, 1.7)  # For that, in pixels: without noise, and for each unit of noisiness.
_CLEAR_WEIGHT, _SHARP_WEIGHT = 5, 10  # Of the brightness. Beside a sharp edge the cost map has no say.
_SPARING = 0.3  # A weight of the prior that leaves corners.
_PLAIN_PULL = (0.015, 0.05)  # The prior's, as a share of a squared term's: without noise, and for each unit of it.


@dataclass(frozen=True)
class Survey:
    finder: Finder
    guessed: bool  #: whether the kind of object is a guess
    dark: bool
    edges: Edges | None  #: None if nothing stands out
    intensity_range: Any
    span: float  #: from the lowest to the highest brightness
    ndim: int
    shared: bool  #: whether it is of several images, whose backgrounds may lie at different levels

    @property
    def objects(self) -> str:
        return self.finder.kind

    @property
    def radius(self) -> float:
        """Of a typical object, in pixels of the finest axis. Of a rod or a filament, half its width."""
        return self.finder.radius

    def __str__(self) -> str:
        if self.edges is None:
            return "nothing that stands out from the noise"
        what = {"enclosed": "enclosed cells", "thin": "thin structures"}.get(self.objects, f"{self.objects} objects")
        is_measurable = self.edges.noisiness < _UNMEASURABLE
        noise = f"noise {self.edges.noisiness:.0%} of the contrast" if is_measurable else "with hardly any contrast"
        return f"{'dark' if self.dark else 'bright'} {what} about {2 * self.radius:.0f} pixels wide, {noise}"

    def options(self) -> dict[str, Any]:
        """The plain options for ``segment``, and the energies that go with the cost map.

        All are smooth already, so the Sobolev flow would only cost time. Thin parts that meet become one.
        """
        thin = self.objects == "thin"
        # The high threshold holds the borders between objects, which the cost map cannot place.
        topology = {"allow_fusion": thin, "allow_fission": thin, "merge_threshold": 1e9}
        return self.flow() | topology | {"gradient": "l2", "energies": self._energies()}

    def _energies(self) -> list[Energy]:
        """The image's own brightness joins in as far as it explains the network's outlines."""
        if self.edges is None:
            return default_energies()
        radius = max(self.radius, 1)
        clear = self.edges.clarity + _LOST_IN_NOISE * min(self.edges.noisiness, _NOISIEST) > _CLEAR
        if clear and self.edges.sharp and self.objects != "enclosed":
            return [LocalContrast(radius, 0, weight=_SHARP_WEIGHT), Curvature(weight=_SHARP_WEIGHT * _SPARING)]
        if clear and self.objects == "compact" and self.ndim == 2:  # In volumes the edges are too blurred.
            sigma = _rounded(min(_BLUR[0] + _BLUR[1] * self.edges.noisiness, (radius + 1) / 2))
            prior = Curvature(weight=_rounded(_CLEAR_WEIGHT * self.finder.smoothness))
            return [LocalContrast(radius, sigma, _LEVEL, weight=_CLEAR_WEIGHT), prior]
        return [Curvature(weight=self.finder.smoothness)]

    def flow(self) -> dict[str, Any]:
        """Plain options for a user who keeps the seeds, but names a data term that compares regions' statistics."""
        clean, thin = not self.edges or self.edges.clean, self.objects == "thin"
        return {"gradient": "sobolev", "l2_finish": clean, "merge_threshold": 0.2 if thin else 2.0, "exact": False}

    def prior(self) -> Curvature:
        """To go with :meth:`flow` and a squared or Poisson data term."""
        if self.edges is None:
            return Curvature()
        pull = (self.edges.contrast / self.span) ** 2 * (_PLAIN_PULL[0] + _PLAIN_PULL[1] * self.edges.noisiness)
        return Curvature(weight=_rounded(pull * min(self.radius, LARGEST_SMOOTHED)))

    def find(
        self, image: Image, excluded: Array | None, corner: Sequence[int] | None = None, threads: int | None = None
    ) -> tuple[Array, CostMap]:
        """Initial labels and their cost map, for an image or for a block of it whose first pixel is ``corner``."""
        _check_channels(image, len(self.finder.exposure.middle))
        if self.edges is None:
            return np.zeros(image.shape, np.uint16), CostMap(np.zeros(image.shape, np.float16))
        picture, finder = Picture.of(image, excluded, self.intensity_range), self.finder
        if self.shared and corner is None:
            finder = replace(finder, exposure=replace(finder.exposure, middle=Overview(picture).middle))
        labels, costs = finder.find(picture, corner, threads)
        if self.edges.sharp and self.objects != "enclosed":
            edges.open_holes(labels.reshape(picture.shape), picture, finder.exposure, self.edges)
        return labels, costs


def survey(
    samples: Iterable[tuple[Image, Any]],
    *,
    objects: str | None = None,
    dark: bool | None = None,
    diameter: float | None = None,
    intensity_range: Any = None,
    threads: int | None = None,
) -> Survey:
    """Of one or more images, which may be lazy, each with its excluded pixels."""
    overviews: list[Overview] = []
    for image, excluded in samples:
        first = overviews[0].picture.image if overviews else image
        _check_channels(image, first.channel_count)
        if len(image.scene_axes) != len(first.scene_axes):
            raise ValueError("the images are a mixture of 2D and 3D; one choice of settings cannot suit both")
        overviews.append(Overview(Picture.of(image, excluded, intensity_range)))
    if not overviews:
        raise ValueError("there is no image to choose settings from")
    with Workers(thread_count(threads)) as workers:
        found = guess(overviews, objects, dark, None if diameter is None else diameter / 2, workers)
    exposure, details = found.finder.exposure, [overview.windows(1, most=1)[0] for overview in overviews]
    seen = edges.measure(exposure, found.planes, found.insides, details)
    measured = None if found.empty and not seen.sharp else seen  # Noise has no sharp, clean edges.
    span = max(float(overview.spans @ np.abs(exposure.mixture[:, 0])) for overview in overviews)
    ndim, shared = len(overviews[0].picture.shape), len(overviews) > 1
    return Survey(found.finder, objects is None, found.dark, measured, intensity_range, span, ndim, shared)


def _check_channels(image: Image, expected: int) -> None:
    if image.channel_count != expected:
        has = counted(image.channel_count, "channel")
        raise ValueError(f"an image has {has}, but the settings were chosen for {expected}")


def _rounded(value: float) -> float:
    """To what a person would type."""
    return float(f"{value:.2g}")

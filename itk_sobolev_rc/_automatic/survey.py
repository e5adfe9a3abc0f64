"""What some images look like, measured once, so that any part of them gets the same settings."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._images.image import Image
from ..energies import Curvature
from . import compact_survey, padding


@dataclass(frozen=True)
class Survey:
    objects: str
    guessed: bool  #: whether the kind of object is a guess
    dark: bool
    radius: float  #: of a typical object, in pixels of the finest axis
    intensity_range: Any
    _found: compact_survey.Survey

    def __str__(self) -> str:
        return str(self._found)

    def options(self) -> dict[str, Any]:
        """The energies and plain options for ``segment``."""
        return self._found.options()

    def prior(self) -> Curvature:
        """For a user who keeps the seeds, but names a squared or Poisson data term."""
        return Curvature(weight=self.options()["energies"][1].weight)

    def seeds(self, image: Image, forbidden: Array | None = None, threads: int | None = None) -> Array:
        """Initial labels for any part of the recording. ``forbidden`` is what :func:`padding.excluded` gives."""
        return self._found.seeds(_grey(image, self.intensity_range), forbidden)


def _grey(image: Image, intensity_range: Any) -> Array:
    pixels = image.pixels if intensity_range is None else image.pixels.clip(*np.transpose(intensity_range))
    return np.asarray(pixels.mean(axis=-1) if image.channel_axis else pixels)


def survey(
    samples: Iterable[tuple[Image, Array | None]],
    *,
    objects: str | None = None,
    dark: bool | None = None,
    intensity_range: Any = None,
    threads: int | None = None,
) -> Survey:
    """Of images, each with its excluded pixels."""
    image, forbidden = next(iter(samples))
    found = compact_survey.survey(
        _grey(image, intensity_range), image.spacing, padding.excluded(image, forbidden), dark
    )
    kind = objects or ("thin" if found.thin else "compact")
    return Survey(kind, objects is None, found.dark, found.radius, intensity_range, found)

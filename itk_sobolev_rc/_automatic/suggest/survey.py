"""What some images look like, measured once, so that any part of them gets the same settings."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.arrays import Array
from ..._base.threads import Workers, thread_count
from ..._base.words import counted
from ..._images.filtering import bin_factors, enlarged
from ..._images.image import Image
from ...energies import Curvature, PiecewiseConstant
from ..kinds import KINDS
from . import estimates
from .greying import Greying, Source
from .inspection import Finding, inspect, structures_are_dark
from .kinds import compact, elongated, enclosed, thin
from .look import CLEAN, LARGEST_SMOOTHED, Look, rounded

_MODULES = dict(zip(KINDS, (compact, elongated, enclosed, thin), strict=True))
_PRINTED_RADIUS = 0.85  # Of a compact object, as a share of the generous one that the filters are sized by.
_MOST_PIXELS_PER_RADIUS = {2: math.inf, 3: 6}  # A neck in a volume is a whole surface, and shows in fewer.
_BYTES_PER_PIXEL, _BYTES_PER_BINNED_PIXEL = 4, 20


@dataclass(frozen=True)
class Survey:
    objects: str
    guessed: bool  #: whether the kind of object is a guess
    dark: bool
    radius: float  #: of a ball that holds most of a typical object, in pixels of the finest axis
    look: Look | None  #: None if nothing stands out
    greying: Greying
    intensity_range: Any
    span: float  #: from the lowest to the highest grey value

    @property
    def reach(self) -> float:
        """Pixels by which blocks should overlap, for an object and the background that it is compared with."""
        return max(3 * self.radius, 4 * self.look.radius if self.look else 0)

    def __str__(self) -> str:
        if self.look is None:
            return "nothing that stands out from the noise"
        width = f"about {2.6 * self.look.radius:.0f} pixels wide"
        what = {
            "compact": f"compact objects of radius {_PRINTED_RADIUS * self.radius:.0f} pixels",
            "elongated": f"elongated objects {width}",
            "enclosed": f"enclosed cells of radius {self.radius:.0f} pixels",
            "thin": f"thin structures {width}",
        }[self.objects]
        return f"{'dark' if self.dark else 'bright'} {what}, noise {self.look.noisiness:.0%} of the contrast"

    def options(self) -> dict[str, Any]:
        """The energies and plain options for ``segment``."""
        if self.look is None:
            return {"energies": [PiecewiseConstant(), Curvature()]}
        return self.flow() | dict(_MODULES[self.objects].options(self.look, self.dark))

    def flow(self) -> dict[str, Any]:
        """Plain options for a user who keeps the seeds, but names a data term that compares regions' statistics."""
        clean, network = not self.look or self.look.noisiness < CLEAN, self.objects == "thin"
        # Without fusion, a high threshold holds the borders between similar objects, which such a term cannot place.
        return {"gradient": "sobolev", "l2_finish": clean, "merge_threshold": 0.2 if network else 2.0}

    def prior(self) -> Curvature:
        """To go with :meth:`flow` and a squared or Poisson data term."""
        if self.look is None:
            return Curvature()
        # The prior's pull on a typical object, weight / radius, is a small share of the data's.
        pull = (self.look.contrast / self.span) ** 2 * (0.015 + 0.05 * self.look.noisiness)
        return Curvature(weight=rounded(pull * min(self.look.radius, LARGEST_SMOOTHED)))

    def seeds(self, image: Image, forbidden: Array | None = None, threads: int | None = None) -> Array:
        """Initial labels for any part of the recording. ``forbidden`` is what :func:`padding.excluded` gives."""
        _check_channels(image, self.greying)
        if self.look is None:
            return np.zeros(image.shape, np.uint16)
        kind, inverted = _MODULES[self.objects], structures_are_dark(self.objects, self.dark)
        with Workers(thread_count(threads)) as workers:
            source = Source.of(image, forbidden, self.intensity_range, workers)
            pixels_per_radius = min(kind.PIXELS_PER_RADIUS, _MOST_PIXELS_PER_RADIUS[len(source.shape)])
            factors = bin_factors(source.shape, source.spacing, self.look.radius / pixels_per_radius)
            needed = math.prod(image.shape) * (_BYTES_PER_PIXEL + _BYTES_PER_BINNED_PIXEL / math.prod(factors))
            checks.memory(f"choosing seeds for an image of shape {image.shape}", needed)
            picture = (self.greying.inverted() if inverted else self.greying).picture(source, factors)
            labels = enlarged(kind.seeds(estimates.without_spikes(picture), self.look), factors, source.shape)
        if source.allowed is not None:
            labels *= source.allowed
        return labels.reshape(image.shape)


def survey(
    samples: Iterable[tuple[Image, Array | None]],
    *,
    objects: str | None = None,
    dark: bool | None = None,
    intensity_range: Any = None,
    threads: int | None = None,
) -> Survey:
    """Of one or more images, each with its excluded pixels. They vote on the kind and side, and give their medians."""
    findings: list[Finding] = []
    greying, span = None, 0.0
    with Workers(thread_count(threads)) as workers:
        for image, excluded in samples:
            source = Source.of(image, excluded, intensity_range, workers)
            if greying is None or not findings:
                greying, span = Greying.fair(source), 0.0
            _check_channels(image, greying)
            if findings and len(source.shape) != findings[0].look.ndim:
                raise ValueError("the images are a mixture of 2D and 3D; one choice of settings cannot suit both")
            span = max(span, float(np.abs(greying.gains) @ np.ptp(source.ranges, axis=0)))
            findings += filter(None, [inspect(source, greying, objects, dark)])
    if greying is None:
        raise ValueError("there is no image to choose settings from")
    if not findings:
        return Survey(objects or "compact", objects is None, bool(dark), 1.0, None, greying, intensity_range, span)

    votes: Counter[tuple[str, bool]] = Counter()
    for found in findings:
        votes[found.objects, found.dark] += found.count
    kind, side = votes.most_common(1)[0][0]
    agreeing = [found for found in findings if (found.objects, found.dark) == (kind, side)]
    table = np.array([(found.extent, found.look.radius, found.look.contrast, found.look.noise) for found in agreeing])
    counts = np.array([found.count for found in agreeing])
    extent, radius, contrast, noise = (estimates.weighted_median(column, counts) for column in table.T)
    look = Look(radius, contrast, noise, agreeing[0].look.ndim, all(found.look.sharp for found in agreeing))
    return Survey(kind, objects is None, side, extent, look, greying, intensity_range, span)


def _check_channels(image: Image, greying: Greying) -> None:
    if image.channel_count != len(greying.gains):
        has, expected = counted(image.channel_count, "channel"), len(greying.gains)
        raise ValueError(f"an image has {has}, but the settings were chosen for {expected}")

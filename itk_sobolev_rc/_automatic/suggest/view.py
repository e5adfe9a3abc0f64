"""A first look at an image, from either side of its background."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._base.arrays import Array
from .. import tallies
from ..flooding import hills
from . import estimates
from .greying import Greying, Source
from .look import Look
from .picture import Picture
from .scales import spectrum

_WINDOW = {2: 2**17, 3: 2**18}  # Pixels in which the objects are measured, by the number of dimensions.
_PIXELS_PER_SCALE = 3.5
_RADIUS_PER_SCALE, _RADIUS_PER_DEPTH = 1.8, 1.35  # Of compact objects, which are seldom quite round.
_LARGEST = 0.12  # Radius, as a share of the image's width, beyond which what specks might hide is only the lighting.
_GRAINY = 2.5  # Scale below which sparse, faint spots are the long tail of the noise, as of a few photons.
_CLEAR = 1.5  # Objects that specks have hidden are so many times as high as the floor of the noise.
_BY_CHANCE = 0.01  # If a smaller share of the pixels exceeds the floor, many of those are noise.
_WHOLE_STEP = 0.8  # Of the contrast. Lower sharp steps are noise, or the stairs of an enlarged picture.
_HEADROOM = 1.3  # Specks are clipped at so many times the height of what lies beside them.
_FEW, _SPARSE = 3, 0.02  # So few objects, or so small a share of the image, may be specks that outshine the real ones.


@dataclass(frozen=True)
class Sample:
    """A window of the image, with the structures on one side of the background bright."""

    picture: Picture
    flat: Array  #: blurred, and without the background
    mask: Array  #: of the structures
    scale: float  #: at which they answer most
    look: Look  #: if they are compact
    count: int

    @property
    def narrow_look(self) -> Look:
        """If they are rods, filaments or walls."""
        return replace(self.look, radius=self.scale)

    @property
    def size(self) -> float:
        """Of all the structures together, but for a constant factor."""
        return float(self.count * self.look.radius**self.mask.ndim)


class View:
    """A side is True for what is darker than the background."""

    def __init__(self, source: Source, greying: Greying) -> None:
        self.source, self.greying = source, greying
        self.spectrum = spectrum(source, greying)
        self.stronger = self.spectrum.stronger_side()
        self._samples: dict[tuple[bool, float], Sample | None] = {}

    def window(self, side: bool, step: float, share: float = 1) -> Picture:
        greying = self.greying.inverted() if side else self.greying
        return greying.window(self.source, step, int(share * _WINDOW[len(self.source.shape)]))

    def sample(self, side: bool, members: bool = False) -> Sample | None:
        """None if nothing stands out on this side."""
        scale, strongest = self.spectrum.peak(side, members)
        if not (self.spectrum.structured and strongest):
            return None
        if (side, scale) not in self._samples:
            self._samples[side, scale] = self._measure(side, scale, strongest)
        return self._samples[side, scale]

    def past_specks(self) -> Self:
        """With a few very strong things clipped, if that brings out many more."""
        first = self.sample(self.stronger)
        limits = first and _range_beside(first, self.stronger)
        if not first or not limits:
            return self
        dimmed = type(self)(self.source, replace(self.greying, limits=limits))
        second = dimmed.sample(dimmed.stronger)
        if second is None or second.look.radius > _LARGEST * (self.source.spacing * self.source.shape).max():
            return self
        if second.look.contrast < _CLEAR * second.look.floor(second.picture):
            return self
        return dimmed if second.count > 2 * first.count and second.size > 2 * first.size else self

    def _measure(self, side: bool, scale: float, strongest: float) -> Sample | None:
        picture = self.window(side, scale / _PIXELS_PER_SCALE)
        share = 0.95 if picture.binning == 1 else 0.5  # Binning leaves less noise, and a larger share of edges.
        noise = estimates.noise_level(picture.values, picture.allowed, share) * math.sqrt(picture.binning)
        noise = max(noise, self.spectrum.noise)
        rough, flat = Look(_RADIUS_PER_SCALE * scale, strongest / 2, noise, picture.values.ndim), picture.copy()
        rough.flatten(flat)
        flat.blur(rough.sigma(picture))
        values, floor = flat.values[picture.allowed], rough.floor(picture)
        if np.count_nonzero(values > floor) < _BY_CHANCE * len(values):
            floor = rough.peak_floor(picture)
        threshold, contrast = estimates.levels(values, max(floor, strongest / 10))
        mask = picture.allowed & (flat.values > threshold)
        if not contrast or not mask.any():
            return None
        if scale < _GRAINY and mask.mean() < _SPARSE and flat.values.max() < 4 * rough.floor(picture):
            return None
        radius, count = _radius_and_count(picture, mask, scale)
        look = Look(radius, contrast, noise, mask.ndim, self.spectrum.sharp_step > _WHOLE_STEP * contrast)
        return Sample(picture, flat.values, mask, scale, look, count)


def _radius_and_count(picture: Picture, mask: Array, scale: float) -> tuple[float, int]:
    """From the depth of the mask's parts, which clusters inflate less than their area."""
    depth = picture.filters.blur(picture.filters.depth(mask, 5 * scale), picture.step)
    parts = hills(np.log(depth + 0.1), mask, 0.2)
    sizes = tallies.sizes(parts)[1:]
    radius = _RADIUS_PER_DEPTH * estimates.weighted_median(tallies.maxima(depth, parts)[1:], sizes)
    return max(radius, 1.5), int((sizes > 0.3 * estimates.weighted_median(sizes, sizes)).sum())


def _range_beside(sample: Sample, side: bool) -> tuple[float, float] | None:
    """The range of grey values away from the structures, if they are few and something else stands out there."""
    picture, look = sample.picture, sample.look
    if sample.count > _FEW and sample.mask.mean() > _SPARSE:
        return None
    rest = picture.allowed & (picture.filters.highest(sample.mask, look.radius + 2 * picture.step) == 0)
    if not rest.any() or np.abs(sample.flat[rest]).max() < 2.5 * look.floor(picture):
        return None
    values, heights = picture.values[rest], sample.flat[rest]
    typical = estimates.weighted_median(heights, np.square(heights.clip(0), dtype=float))
    ceiling = min(values.max(), np.percentile(values - heights, 99) + _HEADROOM * max(typical, 0))
    return (float(-ceiling), float(-values.min())) if side else (float(values.min()), float(ceiling))

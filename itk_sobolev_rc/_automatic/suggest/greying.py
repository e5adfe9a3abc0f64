"""Turn an image of any type and any number of channels into a picture."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._base.arrays import Array
from ..._base.threads import Workers
from ..._images import validation
from ..._images.filtering import Filters, bin_factors, binned, lattice
from ..._images.image import Image
from . import estimates
from .picture import Picture, box_size, continued, liveliest

_SLAB = 2**19  # Pixels that are converted at a time.
_OPPOSED = -0.5  # A channel with less correlation than this to the clearest one shows the same things, inverted.


@dataclass(frozen=True)
class Source:
    """An image's pixels as the engine's scene has them, always with an axis of channels."""

    pixels: Array
    allowed: Array | None
    spacing: Array
    ranges: Array  #: the lowest and the highest value that counts, for each channel
    clipping: bool  #: whether there may be values beyond them
    workers: Workers

    @classmethod
    def of(cls, image: Image, excluded: Array | None, intensity_range: Any, workers: Workers) -> Self:
        ranges = validation.channel_intensities(image, excluded, intensity_range)
        pixels = image.scene_channels
        allowed = None if excluded is None else excluded.reshape(pixels.shape[:-1]) == 0
        return cls(pixels, allowed, image.scene_spacing, np.transpose(ranges), intensity_range is not None, workers)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.pixels.shape[:-1]

    def __getitem__(self, box: tuple[slice, ...]) -> Self:
        return replace(self, pixels=self.pixels[box], allowed=None if self.allowed is None else self.allowed[box])

    def clipped(self) -> Array:
        return self.pixels.clip(*self.ranges) if self.clipping else self.pixels


@dataclass(frozen=True)
class Greying:
    """A grey value is the sum over the channels of ``(value - zero) * gain``."""

    zeros: tuple[float, ...]
    gains: tuple[float, ...]
    limits: tuple[float, float] | None = None  #: to which it is clipped

    @classmethod
    def fair(cls, source: Source) -> Self:
        """Whatever its scale, a channel counts by the share of its variance that is not noise."""
        here, beside = _neighbouring_samples(source)
        if not len(here):
            return cls((0.0,) * here.shape[1], (1.0,) * here.shape[1])
        zeros, spans = np.median(here, axis=0), np.ptp(source.ranges, axis=0)
        spans[spans == 0] = np.inf
        if len(zeros) == 1:
            return cls((float(zeros[0]),), (float(1 / spans[0]) or 1.0,))
        here, beside = ((sample - sample.mean(axis=0)) / spans for sample in (here, beside))
        deviations = here.std(axis=0).clip(1e-30)
        signal = ((here * beside).mean(axis=0) / deviations**2).clip(0.01, 1)
        scores = here / deviations
        opposed = (scores * scores[:, [signal.argmax()]]).mean(axis=0) < _OPPOSED
        if 2 * opposed.sum() > len(opposed) or (2 * opposed.sum() == len(opposed) and opposed[0]):
            opposed = ~opposed
        gains = np.where(opposed, -1, 1) * signal / deviations / spans
        return cls(tuple(zeros.tolist()), tuple(gains.tolist()))

    def inverted(self) -> Self:
        limits = self.limits and (-self.limits[1], -self.limits[0])
        return replace(self, gains=tuple(-gain for gain in self.gains), limits=limits)

    def window(self, source: Source, step: float, pixels: int) -> Picture:
        """The liveliest part that has so many pixels once they are about ``step`` wide, without hot pixels."""
        factors = bin_factors(source.shape, source.spacing, step)
        box = liveliest(source.pixels, source.allowed, source.spacing, pixels * math.prod(factors))
        return estimates.without_spikes(self.picture(source[box], factors))

    def picture(self, source: Source, factors: list[int]) -> Picture:
        """Binned by these factors. No float copy of the whole image is made on the way."""
        shape = tuple(-(-size // factor) for size, factor in zip(source.shape, factors, strict=True))
        values = np.empty(shape, np.float32)
        weights = None if source.allowed is None else np.empty(shape, np.float32)
        row = factors[0] * math.prod(source.shape[1:])
        rows = max(_SLAB // row, 1)

        def convert(start: int, stop: int) -> None:
            for first in range(start, stop, rows):
                last = min(first + rows, stop)
                part = source[(slice(first * factors[0], last * factors[0]),)]
                values[first:last] = binned(self._grey(part), factors)
                if weights is not None and part.allowed is not None:
                    weights[first:last] = binned(part.allowed, factors)

        source.workers.share(convert, shape[0], 2 * row)
        filters = Filters(source.spacing * factors, source.workers)
        if weights is None:
            return Picture(values, np.broadcast_to(True, shape), filters, box_size(factors, source.shape))
        values /= weights.clip(1e-30)
        return Picture(continued(values, weights), weights > 0.5, filters, box_size(factors, source.shape))

    def _grey(self, part: Source) -> Array:
        pixels = part.clipped()
        exact = np.float32 if pixels.dtype.itemsize <= 2 else np.float64
        total = None
        with np.errstate(invalid="ignore", over="ignore"):  # Pixels that are not allowed may hold anything.
            for channel, (zero, gain) in enumerate(zip(self.zeros, self.gains, strict=True)):
                term = np.subtract(pixels[..., channel], zero, dtype=exact)
                term *= gain
                total = term if total is None else total + term
        grey = np.asarray(total).clip(*self.limits) if self.limits else np.asarray(total)
        return grey if part.allowed is None else np.where(part.allowed, grey, 0)


def _neighbouring_samples(source: Source) -> tuple[Array, Array]:
    """Some allowed pixels, and the next of each along the longest axis: (pixel, channel)."""
    before = (slice(None),) * int(np.argmax(source.shape))
    parts = [source[(*before, along)] for along in (slice(-1), slice(1, None))]
    here, beside = (part[lattice(part.shape, 10_000)] for part in parts)
    both = (
        np.ones(here.shape, bool) if here.allowed is None or beside.allowed is None else here.allowed & beside.allowed
    )
    return here.clipped()[both].astype(float), beside.clipped()[both].astype(float)

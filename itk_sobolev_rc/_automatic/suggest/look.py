"""The measurements from which every kind of object makes its seeds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.arrays import Array, slabs
from ...energies import Curvature, LocalContrast
from .. import tallies
from . import background, estimates
from .picture import Picture

_SEED_BLUR, _OUTLINE_BLUR = (0.9, 1.3), (0.55, 1.7)  # Pixels without noise, and for each unit of noisiness.
_SMOOTHNESS = 0.05  # The prior's weight for each pixel of the radius, so that it pulls alike on objects of any size.
LARGEST_SMOOTHED = 30  # Beyond this radius a heavier prior would only pin the outline to the pixel grid.
_REACH = 4  # Radii. What holds a box that reaches so far each way is background.
_FAINTEST = 0.3  # Share of the typical contrast below which nothing is part of an object.
_BRIGHTEST = 2.5  # In contrasts. What is brighter would outshine its neighbours, or the object that it lies in.
_DIMMEST = 0.5  # Share of it that an object reaches somewhere.
_ABOVE_NOISE, _PEAK_ABOVE_NOISE = 3, 5.7  # The same two limits in standard deviations of the blurred noise.
CLEAN = 0.2  # Noise, as a share of the contrast, up to which single pixels can be trusted.
_SPARING = 0.3  # A weight of the prior that leaves even a corner in place.


@dataclass(frozen=True)
class Look:
    """Lengths are in the image's finest pixels, and intensities are those of its pictures."""

    radius: float  #: of compact objects; of other kinds and of walls, about half their width
    contrast: float
    noise: float  #: of one pixel, as if the noise were white
    ndim: int
    sharp: bool = False  #: whether edges lie between two pixels

    @property
    def noisiness(self) -> float:
        return self.noise / self.contrast

    def sigma(self, picture: Picture) -> float:
        """Of the blur that lifts the objects out of the noise."""
        return max(0.7 * picture.step, self._blur_width(*_SEED_BLUR))

    def noise_in(self, picture: Picture, sigma: float = 0) -> float:
        """What binning and a blur leave of the noise."""
        return self.noise * estimates.noise_gain(sigma, picture.spacing) / math.sqrt(picture.binning)

    def floor(self, picture: Picture) -> float:
        return _ABOVE_NOISE * self.noise_in(picture, self.sigma(picture))

    def peak_floor(self, picture: Picture) -> float:
        return _PEAK_ABOVE_NOISE * self.noise_in(picture, self.sigma(picture))

    def flatten(self, picture: Picture) -> None:
        """Take the background away, and cut off what is much brighter than the objects."""
        noise = self.noise_in(picture)
        background.subtract(picture, _REACH * self.radius, self.contrast, noise)
        np.minimum(picture.values, np.float32(_BRIGHTEST * self.contrast + _ABOVE_NOISE * noise), out=picture.values)

    def foreground(self, picture: Picture, smooth: Array, peaks: Array, level: float) -> Array:
        """Where a flattened picture exceeds a share of the peaks nearby, and is not too faint."""
        least, mask = max(_FAINTEST * self.contrast, self.floor(picture)), np.empty(smooth.shape, bool)
        for slab in slabs(smooth.shape):
            mask[slab] = picture.allowed[slab] & (smooth[slab] > np.maximum(level * peaks[slab], least))
        return mask

    def bright_enough(self, picture: Picture, labels: Array) -> Array:
        """For each label."""
        return tallies.maxima(picture.values, labels) > max(_DIMMEST * self.contrast, self.peak_floor(picture))

    def outline_options(self, radius: float, level: float) -> dict[str, Any]:
        """For seeds that are nearly right: the engine places the outlines, and keeps the objects as they are."""
        if self.sharp and self.noisiness < CLEAN:
            return FLOW | {"energies": [LocalContrast(rounded(radius), sigma=0), Curvature(weight=_SPARING)]}
        contrast = LocalContrast(rounded(radius), rounded(self._blur_width(*_OUTLINE_BLUR)), level)
        prior = Curvature(weight=rounded(_SMOOTHNESS * min(self.radius, LARGEST_SMOOTHED)))
        return FLOW | {"energies": [contrast, prior]}

    def _blur_width(self, least: float, per_noise: float) -> float:
        return min(least + per_noise * self.noisiness, 0.5 * self.radius + 0.5)


#: The energies blur the image themselves, so the Sobolev flow would only cost time. A threshold of 0 holds no border.
FLOW = {"gradient": "l2", "allow_fusion": False, "allow_fission": False, "merge_threshold": 0.0}


def rounded(value: float) -> float:
    """To what a person would type."""
    return float(f"{value:.2g}")

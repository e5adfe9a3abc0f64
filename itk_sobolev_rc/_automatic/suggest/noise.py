"""Tell an image with objects from one with nothing but noise, be it white, smoothed or striped."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array
from ..._images.filtering import bin_factors
from .estimates import noise_level
from .picture import Picture

_MARGIN = 5  # Pixels along the edges in which mirrored noise and mirrored ramps pass for structure.
_CHANCE = 4.5  # Standard errors that a statistic of noise stays within.
# Skewness that photon noise stays below in unbinned pixels, and excess kurtosis that uneven noise does.
_SKEWED, _HEAVY_TAILED, _FLAT_TOPPED = 0.4, 1.0, -0.4
_KEPT_SKEW = 0.6  # Of white noise, a blur of one pixel leaves 0.4.
_WHITE = 0.75  # Noise is white if differences of the second order find this share of what the first order does.
_UNEVEN = 1.35  # So much more than their smaller half suggests, differences come from edges.
_COARSEST_GRAIN = 4
_RISE = 1.2  # Found on noise with Gaussian blurs of up to three pixels, rounded to whole numbers.
_EXCESS = 2.5  # Objects fill some band so many times as much as white noise,
_VISIBLE = 0.02  # and with this share of a pixel's noise at least.
_MEDIAN_DEVIATION = 0.6745  # Of a unit normal distribution.


def level_and_grain(picture: Picture) -> tuple[float, float]:
    """The white noise of one original pixel that would hide as much, and the pixel width at which it is white.

    Interpolation, demosaicing and denoising leave noise that single pixels understate.
    """
    level = noise_level(picture.values, picture.allowed)
    while picture.step < _COARSEST_GRAIN and noise_level(picture.values, picture.allowed, order=2) < _WHITE * level:
        coarse = picture.coarser(bin_factors(picture.values.shape, picture.spacing, 2 * picture.step))
        overall, quiet = (noise_level(coarse.values, coarse.allowed, share) for share in (0.95, 0.5))
        if coarse.step == picture.step or overall >= _UNEVEN * quiet:  # Edges, and not noise.
            break
        picture, level = coarse, overall
    return level * math.sqrt(picture.binning), picture.step


@dataclass
class Evidence:
    """Collected from band-pass filtered pictures, from fine to coarse."""

    noise: float  #: as :func:`level_and_grain` gives it
    grain: float
    found: bool = False
    _explained: float | None = None  #: the highest level, as white noise, that noise could reach in any band

    def add(self, band: Array, picture: Picture, gain: float) -> None:
        """``gain`` is the share of white noise that the band would hold."""
        if self.found or picture.step < self.grain:
            return
        if self._explained is None and (_has_edges(picture) or _stays_skewed(picture)):
            self.found = True
            return
        margins = [min(size // 6, _MARGIN) for size in band.shape]
        inner = tuple(slice(margin, size - margin) for margin, size in zip(margins, band.shape, strict=True))
        allowed, amplitude = picture.allowed[inner], float(np.abs(band).max())
        band = _without_stripes(band[inner], allowed)
        answers = band[allowed]
        if len(answers) < 2 or (deviation := float(answers.std())) <= 1e-3 * amplitude:
            return
        if self._explained is None:
            # The more the finest band exceeds white noise, the smoother the noise may be, and the more it may rise.
            finest = max(float(np.median(np.abs(answers))) / _MEDIAN_DEVIATION / gain, self.noise)
            self._explained = _EXCESS * finest * (finest / max(self.noise, 1e-30)) ** _RISE
        # Wide or faint objects may be too few for statistics, but they fill a band that noise leaves empty.
        self.found = deviation > max(gain * self._explained, _VISIBLE * self.noise)
        if not self.found and max(margins) == _MARGIN:
            scores = (answers - answers.mean()) / deviation
            self.found = _not_normal(scores, len(answers) / _grain(band, deviation), picture.binning)


def _has_edges(picture: Picture) -> bool:
    """Whether some steps from pixel to pixel are far larger than the others."""
    axis = int(np.argmax(picture.values.shape))
    values, allowed = (np.moveaxis(array, axis, -1) for array in (picture.values, picture.allowed))
    steps = np.diff(values)[allowed[..., 1:] & allowed[..., :-1]]
    if len(steps) < 2 or not steps.std() > 0:
        return False
    squares = np.square((steps - steps.mean()) / steps.std())
    return bool(np.square(squares).mean() - 3 > max(3 * _HEAVY_TAILED, 2 * _CHANCE * math.sqrt(24 / len(steps))))


def _stays_skewed(picture: Picture) -> bool:
    """A blur takes the skew out of noise, but not out of crowded structures, which a narrow band makes look normal."""
    lighting = picture.blurred(_MARGIN)
    sharp, smooth = (
        _without_stripes(values - lighting, picture.allowed) for values in (picture.values, picture.blurred(1))
    )
    deviation, count = float(smooth.std()), np.count_nonzero(picture.allowed)
    if not deviation > 0 or min(smooth.shape) <= 4 * _MARGIN:
        return False
    error = _CHANCE * math.sqrt(6 * _grain(smooth, deviation) / count)
    before, after = (abs(_skewness(values[picture.allowed])) for values in (sharp, smooth))
    return after > max(_KEPT_SKEW * before, error, _SKEWED / 2)


def _skewness(values: Array) -> float:
    scores = (values - values.mean()) / max(values.std(), 1e-30)
    return float((scores * scores * scores).mean())


def _without_stripes(band: Array, allowed: Array) -> Array:
    """Less the mean of each row and column."""
    band = band * allowed
    for axis in (-1, -2) if min(band.shape[-2:]) > 2 else ():
        band -= allowed * (band.sum(axis, keepdims=True) / allowed.sum(axis, keepdims=True, dtype=np.float32).clip(1))
    return band


def _grain(band: Array, deviation: float) -> float:
    """How many pixels vary as one, for the third and fourth moments."""
    slopes = (float(np.diff(band, axis=axis).std()) for axis in range(band.ndim) if band.shape[axis] > 1)
    return math.prod(max(1.3 * deviation / max(slope, 0.05 * deviation), 1) for slope in slopes)


def _not_normal(scores: Array, independent: float, binning: int) -> bool:
    """Filtered noise is normally distributed. Scattered objects make tails, and crowded ones a skew or two humps."""
    squares, error = scores * scores, _CHANCE * math.sqrt(6 / independent)
    skewness, kurtosis = float((squares * scores).mean()), float((squares * squares).mean()) - 3
    return (
        abs(skewness) > max(_SKEWED / math.sqrt(binning), error)
        or kurtosis > max(_HEAVY_TAILED, 4 * error)
        or kurtosis < min(_FLAT_TOPPED, -2 * error)
        or math.sqrt(squares.max()) > math.sqrt(2 * math.log(len(scores))) + 2.5
    )
